"""Figures of test results."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from ..chi_bar import ChiBarSquared
from . import Axes
from .report import format_p, format_value
from .style import (
    ACCENT_COLOUR,
    GUIDE_COLOUR,
    MAIN_COLOUR,
    add_legend,
    figure_text,
    get_axes,
    take_axes_options,
)

if TYPE_CHECKING:
    from ..statistics.result import OrderTestResult

_FITS = {"unrestricted": GUIDE_COLOUR, "ordered": MAIN_COLOUR, "equal": ACCENT_COLOUR}


def _critical_name(alpha: float, value: float) -> str:
    return figure_text(f"{100 * alpha:g}% critical value, {value:.2f}")


def _draw_local(result: "OrderTestResult", ax: Axes, alpha: float, style: dict[str, Any]) -> None:
    assert result.local is not None
    local = result.local["statistic"]
    ax.step(local.index, local, where="post", label="Local statistic", **style)
    critical = result._local_critical_value(alpha)
    if np.isfinite(critical):
        name = _critical_name(alpha, critical)
        name += "" if result.statistic == "sup" else " (for the peak)"
        ax.axhline(critical, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=name)
    peak = f"Peak, {local.max():.2f} at time {format_value(result.peak_time)}"
    ax.plot([local.idxmax()], [local.max()], "o", color=ACCENT_COLOUR, label=peak)
    ax.set(xlabel="Time", ylabel="Local deviance", ylim=(0, 1.3 * ax.get_ylim()[1]))


def _draw_null(result: "OrderTestResult", ax: Axes, alpha: float, style: dict[str, Any]) -> None:
    critical = result.critical_value(alpha)
    if result._null_draws is not None:
        draws = result._null_draws
        edges = np.histogram_bin_edges(draws, 50)
        chances = np.histogram(draws, edges)[0] / len(draws)
    elif result._null_mixture is not None:
        null = ChiBarSquared(result._null_mixture)
        edges = np.linspace(null.isf(0.9995), max(null.isf(0.001), 1.0), 101)
        chances = np.diff(null.cdf(np.append(edges[0] - 1e-9, edges[1:])))
        chances[0] -= null.probabilities[0] * (edges[0] == 0)
    else:
        edges = np.linspace(-4, 4, 101)
        chances = np.diff(ndtr(edges))
    name = "Null distribution"
    if result._null_mixture is not None and result._null_mixture[0] > 0.005:
        name += figure_text(f" (and {result._null_mixture[0]:.0%} at 0)")
    ax.stairs(chances / np.diff(edges), edges, fill=True, label=name, **{"alpha": 0.45, **style})
    if np.isfinite(critical):
        name = _critical_name(alpha, critical)
        ax.axvline(critical, ymax=0.75, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=name)
    observed = f"Observed, {result.test_statistic:.2f}"
    ax.axvline(result.test_statistic, ymax=0.75, color=ACCENT_COLOUR, label=observed)
    ax.set(xlabel="Test statistic", ylabel="Density", ylim=(0, 1.3 * ax.get_ylim()[1]))


def _draw_ranges(result: "OrderTestResult", ax: Axes, style: dict[str, Any]) -> None:
    assert result.estimates is not None
    rows = np.arange(len(result.estimates))
    for shift, (fit, colour) in zip((-0.24, 0, 0.24), _FITS.items(), strict=True):
        ends = result.estimates[fit]
        bars = ax.barh(
            rows + shift,
            ends["range"],
            0.2,
            ends["lower"],
            label=fit.capitalize(),
            **{**style, "color": colour},
        )
        widths = [f"{width:.0f}" if width >= 100 else f"{width:.3g}" for width in ends["range"]]
        ax.bar_label(bars, widths, padding=3, fontsize="small")
    ax.set_yticks(rows, [figure_text(label) for label in result.estimates.index])
    ax.use_sticky_edges = False
    low, high = result.quantiles
    ax.set(xlabel=f"Time, from quantile {low:g} to {high:g}", xmargin=0.1)
    ax.set_ylim(len(rows) - 0.5, -0.5 - 0.15 * len(rows))


def plot_result(
    result: "OrderTestResult", ax: Axes | None, alpha: float, options: dict[str, Any]
) -> Axes:
    ax = get_axes(ax, options.pop("figsize", None))
    axes_options = take_axes_options(options)
    style = {"color": MAIN_COLOUR, **options}
    if result.estimates is not None:
        _draw_ranges(result, ax, style)
        add_legend(ax, loc="upper center", ncols=3)
    else:
        (_draw_null if result.local is None else _draw_local)(result, ax, alpha, style)
        add_legend(ax, loc="upper right")
    title = str(result.test_name).replace("_", " ").capitalize().replace("Iqr", "IQR")
    ax.set(**{"title": f"{title}, p = {format_p(result.p_value, 2)}", **axes_options})
    return ax
