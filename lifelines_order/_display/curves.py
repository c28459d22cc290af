"""Survival curves with bands, censor marks and a table of the numbers at risk."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.arrays import Floats
from .._input.columns import just_above
from .._input.labels import in_label_sequence
from . import Axes
from .report import format_value
from .style import (
    GUIDE_COLOUR,
    add_legend,
    figure_text,
    get_axes,
    group_colours,
    legend_label,
    take_axes_options,
)

if TYPE_CHECKING:
    from ..fitters.curve import OrderedCurve


def _times_to_draw(curve: "OrderedCurve", loc: slice | None, iloc: slice | None) -> Floats:
    times = curve.timeline if iloc is None else curve.timeline[iloc]
    if loc is not None and len(times):
        start = 0.0 if loc.start is None else max(loc.start, 0.0)
        stop = times[-1] if loc.stop is None else min(loc.stop, times[-1])
        times = np.union1d(times, [start, stop])
        times = times[(times >= start) & (times <= stop)]
    return times[times <= curve.follow_up_]


def _add_at_risk_table(ax: Axes, curves: Sequence["OrderedCurve"], colours: list[Any]) -> None:
    """Count those still at risk just after each tick, as lifelines' table does."""
    from matplotlib.font_manager import FontProperties

    start, end = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if max(start, 0) <= tick <= end]
    line_height = 1.35 * FontProperties(size="small").get_size_in_points()

    def write(text: str, row: int, x: float, across: Any, shift: float, **style: Any) -> None:
        ax.annotate(
            text,
            (x, 0),
            (shift, -6 - row * line_height),
            xycoords=(across, ax.xaxis.label),
            textcoords="offset points",
            va="top",
            fontsize="small",
            annotation_clip=False,
            **style,
        )

    write("Number at risk", 0, 0, "axes fraction", 0, fontweight="bold")
    widest = 1
    for row, (curve, colour) in enumerate(zip(curves, colours, strict=True), start=1):
        table = curve.event_table
        remaining = np.append(0, table["at_risk"] - table["removed"])
        for tick in ticks:
            count = f"{abs(remaining[table.index.searchsorted(just_above(tick), 'right')]):.0f}"
            write(count, row, tick, "data", 0, ha="center", color=colour)
            widest = max(widest, len(count))
    for row, (curve, colour) in enumerate(zip(curves, colours, strict=True), start=1):
        shift = -line_height * (1 + widest / 4)
        name = figure_text(curve.label)
        write(name, row, 0, "axes fraction", shift, ha="right", color=colour, fontweight="bold")
    figure: Any = ax.figure
    if hasattr(figure, "tight_layout") and not figure.get_constrained_layout():
        figure.tight_layout()


