"""Survival and incidence curves, with their intervals, marks and guides."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from .._input.labels import in_label_sequence
from .._input.options import read_choice
from . import Axes
from .intervals import bands_would_smear, draw_band, draw_bars
from .options import AxesOptions, line_options, take_axes_options
from .overlap import CURVE, interleave
from .records import CurveFigure
from .style import (
    GROUP_KEYWORDS,
    GUIDE_COLOUR,
    add_caption,
    add_legend,
    figure_text,
    fit_layout,
    get_axes,
    group_styles,
    is_new_figure,
    legend_label,
)
from .traces import CurveOptions, Trace, times_to_draw, visible

_MOST_MARKS = 400


def _draw_curve(ax: Axes, trace: Trace, options: CurveOptions) -> Any:
    curve, times = trace.curve, trace.times
    (line,) = ax.plot(
        times,
        trace.heights(times),
        **{"gid": CURVE, **trace.style, "label": legend_label(trace.name)},
    )
    colour = line.get_color()
    if options.show_unrestricted:
        faint: dict[str, Any] = {
            "color": colour,
            "lw": 0.9,
            "drawstyle": line.get_drawstyle(),
            "zorder": 1.5,
        }
        ax.plot(times, trace.shown(curve.unrestricted_at(times)), ":", alpha=0.8, **faint)
    if options.ci_show and options.ci_style == "bands":
        draw_band(ax, trace, colour, options)
    if options.show_censors:
        marked = np.unique(curve.censor_times[trace.covers(curve.censor_times)])
        marked = visible(marked, trace.heights(marked), _MOST_MARKS)
        marks = line_options(options.censor_styles or {})
        ax.plot(
            marked,
            trace.heights(marked),
            **{"marker": "|", "color": colour, "linestyle": "none", **marks},
        )
    if options.point_in_time is not None:
        points = np.atleast_1d(np.asarray(options.point_in_time, np.float64))
        ax.scatter(points, trace.heights(points), color=colour, zorder=3)
    return line


def _draw_medians(ax: Axes, traces: list[Trace]) -> None:
    medians = [m for x in traces if (m := x.curve.median) is not None and x.covers(np.array(m))]
    guide: dict[str, Any] = {"color": GUIDE_COLOUR, "lw": 0.8, "ls": "--", "zorder": 1.2}
    for median in sorted(set(medians)):
        ax.plot([median, median], [0, 0.5], gid="median", **guide)
    if medians:
        start = min(trace.times[0] for trace in traces if len(trace.times))
        ax.plot([start, max(medians)], [0.5, 0.5], **guide)


def _draw_axes(
    ax: Axes, figure: CurveFigure, traces: list[Trace], options: CurveOptions, axes: AxesOptions
) -> float:
    """Draw the curves and all that goes with them; return the inches that a table needs."""
    if options.ci_style is None:
        wants_bands = (
            options.ci_alpha is not None or options.ci_only_lines or options.ci_force_lines
        )
        has_bars = options.ci_show and not wants_bands and bands_would_smear(traces)
        options = replace(options, ci_style="bars" if has_bars else "bands")
    lines = [_draw_curve(ax, trace, options) for trace in traces]
    interleave(ax)
    if options.show_medians:
        _draw_medians(ax, traces)
    key = figure.unrestricted_name
    if options.show_unrestricted and key not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], ":", color=GUIDE_COLOUR, linewidth=0.9, label=key)
    ax.set_xlabel(ax.get_xlabel() or "Time")
    ax.set_ylabel(ax.get_ylabel() or figure_text(figure.quantity))
    axes.apply(ax)
    if options.ci_show and options.ci_style == "bars":
        draw_bars(ax, traces, [line.get_color() for line in lines])
    if ax.get_autoscaley_on() and ax.get_yscale() == "linear" and not figure.cumulative:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
    if not options.at_risk_counts:
        return 0.0
    from .at_risk import AtRiskTable, Row

    table, from_start = (
        AtRiskTable.of(ax, axes.fontsize),
        options.at_risk_count_from_start_of_period,
    )
    table.rows += [
        Row(x.name, x.curve, line, from_start) for x, line in zip(traces, lines, strict=True)
    ]
    return table.height


def _panel_axes(count: int, ax: Any, figsize: Any, has_tables: bool) -> np.ndarray:
    if ax is not None:
        if np.size(ax) < count:
            raise ValueError(f"With panels=True, ax must hold {count} axes, not {np.size(ax)}.")
        return np.ravel(ax)[:count]
    from matplotlib import pyplot

    n_rows = -(-count // (3 if count in (5, 6, 9) else 2 if count == 4 else 4 if count < 10 else 5))
    n_columns = -(-count // n_rows)
    size = figsize or (0.5 + 2.6 * n_columns, 0.3 + (2.3 + 0.5 * has_tables) * n_rows)
    grid = pyplot.subplots(
        n_rows,
        n_columns,
        figsize=size,
        sharex=True,
        sharey=True,
        squeeze=False,
        layout="constrained",
    )[1]
    for unused in grid.ravel()[count:]:
        unused.remove()
    return np.asarray(grid.ravel()[:count])


def _draw_panels(
    panels: np.ndarray,
    figure: CurveFigure,
    traces: list[Trace],
    options: CurveOptions,
    axes: AxesOptions,
) -> None:
    title = axes.settings.pop("title", None)
    for ax, trace in zip(panels, traces, strict=True):
        for other in (other for other in traces if other is not trace):
            ax.step(
                other.times, other.heights(other.times), where="post", color="0.8", lw=0.8, zorder=1
            )
        _draw_axes(
            ax,
            figure,
            [replace(trace, name="") if options.at_risk_counts else trace],
            options,
            axes,
        )
        ax.set_title(figure_text(trace.name), fontsize="medium")
        ax.tick_params(labelbottom=True)
        if ax.get_subplotspec() is not None and not ax.get_subplotspec().is_first_col():
            ax.set_ylabel("")
    heading = [x for x in (title, figure.caption and figure_text(figure.caption)) if x]
    if heading:
        panels[0].figure.suptitle("\n".join(heading), fontsize="medium")


def plot_curves(figure: CurveFigure, keywords: dict[str, Any]) -> Any:
    """Draw the curves. Keywords that are not ours, lifelines' or pandas' go to the lines."""
    keywords = dict(keywords)
    options = CurveOptions(
        **{x.name: keywords.pop(x.name) for x in fields(CurveOptions) if x.name in keywords}
    )
    read_choice("ci_style", options.ci_style, (None, "bands", "bars"))
    if options.loc is not None and options.iloc is not None:
        raise ValueError("Give loc or iloc, not both.")
    axes, groups = take_axes_options(keywords), [curve.group for curve in figure.curves]
    names, legend_title = groups, figure.legend_title
    if len(groups) == 1 and not isinstance(options.label, list | dict | None):
        names = [options.label]
    elif isinstance(options.label, str):
        legend_title = options.label
    elif options.label is not None:
        names = in_label_sequence("label", options.label, groups, figure.given_labels)

    ax, figsize = keywords.pop("ax", None), keywords.pop("figsize", None)
    styling = {name: keywords.pop(name) for name in GROUP_KEYWORDS if name in keywords}
    shared = {"drawstyle": "steps-post", **line_options(keywords)}
    may_grow = ax is None and figsize is None and is_new_figure()
    panels = (
        _panel_axes(len(groups), ax, figsize, options.at_risk_counts) if options.panels else None
    )
    ax = get_axes(ax, figsize) if panels is None else panels[0]
    styles = group_styles(ax, groups, styling, figure.given_labels)
    traces = [
        Trace(
            curve,
            str(name),
            times_to_draw(figure, curve, options),
            figure.cumulative,
            style | shared,
        )
        for curve, name, style in zip(figure.curves, names, styles, strict=True)
    ]
    if panels is not None:
        _draw_panels(panels, figure, traces, options, axes)
        return panels
    table_height = _draw_axes(ax, figure, traces, options, axes)
    if figure.caption:
        add_caption(ax, figure.caption)
    if options.legend:
        add_legend(ax, legend_title, **({"reverse": True} if options.legend == "reverse" else {}))
    if may_grow:
        whole = ax.figure.figure
        whole.set_figheight(whole.get_figheight() + max(table_height - 0.5, 0.0))
    if table_height:
        fit_layout(ax)
    return ax
