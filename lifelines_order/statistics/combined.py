"""The ordered log-rank and stochastic order tests under one null."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.combined_null import joint_null, score_loadings
from .._core.hazard.logrank import surplus_of
from .._core.runtime.resampler import Resampler
from .._core.stochastic.multiplier_null import Grid
from .._input.causes import read_cause
from .._input.options import Window, read_resampler, read_window
from .._input.sample import Sample, read_sample
from .._tables.competing_risks import tested_table
from .._tables.follow_up import Span, choose_span, report_span
from .._tables.hazard_times import logrank_times
from .._tables.risk_table import RiskTable
from ..order import Order, _as_order
from ._details import Details, ordered_details
from ._local import LocalTest
from ._nulls import simulated_result, tail_shares
from .logrank import _logrank_result
from .result import OrderTestResult

__all__ = ["combined_order_test"]


def _loadings(table: RiskTable, test: LocalTest, grid: Grid) -> Floats:
    """Tie the log-rank scores to the walks, at the times that both statistics use."""
    first, variance = test.span.first, test.variance
    links = np.sqrt(np.maximum(np.diff(variance, axis=1, prepend=0.0)[:, first:], 0.0))
    columns = np.searchsorted(table.times, test.span.table.times[first:])
    at_risk, events = (counts.take(columns, axis=1) for counts in (table.at_risk, table.events))
    return score_loadings(at_risk, events, links, np.append(0, grid.columns + 1))


def _combined_test(
    sample: Sample, table: RiskTable, span: Span, window: Window, resampler: Resampler
) -> OrderTestResult:
    table, local = (
        logrank_times(table, window),
        LocalTest("stochastic_order_test", "order", sample, span),
    )
    surplus, grid = surplus_of(table.at_risk, table.events, sample.sizes), local.grid()
    draws = joint_null(grid, _loadings(table, local, grid), surplus, local.poset, resampler)
    described = ordered_details(sample, "survival")
    own = described | Details(method="multiplier", statistic="sup")
    components = {
        "logrank": _logrank_result(sample, table, surplus, draws[:, 0]),
        "stochastic": local.result(draws[:, 1:], resampler.n_jobs, own),
    }
    logrank, stochastic = components.values()
    pooled = np.vstack([[logrank.test_statistic, stochastic.test_statistic], draws])
    surprise = 0.0 - np.log10(np.minimum(*map(tail_shares, pooled.T)))
    details = described | Details(
        method="multiplier",
        led_by="both"
        if logrank.p_value == stochastic.p_value
        else min(components, key=lambda name: components[name].p_value),
        follow_up="full",
        window=stochastic.window,
        n_events=span.n_events,
        start_time=stochastic.start_time,
    )
    result = simulated_result("combined_order_test", float(surprise[0]), surprise[1:], details)
    result.components = components
    return result


def combined_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    window: tuple[float | None, float | None] | None = None,
    event_of_interest: Any = None,
    censored: Any = 0,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test equal survival against ordered survival, when the shape of the effect is unknown.

    `logrank_order_test` is strong when hazards are about proportional, and `stochastic_order_test`
    when a gap is early or passing. This test takes the smaller of their two p-values, and finds the
    null of that choice by simulating both together. It always uses full follow-up.

    Parameters
    ----------
    event_durations : array-like
        How long each subject was followed.
    groups : array-like or DataFrame
        Each row's label.
    event_observed : array-like, optional
        1 or True for an event, 0 or False for censoring. By default all are events.
    order : sequence or Order
        The groups, longest-lived first.
    weights, entry, window, event_of_interest, censored, n_resamples, rng, n_jobs, show_progress
        As in `stochastic_order_test`.

    Returns
    -------
    OrderTestResult
        The statistic is -log10 of the smaller p-value. `components` maps ``"logrank"`` and
        ``"stochastic"`` to their own results, and `led_by` names the smaller, or is ``"both"``.

    Examples
    --------
    >>> from lifelines_order import combined_order_test, load_oropharynx
    >>> df = load_oropharynx()
    >>> result = combined_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> result.p_value < 0.01, result.led_by
    (True, 'stochastic')
    """
    resampler, limits = read_resampler(n_resamples, rng, n_jobs, show_progress), read_window(window)
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        _as_order(order),
        weights=weights,
        entry=entry,
        cause=read_cause(event_of_interest, censored),
    )
    table = tested_table(sample)
    span = choose_span(table, sample.labels, limits, "full")
    report_span(table, sample.labels, limits, span, end_asked=False)
    return _combined_test(sample, table, span, limits, resampler)