def _nested_widths(curves: Sequence["OrderedCurve"]) -> list[float]:
    """Widen a curve that later ones are pooled with, so that it shows around them."""
    from matplotlib import rcParams

    depths = [0] * len(curves)
    steps = slice(None, None, len(curves[0]._times) // 1000 + 1)
    fallen = [1 - curve._survival[steps] for curve in curves]
    for number in range(len(curves) - 2, -1, -1):
        own = fallen[number]
        for later in range(number + 1, len(curves)):
            # An iterative fit pools curves only to its tolerance.
            hidden = np.isclose(own, fallen[later], rtol=1e-3, atol=0) & (own > 0)
            if np.count_nonzero(hidden) > len(own) / 20:
                depths[number] = max(depths[number], depths[later] + 1)
    base = rcParams["lines.linewidth"]
    return [base * (1 + 1.7 * depth / max(*depths, 2)) for depth in depths]


def plot_curves(
    curves: Sequence["OrderedCurve"],
    cumulative: bool,
    legend_title: Any = None,
    *,
    ax: Axes | None = None,
    loc: slice | None = None,
    iloc: slice | None = None,
    show_unrestricted: bool = False,
    show_censors: bool = False,
    censor_styles: dict[str, Any] | None = None,
    ci_show: bool = True,
    ci_alpha: float | None = None,
    ci_legend: bool = False,
    ci_only_lines: bool = False,
    ci_force_lines: bool = False,
    ci_no_lines: bool = True,
    at_risk_counts: bool = False,
    point_in_time: Any = None,
    label: Any = None,
    legend: bool = True,
    grid: bool | None = None,
    figsize: Any = None,
    **options: Any,
) -> Axes:
    """Draw the curves. The options are those of lifelines' plots; the rest go to the lines."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if loc is not None and iloc is not None:
        raise ValueError("Give loc or iloc, not both.")
    ax = get_axes(ax, figsize)
    axes_options = take_axes_options(options)
    groups = [curve._group for curve in curves]
    names: list[Any] = [curve.label for curve in curves]
    if len(curves) == 1:
        names = names if label is None else [label]
        colours = [options.pop("color", options.pop("c", None))]
    else:
        colours = group_colours(groups, options)
        if isinstance(label, str):
            legend_title = label
        elif label is not None:
            names = in_label_sequence("label", label, groups)
    drawstyle = options.setdefault("drawstyle", "steps-post")
    step: Any = {"default": None, "steps": "pre"}.get(drawstyle, drawstyle.removeprefix("steps-"))
    if ci_alpha is None:
        ci_alpha = min(0.25, 0.4 / len(curves))

    options = normalize_kwargs(options, Line2D)
    widths = _nested_widths(curves)

    def shown(survival: Floats) -> Floats:
        return 1 - survival if cumulative else survival

    for number, (curve, name) in enumerate(zip(curves, names, strict=True)):
        times = _times_to_draw(curve, loc, iloc)
        heights = shown(curve._survival_at(times))
        style = {"color": colours[number], "linewidth": widths[number], **options}
        (line,) = ax.plot(times, heights, label=legend_label(name), **style)
        colour = colours[number] = line.get_color()
        faint = {"color": colour, "linewidth": 0.9, "drawstyle": drawstyle, "zorder": 1.5}
        if show_unrestricted:
            ax.plot(times, shown(curve._unrestricted_at(times)), ":", alpha=0.7, **faint)
        if ci_show:
            bounds = list(map(shown, curve._interval_at(times)))[:: -1 if cumulative else 1]
            if ci_only_lines or ci_force_lines:
                for bound, title in zip(bounds, curve._interval_names(), strict=True):
                    entry = legend_label(title) if ci_legend else None
                    ax.plot(times, bound, alpha=0.6, label=entry, **faint)
            else:
                edge = 0.0 if ci_no_lines else 1.0
                lower, upper = bounds
                ax.fill_between(
                    times, lower, upper, step=step, color=colour, alpha=ci_alpha, lw=edge
                )
        if show_censors:
            marked = np.intersect1d(curve.durations[curve.event_observed == 0], times)
            marks = {"marker": "|", "color": colour, "linestyle": "none", **(censor_styles or {})}
            ax.plot(marked, shown(curve._survival_at(marked)), **marks)
        if point_in_time is not None:
            points = np.atleast_1d(np.asarray(point_in_time, np.float64))
            ax.scatter(points, shown(curve._survival_at(points)), color=colour, zorder=3)

    key = "Kaplan-Meier"
    if show_unrestricted and key not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], ":", color=GUIDE_COLOUR, linewidth=0.9, label=key)
    quantity = "Cumulative incidence" if cumulative else "Survival probability"
    if curves[0].start_time_ is not None:
        quantity += f",\ngiven survival to {format_value(curves[0].start_time_)}"
    ax.set_xlabel(ax.get_xlabel() or "Time")
    ax.set_ylabel(ax.get_ylabel() or quantity)
    ax.set(**axes_options)
    if ax.get_autoscaley_on() and ax.get_yscale() == "linear" and not cumulative:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
    if grid is not None:
        ax.grid(grid)
    if legend:
        add_legend(ax, legend_title)
    if at_risk_counts:
        _add_at_risk_table(ax, curves, colours)
    return ax
