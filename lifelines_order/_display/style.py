"""Axes, colours and legends that the figures share."""

from collections.abc import Hashable, Mapping, Sequence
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
_AXES_OPTIONS = ("title", "xlabel", "ylabel", "xlim", "ylim", "xticks", "yticks")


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
    legend = ax.legend(
        title=None if title is None else figure_text(title),
        fontsize="small" if n_entries > 8 else None,
        **{"loc": place, "ncols": 1 + (n_entries - 1) // 12, "frameon": False, **options},
    )
    for text in legend.get_texts():
        text.set_text(text.get_text().removeprefix(_INVISIBLE))


def get_axes(ax: Axes | None, figsize: Any = None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    if figsize is not None:
        pyplot.figure(figsize=figsize)
    return pyplot.gca()


def take_axes_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove and return the pandas plot options that belong to the axes and not to a line."""
    taken = {name: options.pop(name) for name in _AXES_OPTIONS if name in options}
    for axis in "xy":
        if options.pop(f"log{axis}", False):
            taken = {f"{axis}scale": "log", **taken}
    return taken


def group_colours(labels: Sequence[Hashable], options: dict[str, Any]) -> list[Any]:
    """Take the colours out of the options. By default they run dark to light along the order."""
    from matplotlib import colormaps
    from matplotlib.colors import is_color_like

    colour = options.pop("color", options.pop("c", None))
    colormap = options.pop("colormap", options.pop("cmap", None))
    if colour is None:
        shades = np.linspace(0.05, 0.8 if len(labels) > 2 else 0.65, len(labels))
        return list(map(tuple, colormaps.get_cmap(colormap or "plasma")(shades)))
    if not isinstance(colour, Mapping) and is_color_like(colour):
        return [colour] * len(labels)
    return in_label_sequence("color", colour, labels)
