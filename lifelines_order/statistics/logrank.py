"""The log-rank test for any order."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.hazard import logrank
from .._input.causes import read_cause
from .._input.labels import label_index
from .._input.options import read_resampler, read_window
from .._input.sample import Sample, read_sample
from .._tables.competing_risks import tested_table
from .._tables.hazard_times import logrank_times
from .._tables.risk_table import RiskTable
from ..order import Order, _as_order
from ._details import Details, ordered_details
from ._nulls import simulated_result
from .result import OrderTestResult

__all__ = ["logrank_order_test"]


def _logrank_result(
    sample: Sample, table: RiskTable, surplus: logrank.Surplus, draws: Floats
) -> OrderTestResult:
    poset = sample.order._poset
    details = ordered_details(sample, "hazard") | Details(
        method="normal scores",
        n_strata=sample.n_strata,
        window=(float(table.times.min()), float(table.times.max())),
        n_events=round(surplus.observed.sum()),
    )
    statistic = logrank.ordered_deviance(surplus, poset)
    result = simulated_result("logrank_order_test", statistic, draws, details)
    expected = np.where(surplus.expected > 0, surplus.expected, np.nan)
    columns = {
        "observed": surplus.observed,
        "expected": surplus.expected,
        "ratio": surplus.observed / expected,
        "ordered_ratio": np.where(expected > 0, logrank.ordered_ratios(surplus, poset), np.nan),
    }
    result.estimates = pd.DataFrame(columns, label_index(sample.labels))
    return result


def logrank_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    window: tuple[float | None, float | None] | None = None,
    strata: Any = None,
    event_of_interest: Any = None,
    censored: Any = 0,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test equal hazards against ordered ones that are about proportional, with no scores.

    With O and E the log-rank test's observed and expected events, and theta the isotonic regression
    of O / E with weights E, the statistic is the deviance 2 sum O log(theta). Its null is drawn
    from the normal distribution of O - E, with a correction for small groups.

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
    weights, entry, window, strata, n_resamples, rng, n_jobs, show_progress
        As in `hazard_order_test`.
    event_of_interest, censored
        For competing risks, as in `stochastic_order_test`.

    Returns
    -------
    OrderTestResult
        `estimates` has each group's ``observed``, ``expected``, ``ratio`` and ``ordered_ratio``.

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, logrank_order_test
    >>> df = load_oropharynx()
    >>> result = logrank_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> round(result.test_statistic, 2), result.estimates["ordered_ratio"].round(2).tolist()
    (8.11, [0.81, 0.81, 0.81, 1.31])
    """
    resampler, limits = read_resampler(n_resamples, rng, n_jobs, show_progress), read_window(window)
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        _as_order(order),
        weights=weights,
        entry=entry,
        strata=strata,
        cause=read_cause(event_of_interest, censored),
    )
    table = logrank_times(tested_table(sample), limits)
    surplus = logrank.surplus_of(table.at_risk, table.events, sample.sizes)
    draws = logrank.ordered_null(surplus, sample.order._poset, resampler)
    return _logrank_result(sample, table, surplus, draws)
