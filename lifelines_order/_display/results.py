"""Figures of test results."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from .._core.p_values import upper_point
from .._report.wording import bounds, label_text, p_texts, result_caption, with_interval
from ..chi_bar import ChiBarSquared
from . import Axes
from .forest import Forest, ForestRow, draw_forest, plan_forest, wanted_width
from .legend import add_legend
from .page import Page, own_width, x_axis_extent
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


def _by_group(result: Any) -> Forest:
    has_limits = "ratio_lower" in result.estimates
    estimates = result.estimates.reindex(
        columns=["ratio", "ratio_lower", "ratio_upper", "ordered_ratio"]
    )
    rows = [
        ForestRow(
            name=label_text(label),
            interval=(row["ratio"], row["ratio_lower"], row["ratio_upper"]),
            ordered=row["ordered_ratio"],
            texts=[
                with_interval(row, "ratio", 2),
                f"{row['ordered_ratio']:.2f}".replace("nan", "-"),
            ],
        )
        for label, row in estimates.iterrows()
    ]
    return Forest(
        rows, [_ratio_heading(result) if has_limits else "Ratio", "Ordered"], result._ratio_name
    )


def _by_pair(result: Any) -> Forest:
    estimates = result.estimates
    name = estimates.columns[2]
    texts = p_texts(estimates["p"], bounds(result), 2)
    rows = [
        ForestRow(
            name=label_text(lesser),
            versus=label_text(greater),
            interval=(row[name], row[f"{name}_lower"], row[f"{name}_upper"]),
            is_filled=row["p"] <= result.alpha,
            texts=[with_interval(row, name, 2), p.replace("nan", "-")],
        )
        for ((greater, lesser), row), p in zip(estimates.iterrows(), texts, strict=True)
    ]
    headings = [_ratio_heading(result), "p" if result.adjust == "none" else "Adjusted p"]
    return Forest(rows, headings, f"{name.replace('_', ' ').capitalize()}, second group over first")


def _ratio_heading(result: Any) -> str:
    return f"Ratio ({100 * (1 - result.alpha):g}% CI)"


def _draw_local(result: Any, ax: Axes, alpha: float, style: dict[str, Any]) -> None:
    xlabel, own_level = "Time", alpha
    if result.components:
        # The level at which either component alone makes the combined test reject.
        own_level = 10 ** -result.critical_value(alpha) * (1 - 1e-6)
        result = result.components["stochastic"]
        xlabel += f"\n{figure_text(result_caption(result))}"
    peaks = result._null_draws if result._peak_draws is None else result._peak_draws
    critical = upper_point(peaks, own_level, bool(result.exact))
    local = result.local["statistic"]
    ax.step(local.index, local, where="post", **{"label": "Local statistic", **style})
    if np.isfinite(critical):
        name = _critical_name(alpha, critical)
        name += "" if result.statistic == "sup" else " (for the peak)"
        ax.axhline(critical, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=name)
    peak = f"Peak, {local.max():.2f} at time {local.idxmax():.5g}"
    ax.plot([local.idxmax()], [local.max()], "o", color=ACCENT_COLOUR, label=peak)
    ax.set(xlabel=xlabel, ylabel="Local deviance", ylim=(0, 1.3 * ax.get_ylim()[1]))


def _draw_null(result: Any, ax: Axes, alpha: float, style: dict[str, Any]) -> None:
    critical = result.critical_value(alpha)
    draws, mixture = result._null_draws, result._null_mixture
    if draws is not None:
        edges = np.histogram_bin_edges(draws, 50)
        chances = np.histogram(draws, edges)[0] / len(draws)
    elif mixture is not None:
        null = ChiBarSquared(mixture)
        edges = np.linspace(null.isf(0.9995), max(null.isf(0.001), 1.0), 101)
        chances = np.diff(null.cdf(np.append(edges[0] - 1e-9, edges[1:])))
        chances[0] -= null.probabilities[0] * (edges[0] == 0)
    else:
        edges = np.linspace(-4, 4, 101)
        chances = np.diff(ndtr(edges))
    name = "Null distribution"
    if mixture is not None and mixture[0] > 0.005:
        name += figure_text(f" (and {mixture[0]:.0%} at 0)")
    ax.stairs(chances / np.diff(edges), edges, fill=True, **{"alpha": 0.45, "label": name, **style})
    if np.isfinite(critical):
        name = _critical_name(alpha, critical)
        ax.axvline(critical, ymax=0.75, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=name)
    observed = f"Observed, {result.test_statistic:.2f}"
    ax.axvline(result.test_statistic, ymax=0.75, color=ACCENT_COLOUR, label=observed)
    ax.set(xlabel="Test statistic", ylabel="Density", ylim=(0, 1.3 * ax.get_ylim()[1]))


def _draw_ranges(result: Any, page: Page, style: dict[str, Any]) -> None:
    ax = page.ax
    rows = np.arange(len(result.estimates))

    def labels(size: float) -> list[str]:
        names = map(figure_text, result.estimates.index)
        return [wrapped(page.figure, name, 0.33 * page.width, size) for name in names]

    def height(size: float) -> float:
        return len(rows) * max(text_height(x, size) * 1.1 for x in ["\n\n", *labels(size)])

    size = largest_font(points("small"), lambda size: height(size) <= 0.65 * page.height)
    page.data_height = max(page.data_height, height(size))
    page.needs_room = True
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
        page.wrap(inset.ax.xaxis.label, min(inset.label_room, page.width - 0.4))
        return float((ax.bbox.y0 - x_axis_extent(inset.ax).y0) / figure.dpi)

    page.below.append(place)
    page.data_height, page.needs_room = 0.6 * page.data_height, True
    page.fit()


def plot_result(result: Any, alpha: float, ax: Axes | None, options: dict[str, Any]) -> Axes:
    from matplotlib.patches import Patch

    figsize = options.pop("figsize", None)
    has_legend = options.pop("legend", True)
    axes_options = take_axes_options(options)
    is_local = result.components or result.local is not None
    is_forest = result._is_by_pair or result._ratio_name
    colour = options.pop("c", MAIN_COLOUR)
    style = {"color": colour, **line_options(options, None if is_local or is_forest else Patch)}
    if "label" in style:
        style["label"] = legend_label(style["label"])
    page = Page.of(ax, figsize, must_be_empty=True)
    if is_forest:
        _draw_own_forest((_by_pair if result._is_by_pair else _by_group)(result), page, style)
    elif is_local:
        _draw_local(result, page.ax, alpha, style)
    elif result.estimates is not None:
        _draw_ranges(result, page, style)
    else:
        _draw_null(result, page.ax, alpha, style)
    if not result._is_by_pair:
        page.ax.set_title(figure_text(result_caption(result)), fontsize="medium")
    axes_options.apply(page.ax)
    page.fit()
    if result.components:
        logrank = result.components["logrank"]
        _add_forest_below(_by_group(logrank), result_caption(logrank), page, style["color"])
    if has_legend:
        add_legend(page, loc="upper right" if result.estimates is None else None)
    return page.ax
