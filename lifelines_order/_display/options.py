"""The keywords of pandas' plots, which lifelines passes on and its users therefore know."""

from dataclasses import dataclass
from typing import Any

from . import Axes

_SET_ON_AXES = ("title", "xlabel", "ylabel", "xlim", "ylim", "xticks", "yticks")
# pandas' other keywords, with the value at which each changes nothing.
_IDLE = {
    "kind": "line",
    "subplots": False,
    "secondary_y": False,
    "stacked": False,
    "table": False,
    "use_index": True,
    "mark_right": True,
    "sharex": None,
    "sharey": False,
    "backend": None,
    "layout": None,
}


@dataclass(frozen=True)
class AxesOptions:
    settings: dict[str, Any]
    fontsize: Any
    rot: float | None
    grid: bool | None

    def apply(self, ax: Axes) -> None:
        ax.set(**self.settings)
        if self.fontsize is not None:
            ax.tick_params(labelsize=self.fontsize)
        if self.rot is not None:
            ax.tick_params(axis="x", labelrotation=self.rot)
        if self.grid is not None:
            ax.grid(self.grid)


def take_axes_options(options: dict[str, Any]) -> AxesOptions:
    """Remove and return the options that belong to the axes and not to a line."""
    settings, both = {}, options.pop("loglog", False)
    for axis in "xy":
        if scale := options.pop(f"log{axis}", False) or both:
            if scale not in (True, "sym"):
                raise ValueError(
                    f"log{axis} and loglog must be True, False or 'sym', not {scale!r}."
                )
            settings[f"{axis}scale"] = "symlog" if scale == "sym" else "log"
    settings |= {name: x for name in _SET_ON_AXES if (x := options.pop(name, None)) is not None}
    for name, idle in _IDLE.items():
        if name in options and options[name] in (idle, None):
            del options[name]
    return AxesOptions(settings, *(options.pop(name, None) for name in ("fontsize", "rot", "grid")))


def line_options(options: dict[str, Any], kind: Any = None) -> dict[str, Any]:
    """Return what is left under Matplotlib's full names, refusing what the artist does not take."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    kind = kind or Line2D
    options = normalize_kwargs(options, kind)
    if unknown := [name for name in options if not hasattr(kind, f"set_{name}")]:
        hint = " For one axes per group, use panels=True." * ("subplots" in unknown)
        raise TypeError(
            f"This plot does not support the keyword {', '.join(map(repr, unknown))}.{hint}"
        )
    return options
