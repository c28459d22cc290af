"""Figures of test results."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ..chi_bar import ChiBarSquared
from . import Axes
from .effects import draw_effects, draw_ratios
from .options import line_options, take_axes_options
from .records import Effects, Evidence, LocalEvidence, NullEvidence, Ranges, Ratios
from .report import format_value
from .style import (
    ACCENT_COLOUR,
    GUIDE_COLOUR,
    MAIN_COLOUR,
    add_legend,
    figure_text,
    fit_layout,
    get_axes,
    is_new_figure,
    legend_label,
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
    peak = f"Peak, {local.max():.2f} at time {format_value(local.idxmax())}"
    ax.plot([local.idxmax()], [local.max()], "o", color=ACCENT_COLOUR, label=peak)
    ax.set(xlabel="Time", ylabel="Local deviance", ylim=(0, 1.3 * ax.get_ylim()[1]))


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


def _draw_ranges(result: Ranges, ax: Axes, style: dict[str, Any]) -> None:
    rows = np.arange(len(result.estimates))
    for shift, (fit, colour) in zip((-0.24, 0, 0.24), _FITS.items(), strict=True):
        ends = result.estimates[fit]
        bars = ax.barh(
            rows + shift,
            ends["range"],
            0.2,
            ends["lower"],
            **{**style, "color": colour, "label": fit.capitalize()},
        )
        widths = [f"{width:.0f}" if width >= 100 else f"{width:.3g}" for width in ends["range"]]
        ax.bar_label(bars, widths, padding=3, fontsize="small")
    ax.set_yticks(rows, [figure_text(label) for label in result.estimates.index])
    ax.use_sticky_edges = False
    low, high = result.quantiles
    ax.set(xlabel=f"Time, from quantile {low:g} to {high:g}", xmargin=0.1)
    ax.set_ylim(len(rows) - 0.5, -0.5 - 0.15 * len(rows))


def _add_ratios_beside(local: LocalEvidence, ax: Axes, style: dict[str, Any]) -> None:
    ratios, title = local.beside
    if ratios is not None:
        beside = ax.inset_axes((1.0, 0.0, 0.5, 1.0), transform=ax.transAxes + _gap(ax, 0.2))
        draw_ratios(ratios, beside, {"color": style["color"]})
        beside.yaxis.tick_right()
        beside.yaxis.set_label_position("right")
        beside.set_xlabel(figure_text(str(title).replace(", p", "\np")))


def _gap(ax: Axes, inches: float) -> Any:
    from matplotlib.transforms import ScaledTranslation

    return ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)


def _size(evidence: Evidence) -> tuple[float, float] | None:
    if isinstance(evidence, Effects):
        return 7.5, 1.3 + 0.27 * len(evidence.names)
    return (8.5, 4.2) if isinstance(evidence, LocalEvidence) and evidence.beside[0] else None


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
    ax = get_axes(ax, figsize or (_size(evidence) if ax is None and is_new_figure() else None))
    legend: dict[str, Any] = {"loc": "upper right"}
    if isinstance(evidence, Ranges):
        _draw_ranges(evidence, ax, style)
        legend = {"loc": "upper center", "ncols": 3}
    elif isinstance(evidence, NullEvidence):
        _draw_null(evidence, ax, alpha, style)
    elif isinstance(evidence, Ratios):
        draw_ratios(evidence, ax, style)
        legend = {"loc": "best"}
    elif isinstance(evidence, Effects):
        draw_effects(evidence, ax, style)
        has_legend = False
    else:
        _draw_local(evidence, ax, alpha, style)
        _add_ratios_beside(evidence, ax, style)
        if evidence.name:
            ax.set_xlabel("Time\n" + figure_text(evidence.name))
    if has_legend:
        add_legend(ax, **legend)
    if title:
        ax.set_title(figure_text(title))
    axes_options.apply(ax)
    if _size(evidence):
        fit_layout(ax)
    return ax
