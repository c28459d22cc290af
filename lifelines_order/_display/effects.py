"""Ratios by group, and the forest plot of ratios by pair."""

from typing import Any

import numpy as np

from . import Axes
from .records import Effects, Ratios
from .report import format_p
from .style import GUIDE_COLOUR, add_legend, figure_text, use_ratio_ticks


def draw_ratios(ratios: Ratios, ax: Axes, style: dict[str, Any]) -> None:
    places, names = np.arange(len(ratios.labels)), list(map(figure_text, ratios.labels))
    ax.axhline(1, color=GUIDE_COLOUR, linewidth=0.8, linestyle=":")
    ax.plot(
        places, ratios.unrestricted, "o", color=GUIDE_COLOUR, fillstyle="none", label="Unrestricted"
    )
    marks = {"marker": "_", "markersize": 18, "markeredgewidth": 2, "linestyle": "none"}
    ax.plot(places, ratios.ordered, **{**marks, "label": "Ordered", **style})
    is_crowded = sum(map(len, names)) > 24
    ax.set_xticks(places, names, rotation=45 * is_crowded, ha="right" if is_crowded else "center")
    ax.set(ylabel=figure_text(ratios.name), xlim=(-0.5, len(places) - 0.5), ymargin=0.1)
    ax.set_ylim(bottom=0)
    add_legend(ax)


def draw_effects(effects: Effects, ax: Axes, style: dict[str, Any]) -> None:
    """Draw a row per pair, filled where it is separated, with the numbers beside the axes."""
    colour, rows = style["color"], np.arange(len(effects.names))
    value, lower, upper = effects.ratios.T
    is_finite, is_separated = np.isfinite(lower), effects.p_values <= effects.alpha
    ax.axvline(1, color=GUIDE_COLOUR, linewidth=0.8, linestyle="--")
    ax.hlines(rows[is_finite], lower[is_finite], upper[is_finite], color=colour, linewidth=1.2)
    for chosen, face in ((is_separated, colour), (~is_separated, ax.get_facecolor())):
        marks = {"marker": "s", "linestyle": "none", "markerfacecolor": face, **style}
        ax.plot(value[chosen & is_finite], rows[chosen & is_finite], **marks)
        for limit, x, marker in ((0, 0.02, "<"), (np.inf, 0.98, ">")):
            if len(beyond := rows[chosen & (value == limit)]):
                edge = {**marks, "marker": marker, "transform": ax.get_yaxis_transform()}
                ax.plot(np.full(len(beyond), x), beyond, **edge)
    ax.set_yticks(rows, list(map(figure_text, effects.names)))
    ax.tick_params(axis="y", length=0)
    ax.set(xscale="log", ylim=(len(rows) - 0.4, -0.6), xmargin=0.08)
    ax.set_xlabel(f"{effects.name}, second group over first")
    use_ratio_ticks(ax.xaxis)

    p_texts = ["-" if np.isnan(p) else format_p(p, 2) for p in effects.p_values]
    heading = figure_text(f"Ratio ({100 * (1 - effects.alpha):g}% CI)")
    shift = 8.0
    for title, texts in ((heading, effects.texts), (effects.p_name, p_texts)):
        beside: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small"}
        ax.annotate(title, (1, 1), (shift, 3), "axes fraction", fontweight="bold", **beside)
        for row, text in zip(rows, texts, strict=True):
            cell = ax.annotate(
                figure_text(text),
                (1, row),
                (shift, 0),
                ("axes fraction", "data"),
                va="center",
                **beside,
            )
        shift += 0.62 * float(cell.get_fontsize()) * max(map(len, [title, *texts])) + 6
