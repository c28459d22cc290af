"""Confidence intervals in a figure: bands, or bars where bands would smear."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from . import Axes
from .text import legend_label
from .traces import CurveOptions, Trace

if TYPE_CHECKING:
    from matplotlib.typing import ColorType

_BAR_TIMES = 4
_BAR_GAP, _MOST_BARS_WIDTH = 3.5, 25  # points


def bands_would_smear(traces: list[Trace]) -> bool:
    """Say whether three or more bands overlap for a good part of the time."""
    if len(traces) < 3 or not all(len(trace.times) for trace in traces):
        return False
    times = np.linspace(traces[0].times[0], np.median([x.times[-1] for x in traces]), 21)[1:]
    lower, upper = np.swapaxes([trace.limits(times) for trace in traces], 0, 1)
    depth = ((lower[:, None] <= lower) & (lower < upper[:, None])).sum(axis=0).max(axis=0)
    return bool(np.mean((depth > 2) & (np.median(upper - lower, axis=0) > 0.02)) > 0.2)


def _bar_times(ax: Axes, traces: list[Trace]) -> np.ndarray:
    """Return a few of the axis' ticks, in view and while two groups are still followed."""
    spans = np.array(
        [trace.times[[0, -1]] for trace in traces if len(trace.times)] or [np.zeros(2)]
    )
    low, high = sorted(ax.get_xlim())
    start = max(low, spans[:, 0].min())
    end = min(high, np.sort(spans[:, 1])[-2:][0])
    ticks = np.asarray(ax.get_xticks(), np.float64)
    times = ticks[(start < ticks) & (ticks <= end) & (ticks < high)]
    if len(times) < 2:
        return np.linspace(start, end, _BAR_TIMES + 1)[1:-1]
    step = math.ceil(len(times) / _BAR_TIMES)
    return times[step - 1 :: step]


def draw_bars(ax: Axes, traces: list[Trace], colours: list["ColorType"]) -> None:
    """Draw the groups' intervals side by side, at a few times that they share."""
    from matplotlib.transforms import ScaledTranslation

    shared = _bar_times(ax, traces)
    places = np.arange(len(traces)) - (len(traces) - 1) / 2
    shifts = places * min(_BAR_GAP, _MOST_BARS_WIDTH / len(traces)) / 72
    for trace, colour, shift in zip(traces, colours, shifts, strict=True):
        times = shared[trace.covers(shared)]
        heights = trace.curve.heights_at(times)
        limits = np.array(trace.limits(times))
        aside = ax.transData + ScaledTranslation(shift, 0, ax.figure.dpi_scale_trans)
        style: dict[str, Any] = {"lw": 0.9, "capsize": 1.3, "capthick": 0.9, "zorder": 1.8}
        errors = np.where(np.isfinite(limits), np.abs(limits - heights), np.nan)
        ax.errorbar(times, heights, errors, fmt="none", color=colour, transform=aside, **style)
        ax.update_datalim(np.column_stack([np.tile(times, 2), limits.ravel()]), updatex=False)


def draw_band(ax: Axes, trace: Trace, colour: "ColorType", options: CurveOptions) -> None:
    times, drawstyle = trace.times, trace.style["drawstyle"]
    limits = trace.limits(times)
    if options.ci_only_lines or options.ci_force_lines:
        thin: dict[str, Any] = {"color": colour, "lw": 0.9, "ls": "-", "alpha": 0.6}
        for limit, name in zip(limits, trace.curve.limit_names, strict=True):
            entry = legend_label(name) if options.ci_legend else None
            ax.plot(times, limit, drawstyle=drawstyle, label=entry, **thin)
        return
    step: Any = {"default": None, "steps": "pre"}.get(drawstyle, drawstyle.removeprefix("steps-"))
    alpha = 0.18 if options.ci_alpha is None else options.ci_alpha
    edge = float(not options.ci_no_lines)
    ax.fill_between(times, limits[0], limits[1], step=step, color=colour, alpha=alpha, lw=edge)
