"""Tests whose null is that the order holds."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._core.curves import hazards_of
from .._core.hazard.conditional_null import conditional_null
from .._core.hazard.mle import deviances
from .._core.runtime.resampler import Resampler
from .._input.bins import Bins, read_bins
from .._input.causes import read_cause
from .._input.options import Window, read_choice, read_resampler, read_window
from .._input.sample import Sample, read_sample
from .._tables.competing_risks import tested_table
from .._tables.follow_up import FOLLOW_UPS, choose_span, report_span
from .._tables.hazard_times import binned_table, exposure_table, informative
from ..order import Order, _as_order
from ._details import Details, compared
from ._local import LocalTest, worst_pair
from ._nulls import simulated_result
from .result import OrderTestResult

__all__ = ["order_violation_test"]

_NAME = "order_violation_test"


def _hazard_violation(
    sample: Sample, bins: Bins, window: Window, resampler: Resampler
) -> OrderTestResult:
    order = sample.order
    table, poset = informative(binned_table(sample, bins), window), order._poset
    used = float(table.times[0]), float(table.times[-1])
    if bins is None:
        table = informative(exposure_table(table), window)
    terms = deviances(table.at_risk, table.events.T[None], poset, True)[0]
    peak = int(terms.argmax())
    at_risk, events = table.at_risk[:, peak], table.events[:, peak]
    variance = np.divide(1.0, at_risk, out=np.full(len(at_risk), np.inf), where=at_risk > 0)
    return simulated_result(
        _NAME,
        float(terms.sum()),
        conditional_null(table.at_risk, table.events, poset, True, resampler),
        Details(
            order=order,
            alternative=f"hazard breaks {order._describe('<=')}",
            kind="hazard",
            method="conditional",
            bins=len(table.times) if bins is None else bins,
            window=used,
            peak_time=float(table.times[peak]),
            violating_pair=worst_pair(-hazards_of(at_risk, events), variance, sample),
        ),
    )


def order_violation_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    kind: str = "stochastic",
    window: tuple[float | None, float | None] | None = None,
    bins: int | Iterable[float] | None = None,
    follow_up: str = "auto",
    event_of_interest: Any = None,
    censored: Any = 0,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test whether the data contradict the order.

    A small p-value says that the order is wrong, so restricted curves should not be trusted. A
    large one does not prove it right. The null is simulated with equal groups, where a false alarm
    is likeliest, so the test is conservative when the groups are well apart.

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
    weights : array-like, optional
        How many subjects each row stands for, in whole numbers.
    entry : array-like, optional
        When each subject came under observation.
    kind : {"stochastic", "hazard"}, default "stochastic"
        ``"stochastic"`` takes the largest deviance D1 of ordered survival over time. ``"hazard"``
        sums the deviance of ordered against free hazards over intervals.
    window : (start, end), optional
        As in `stochastic_order_test` or `hazard_order_test`.
    bins : int or sequence, optional
        For ``"hazard"``, the intervals, as in `hazard_order_test`. By default their number is the
        cube root of the events, from 2 to 20, and a subject followed for part of an interval counts
        in part, so that unequal censoring causes no bias.
    follow_up, event_of_interest, censored
        For ``"stochastic"``, as in `stochastic_order_test`.
    n_resamples : int, default 9999
    rng : int, numpy.random.Generator or None, default 0
        The seed. The same call gives the same p-value, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of threads; by default all usable cores.
    show_progress : bool, optional
        By default a bar appears after two seconds, in a terminal or notebook only.

    Returns
    -------
    OrderTestResult
        `peak_time` (for intervals, a right edge) and `violating_pair` say where the order fails
        most. The pair is None if the data obey the order.

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, order_violation_test
    >>> df = load_oropharynx()
    >>> result = order_violation_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> round(result.test_statistic, 2), round(result.p_value, 1), result.violating_pair
    (5.2, 0.6, (0, 2))
    """
    order, resampler = _as_order(order), read_resampler(n_resamples, rng, n_jobs, show_progress)
    read_choice("kind", kind, ("stochastic", "hazard"))
    edges, limits = read_bins(bins), read_window(window)
    if kind == "stochastic" and edges is not None:
        raise ValueError("bins apply only to kind='hazard'. Leave them out, or change kind.")
    cause = read_cause(event_of_interest, censored)
    if read_choice("follow_up", follow_up, FOLLOW_UPS) != "auto" and kind == "hazard":
        raise ValueError("follow_up applies only to kind='stochastic'; hazards use every time.")
    if kind == "hazard" and cause is not None:
        raise ValueError(
            "event_of_interest applies only to kind='stochastic'. For the cause-specific hazard, "
            "pass event_observed == cause."
        )
    sample = read_sample(
        event_durations, groups, event_observed, order, weights=weights, entry=entry, cause=cause
    )
    if kind == "hazard":
        return _hazard_violation(sample, edges, limits, resampler)
    table = tested_table(sample)
    span = choose_span(table, sample.labels, limits, follow_up)
    report_span(table, sample.labels, limits, span, end_asked=follow_up == "common")
    quantity, symbol = compared(sample, "survival")
    details = Details(
        order=sample.order,
        alternative=f"{quantity} breaks {sample.order._describe(symbol)}",
        event_of_interest=sample.event_of_interest,
        kind=kind,
        method="multiplier",
        statistic="sup",
    )
    return LocalTest(_NAME, "violation", sample, span).run(resampler, details)
