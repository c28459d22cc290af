"""Axes, colours and legends that the figures share."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._input.labels import in_label_sequence
from . import Axes
from .report import escape_latex

GUIDE_COLOUR = "0.4"
MAIN_COLOUR = "#31688e"
ACCENT_COLOUR = "#c0392b"
# Matplotlib leaves labels that start with an underscore out of legends.
_INVISIBLE = "\u200b"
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
_CORNERS = {
    "lower left": (0, 0),
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower right": (1, 0),
}


def figure_text(label: Any) -> str:
    """Return text that Matplotlib draws as written."""
    from matplotlib import rcParams

    text = str(label)
    return escape_latex(text) if rcParams["text.usetex"] else text.replace("$", r"\$")


def legend_label(label: Any) -> str:
    text = figure_text(label)
    return _INVISIBLE + text if text.startswith("_") or not text else text


def add_legend(ax: Axes, title: Any = None, **options: Any) -> None:
    n_entries = len(ax.get_legend_handles_labels()[0])
    # Finding the best place takes seconds on long curves.
    is_long = sum(np.size(line.get_xdata()) for line in ax.lines) > 50_000
    place = "upper right" if is_long else "best"
    options.setdefault("loc", place)
    legend = ax.legend(
        title=None if title is None else figure_text(title),
        fontsize="small" if n_entries > 8 else None,
        **{"ncols": 1 + (n_entries - 1) // 12, "frameon": False, **options},
    )
    for text in legend.get_texts():
        text.set_text(text.get_text().removeprefix(_INVISIBLE))


def add_caption(ax: Axes, text: str) -> None:
    """Write in the corner that the lines leave emptiest."""
    ax.autoscale_view()
    to_axes = (ax.transData - ax.transAxes).transform
    lines = [line.get_xydata() for line in ax.lines if np.size(line.get_xydata())]
    paths = [path.vertices for shape in ax.collections for path in shape.get_paths()]
    with np.errstate(all="ignore"):
        points = to_axes(np.vstack([np.empty((0, 2)), *lines, *paths]))
    width = 0.05 + 0.075 * len(text) / (ax.bbox.width / ax.figure.dpi)

    def crowding(corner: tuple[int, int]) -> int:
        return int((np.abs(points - corner) < (width, 0.1)).all(axis=1).sum())

    name = min(_CORNERS, key=lambda name: crowding(_CORNERS[name]))
    x, y = (0.02 + 0.96 * side for side in _CORNERS[name])
    vertical, horizontal = name.replace("lower", "bottom").replace("upper", "top").split()
    backing = {"facecolor": ax.get_facecolor(), "linewidth": 0, "alpha": 0.85, "pad": 1}
    ax.text(
        x, y, figure_text(text), transform=ax.transAxes, ha=horizontal, va=vertical, bbox=backing
    )


def use_ratio_ticks(axis: Any) -> None:
    """Write plain numbers along a log axis."""
    from matplotlib.ticker import LogLocator

    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("{x:g}" if high < 4 * low else "")


def is_new_figure() -> bool:
    """Say whether the next plot without axes would open a figure."""
    from matplotlib import pyplot

    return not pyplot.get_fignums()


def get_axes(ax: Axes | None, figsize: Any = None) -> Axes:
    """Return the given or the current axes. As in pandas, `figsize` resizes their figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    if figsize is not None:
        ax.figure.figure.set_size_inches(figsize)
    return ax


def fit_layout(ax: Axes) -> None:
    """Make room for what hangs outside the axes, unless the figure has its own way to."""
    figure = ax.figure
    if hasattr(figure, "tight_layout") and not figure.get_constrained_layout():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The figure layout has changed")
            figure.tight_layout()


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
