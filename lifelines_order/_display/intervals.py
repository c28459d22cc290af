"""Confidence intervals in a figure: bands, or bars where bands would smear."""

from typing import Any

import numpy as np

from . import Axes
from .style import (
    legend_label,
)
from .traces import CurveOptions, Trace

_BAR_TIMES = 5


def bands_would_smear(traces: list[Trace]) -> bool:
    """Say whether three or more bands overlap for a good part of the time."""
    if len(traces) < 3 or not all(len(trace.times) for trace in traces):
        return False
    times = np.linspace(traces[0].times[0], np.median([x.times[-1] for x in traces]), 21)[1:]
    lower, upper = np.swapaxes([trace.limits(times) for trace in traces], 0, 1)
    depth = ((lower[:, None] <= lower) & (lower < upper[:, None])).sum(axis=0).max(axis=0)
    return bool(np.mean((depth > 2) & (np.median(upper - lower, axis=0) > 0.02)) > 0.2)


def draw_bars(ax: Axes, traces: list[Trace], colours: list[Any]) -> None:
    """Draw each group's interval at a few times, side by side."""
    forward, back = (
        ax.xaxis.get_transform().transform,
        ax.xaxis.get_transform().inverted().transform,
    )
    drawn = np.concatenate([trace.times for trace in traces])
    drawn = drawn[drawn > 0] if ax.get_xscale() == "log" else drawn
    if len(drawn) == 0:
        return
    first, last = forward(np.array([drawn.min(), drawn.max()]))
    if not ax.get_autoscalex_on():
        first, last = np.clip(forward(np.sort(ax.get_xlim())), first, last)
    gap = min(0.014, 0.6 / _BAR_TIMES / len(traces))
    for number, (trace, colour) in enumerate(zip(traces, colours, strict=True)):
        shares = (np.arange(_BAR_TIMES) + 0.6) / _BAR_TIMES + gap * (number - (len(traces) - 1) / 2)
        times = back(first + (last - first) * shares)
        times = times[trace.covers(times)]
        heights, (lower, upper) = trace.heights(times), trace.limits(times)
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
