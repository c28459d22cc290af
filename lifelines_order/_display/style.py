"""The colours and line styles that the figures share, and the keywords that change them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._input.groups import in_label_sequence
from . import Axes

GUIDE_COLOUR = "0.4"
MAIN_COLOUR = "#31688e"
ACCENT_COLOUR = "#c0392b"
GROUP_KEYWORDS = ("color", "c", "colormap", "cmap", "linestyle", "ls", "style")
# Dark and light take turns, so that neighbours differ in grey and to colour-blind readers too.
PALETTE = (
    "#12356f",
    "#e08a00",
    "#00705c",
    "#5fb0e5",
    "#9b1d20",
    "#d88bbb",
    "#303030",
    "#a3b339",
    "#6a3d9a",
    "#4cc2b0",
)
_LINESTYLES = ("-", "--", ":", "-.")


def _cycled_styles(ax: Axes, count: int) -> list[dict[str, Any]]:
    """Return the next styles of the axes' own cycle, or ours if that is Matplotlib's default."""
    from matplotlib import rcParamsDefault
    from matplotlib.colors import to_hex

    styles: list[dict[str, Any]] = []
    for _ in range(count):
        (probe,) = ax.plot([], [])
        styles.append({"color": probe.get_color(), "linestyle": probe.get_linestyle()})
        probe.remove()
    default = list(map(to_hex, rcParamsDefault["axes.prop_cycle"].by_key()["color"]))
    found = [to_hex(style["color"]) for style in styles]
    if count == 1 or found[0] not in default:
        return styles
    places = default.index(found[0]) + np.arange(count)
    if found != [default[place % len(default)] for place in places]:
        return styles
    for number, (style, place) in enumerate(zip(styles, places, strict=True)):
        style["color"] = PALETTE[place % len(PALETTE)]
        if number >= len(PALETTE):
            style["linestyle"] = _LINESTYLES[number // len(PALETTE) % len(_LINESTYLES)]
    return styles


def _format_style(ax: Axes, text: str) -> dict[str, Any]:
    """Return what a format such as "k--" sets. It leaves the colour alone if it names none."""
    (probe,) = ax.plot([], [], text)
    probe.remove()
    style = {"linestyle": probe.get_linestyle(), "marker": probe.get_marker()}
    return style | ({"color": probe.get_color()} if set(text) & set("bgrcmykwC#") else {})


def group_styles(
    ax: Axes, labels: Sequence[Hashable], options: dict[str, Any], given: Sequence[Hashable] = ()
) -> list[dict[str, Any]]:
    """Take `GROUP_KEYWORDS` out of the options, and return each group's line style."""
    from matplotlib import colormaps
    from matplotlib.colors import is_color_like

    def per_group(name: str, alias: str, is_single: Callable[[Any], bool]) -> list[Any]:
        value = options.pop(name, options.pop(alias, None))
        if value is None or (not isinstance(value, Mapping) and is_single(value)):
            return [] if value is None else [value] * len(labels)
        if isinstance(value, list | tuple | np.ndarray) and (len(value) == 1 or len(labels) == 1):
            return [value[0]] * len(labels)
        return in_label_sequence(name, value, labels, given)

    def is_dashes(value: Any) -> bool:
        return isinstance(value, str) or (isinstance(value, tuple) and isinstance(value[0], Real))

    colours = per_group("color", "c", is_color_like)
    colormap = options.pop("colormap", options.pop("cmap", None))
    if colormap is not None and not colours:
        shades = np.linspace(0.05, 0.8 if len(labels) > 2 else 0.65, len(labels))
        colours = list(map(tuple, colormaps.get_cmap(colormap)(shades)))
    styles = [{"color": colour} for colour in colours] or _cycled_styles(ax, len(labels))
    for style, text in zip(styles, per_group("style", "style", is_dashes), strict=False):
        style |= _format_style(ax, text)
    for style, dashes in zip(styles, per_group("linestyle", "ls", is_dashes), strict=False):
        style["linestyle"] = dashes
    return styles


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
    settings = {}
    both = options.pop("loglog", False)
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
