"""Figures of test results."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ..chi_bar import ChiBarSquared
from . import Axes
from .forest import Forest, draw_forest, plan_forest, wanted_width
from .legend import add_legend
from .page import Page, own_width, x_axis_extent
from .records import Evidence, LocalEvidence, NullEvidence, Ranges
from .style import ACCENT_COLOUR, GUIDE_COLOUR, MAIN_COLOUR, line_options, take_axes_options
from .text import (
    figure_text,
    largest_font,
    legend_label,
    points,
    text_height,
    uncrowd_ticks,
    wrapped,
)

_FITS = {"unrestricted": GUIDE_COLOUR, "ordered": MAIN_COLOUR, "equal": ACCENT_COLOUR}


def _critical_name(alpha: float, value: float) -> str:
    return figure_text(f"{100 * alpha:g}% critical value, {value:.2f}")


def _draw_local(result: LocalEvidence, ax: Axes, alpha: float, style: dict[str, Any]) -> None:
    local, critical = result.statistic, result.critical
    ax.step(local.index, local, where="post", **{"label": "Local statistic", **style})
    if np.isfinite(critical):
        name = _critical_name(alpha, critical)
        name += "" if result.is_supremum else " (for the peak)"
        ax.axhline(critical, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=name)
    peak = f"Peak, {local.max():.2f} at time {local.idxmax():.5g}"
    ax.plot([local.idxmax()], [local.max()], "o", color=ACCENT_COLOUR, label=peak)
    xlabel = "Time\n" + figure_text(result.name) if result.name else "Time"
    ax.set(xlabel=xlabel, ylabel="Local deviance", ylim=(0, 1.3 * ax.get_ylim()[1]))


def _draw_null(result: NullEvidence, ax: Axes, alpha: float, style: dict[str, Any]) -> None:
    critical = result.critical
    if result.draws is not None:
        draws = result.draws
        edges = np.histogram_bin_edges(draws, 50)
        chances = np.histogram(draws, edges)[0] / len(draws)
    elif result.mixture is not None:
        null = ChiBarSquared(result.mixture)
        edges = np.linspace(null.isf(0.9995), max(null.isf(0.001), 1.0), 101)
        chances = np.diff(null.cdf(np.append(edges[0] - 1e-9, edges[1:])))
        chances[0] -= null.probabilities[0] * (edges[0] == 0)
    else:
        edges = np.linspace(-4, 4, 101)
        chances = np.diff(ndtr(edges))
    name = "Null distribution"
    if result.mixture is not None and result.mixture[0] > 0.005:
        name += figure_text(f" (and {result.mixture[0]:.0%} at 0)")
    ax.stairs(chances / np.diff(edges), edges, fill=True, **{"alpha": 0.45, "label": name, **style})
    if np.isfinite(critical):
        name = _critical_name(alpha, critical)
        ax.axvline(critical, ymax=0.75, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=name)
    observed = f"Observed, {result.observed:.2f}"
    ax.axvline(result.observed, ymax=0.75, color=ACCENT_COLOUR, label=observed)
    ax.set(xlabel="Test statistic", ylabel="Density", ylim=(0, 1.3 * ax.get_ylim()[1]))


def _draw_ranges(result: Ranges, page: Page, style: dict[str, Any]) -> None:
    ax, rows = page.ax, np.arange(len(result.estimates))

    def labels(size: float) -> list[str]:
        names = map(figure_text, result.estimates.index)
        return [wrapped(page.figure, name, 0.33 * page.width, size) for name in names]

    def height(size: float) -> float:
        return len(rows) * max(text_height(x, size) * 1.1 for x in ["\n\n", *labels(size)])

    size = largest_font(points("small"), lambda size: height(size) <= 0.65 * page.height)
    page.data_height = max(page.data_height, height(size))
    for shift, (fit, colour) in zip((-0.3, 0, 0.3), _FITS.items(), strict=True):
        ends = result.estimates[fit]
        bars = ax.barh(
            rows + shift,
            ends["range"],
            0.24,
            ends["lower"],
            **{**style, "color": colour, "label": fit.capitalize()},
        )
        widths = [f"{width:.0f}" if width >= 100 else f"{width:.3g}" for width in ends["range"]]
        ax.bar_label(bars, widths, padding=3, fontsize=size)
    ax.set_yticks(rows, labels(size), fontsize=size)
    ax.use_sticky_edges = False
    low, high = result.quantiles
    ax.set(xlabel=f"Time, from quantile {low:g} to {high:g}", xmargin=0.2)
    ax.set_ylim(len(rows) - 0.5, -0.5)


def _draw_own_forest(forest: Forest, page: Page, style: dict[str, Any]) -> None:
    if page.may_grow:
        width = own_width(max(page.width, wanted_width(page.figure, forest)))
        page.figure.set_size_inches(width, 1.5)
    layout = plan_forest(page, forest, page.height - 8 * points("medium") / 72)
    page.data_height, page.needs_room = max(layout.height, 0.9), True
    draw_forest(forest, layout, page.ax, style)


def _add_forest_below(forest: Forest, name: str | None, page: Page, colour: Any) -> None:
    from matplotlib.transforms import (
        Bbox,
        BboxTransformTo,
        ScaledTranslation,
        blended_transform_factory,
    )

    figure, ax = page.figure, page.ax
    y_label_width = 2 * points("medium") / 72
    layout = plan_forest(page, forest, 0.28 * page.height, y_label_width)
    # As wide as the axes, and at a place in inches under them.
    inches = Bbox.from_bounds(0, -layout.height, 1, layout.height)
    down = (
        BboxTransformTo(inches)
        + figure.dpi_scale_trans
        + ScaledTranslation(0, 0, BboxTransformTo(ax.bbox))
    )
    inset = Page(
        ax.inset_axes((0, 0, 1, 1), transform=blended_transform_factory(ax.transAxes, down))
    )
    draw_forest(forest, layout, inset.ax, {"color": colour})
    key = "squares: unrestricted; diamonds: ordered"
    inset.ax.set_xlabel(figure_text(f"{forest.name} ({key})\n{name}"), fontsize=layout.size)

    def place(depth: float) -> float:
        top = depth + text_height("", layout.size) + 0.1
        inches.intervaly = -top - layout.height, -top
        inset.ax.get_tightbbox()  # moves it there
        uncrowd_ticks(inset.ax)
        page.wrap(inset.ax.xaxis.label, page.label_room)
        return float((ax.bbox.y0 - x_axis_extent(inset.ax).y0) / figure.dpi)

    page.below.append(place)
    page.data_height, page.needs_room = 0.6 * page.data_height, True
    page.fit()


def plot_evidence(
    evidence: Evidence, title: str | None, alpha: float, ax: Axes | None, options: dict[str, Any]
) -> Axes:
    from matplotlib.patches import Patch

    figsize, axes_options = options.pop("figsize", None), take_axes_options(options)
    has_legend, colour = options.pop("legend", True), options.pop("c", MAIN_COLOUR)
    kind = Patch if isinstance(evidence, NullEvidence | Ranges) else None
    style = {"color": colour, **line_options(options, kind)}
    if "label" in style:
        style["label"] = legend_label(style["label"])
    page = Page.of(ax, figsize)
    legend_place: str | None = "upper right"
    if isinstance(evidence, Ranges):
        _draw_ranges(evidence, page, style)
        legend_place = None
    elif isinstance(evidence, NullEvidence):
        _draw_null(evidence, page.ax, alpha, style)
    elif isinstance(evidence, Forest):
        _draw_own_forest(evidence, page, style)
        legend_place = None
    else:
        _draw_local(evidence, page.ax, alpha, style)
    if title:
        page.ax.set_title(figure_text(title), fontsize="medium")
    axes_options.apply(page.ax)
    page.fit()
    if isinstance(evidence, LocalEvidence) and evidence.ratios:
        _add_forest_below(evidence.ratios, evidence.ratios_name, page, style["color"])
    if has_legend:
        add_legend(page, loc=legend_place)
    return page.ax
