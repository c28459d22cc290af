"""Confidence intervals in a figure: bands, or bars where bands would smear."""

from typing import Any

import numpy as np

from .._core.arrays import divide
from . import Axes
from .text import legend_label
from .traces import CurveOptions, Trace

_BAR_TIMES = 4
_BY_HEIGHT = 0.6


def bands_would_smear(traces: list[Trace]) -> bool:
    """Say whether three or more bands overlap for a good part of the time."""
    if len(traces) < 3 or not all(len(trace.times) for trace in traces):
        return False
    times = np.linspace(traces[0].times[0], np.median([x.times[-1] for x in traces]), 21)[1:]
    lower, upper = np.swapaxes([trace.limits(times) for trace in traces], 0, 1)
    depth = ((lower[:, None] <= lower) & (lower < upper[:, None])).sum(axis=0).max(axis=0)
    return bool(np.mean((depth > 2) & (np.median(upper - lower, axis=0) > 0.02)) > 0.2)


def _bar_times(ax: Axes, trace: Trace, offset: float) -> np.ndarray:
    """Spread a few times along the curve in view, mostly by how far it has moved.

    Curves that coincide get other times through their `offset`, which is between 0 and 1.
    """
    scale, times = ax.xaxis.get_transform(), trace.times
    times = times[times > 0] if ax.get_xscale() == "log" else times
    if len(times) and not ax.get_autoscalex_on():
        low, high = sorted(ax.get_xlim())
        times = np.unique(np.clip(times, low, high))
    if len(times) < 2:
        return times[:0]
    across, heights = scale.transform(times), trace.curve.heights_at(times)
    # Start at the first step, since before it there is no interval to show.
    first = int((heights != heights[0]).argmax()) if np.ptp(trace.limits(times[:1])) == 0 else 0
    first = min(first, len(times) - 2)
    moved, passed = np.abs(heights[first:] - heights[first]), across[first:] - across[first]
    along = _BY_HEIGHT * divide(moved, moved[-1:]) + (1 - _BY_HEIGHT) * passed / passed[-1]
    shares = (np.arange(_BAR_TIMES) + offset) / _BAR_TIMES * along[-1]
    return np.asarray(scale.inverted().transform(np.interp(shares, along, across[first:])))


def draw_bars(ax: Axes, traces: list[Trace], colours: list[Any]) -> None:
    """Draw each group's interval at a few times, where its own curve falls or rises."""
    for number, (trace, colour) in enumerate(zip(traces, colours, strict=True)):
        times = _bar_times(ax, trace, (number + 0.5) / len(traces))
        times = times[trace.covers(times)]
        heights, (lower, upper) = trace.curve.heights_at(times), trace.limits(times)
        errors = np.maximum([heights - lower, upper - heights], 0.0)
        ax.errorbar(
            times,
            heights,
            errors,
            fmt="none",
            color=colour,
            lw=0.9,
            capsize=1.8,
            capthick=0.9,
            zorder=1.8,
        )


def draw_band(ax: Axes, trace: Trace, colour: Any, options: CurveOptions) -> None:
    times, drawstyle = trace.times, trace.style["drawstyle"]
    limits = trace.limits(times)
    if options.ci_only_lines or options.ci_force_lines:
        for limit, name in zip(limits, trace.curve.limit_names, strict=True):
            entry = legend_label(name) if options.ci_legend else None
            ax.plot(
                times,
                limit,
                color=colour,
                lw=0.9,
                ls="-",
                alpha=0.6,
                drawstyle=drawstyle,
                label=entry,
            )
        return
    step: Any = {"default": None, "steps": "pre"}.get(drawstyle, drawstyle.removeprefix("steps-"))
    alpha, edge = (
        0.18 if options.ci_alpha is None else options.ci_alpha,
        float(not options.ci_no_lines),
    )
    ax.fill_between(times, limits[0], limits[1], step=step, color=colour, alpha=alpha, lw=edge)
