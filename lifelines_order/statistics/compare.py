"""All the survival tests that apply, in one table."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from .._core.hazard.logrank import any_difference
from .._input.errors import NotApplicableError
from .._input.labels import in_label_sequence, label_index
from .._input.options import ALL_TIMES, Window, read_resampler, read_window
from .._input.sample import read_sample
from .._tables.risk_table import RiskTable, risk_table
from ..order import Order, _as_order
from ._details import Details
from ._nulls import chi_bar_result
from .hazard import hazard_order_test
from .likelihood_ratio import likelihood_ratio_order_test
from .result import OrderTestResult
from .stochastic import stochastic_order_test
from .trend import logrank_trend_test
from .violation import order_violation_test

__all__ = ["compare_orders"]

# Every resample of the likelihood ratio order is a whole fit.
_MOST_RATIO_TIMES = 10_000


def _logrank(table: RiskTable, window: Window, n_strata: int | None) -> OrderTestResult:
    """Return the usual k-sample test; lifelines' own ignores late entry."""
    table = table.take(table.within(window))
    statistic, degrees = any_difference(table.at_risk, table.events)
    if degrees == 0:
        raise NotApplicableError("No event time has two groups at risk and a survivor.")
    return chi_bar_result(
        "logrank_test",
        statistic,
        np.eye(degrees + 1)[degrees],
        Details(
            alternative="hazards differ",
            method="logrank",
            null_distribution="chi squared",
            degrees_of_freedom=degrees,
            n_strata=n_strata,
            window=None
            if window == ALL_TIMES
            else (float(table.times.min()), float(table.times.max())),
        ),
    )


def compare_orders(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    scores: Any = None,
    window: tuple[float | None, float | None] | None = None,
    strata: Any = None,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Run every survival test that applies, with its defaults, and return one table.

    The rows are, in this sequence: the log-rank test of any difference, the trend test, the
    stochastic and hazard order tests, the two violation tests, and the likelihood ratio order
    test. A row that does not apply is left out, and the reason is printed.

    The p-values are not adjusted for choosing among them. Decide which test to report before
    seeing the table, or use `combined_order_test`, which allows for the choice.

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
    scores : sequence or dict, optional
        For the trend test, which needs them unless the order is a chain.
    window : (start, end), optional
        The closed range of times to use; either end may be None.
    strata : array-like or DataFrame, optional
        Compare groups only within these strata. Rows that cannot do so are left out.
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
        `summary` is the table, `results` holds each row's own result, and `omitted` the reasons.

    Examples
    --------
    >>> from lifelines_order import compare_orders, load_oropharynx
    >>> df = load_oropharynx()
    >>> table = compare_orders(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> table.summary.index.tolist()[:3]
    ['logrank', 'trend', 'stochastic order']
    >>> list(table.omitted)
    ['likelihood ratio order']
    """
    order = _as_order(order)
    read_resampler(n_resamples, 0, n_jobs, show_progress)
    sample = read_sample(
        event_durations, groups, event_observed, order, weights=weights, entry=entry, strata=strata
    )
    if scores is not None:
        scores = in_label_sequence("scores", scores, sample.labels, order.labels)
    order, limits = sample.order, read_window(window)
    table = risk_table(sample)
    table.refuse_no_events()
    # The checked rows are passed on, since the user's columns may be readable only once.
    rows = (
        sample.durations,
        label_index(order.labels)[sample.groups],
        sample.observed,
    )
    shared: dict[str, Any] = {
        "order": order,
        "weights": sample.weights,
        "entry": sample.entry,
        "window": window,
    }
    options = {
        "n_resamples": n_resamples,
        "rng": rng,
        "n_jobs": n_jobs,
        "show_progress": show_progress,
    }

    def simulated(test: Callable[..., OrderTestResult], **own: Any) -> OrderTestResult:
        return test(*rows, **shared, **options, **own)

    def unstratified(test: Callable[..., OrderTestResult], **own: Any) -> OrderTestResult:
        sample.refuse_strata("This test")
        return simulated(test, **own)

    def ratio_test() -> OrderTestResult:
        sample.refuse_strata("This test")
        if window is not None:
            raise NotApplicableError("It compares whole distributions, so it takes no window.")
        if len(order.labels) == 2 and len(table.times) > _MOST_RATIO_TIMES:
            raise NotApplicableError(
                f"It is slow on more than {_MOST_RATIO_TIMES:,} event times. Call "
                "likelihood_ratio_order_test itself, perhaps with bins."
            )
        own = {name: value for name, value in shared.items() if name != "window"}
        return likelihood_ratio_order_test(rows[0], rows[1], rows[2], **(own | options))

    tests: dict[str, Callable[[], OrderTestResult]] = {
        "logrank": partial(_logrank, table, limits, sample.n_strata),
        "trend": partial(logrank_trend_test, *rows, **shared, scores=scores, strata=sample.strata),
        "stochastic order": partial(unstratified, stochastic_order_test),
        "hazard order": partial(simulated, hazard_order_test, strata=sample.strata),
        "stochastic violation": partial(unstratified, order_violation_test),
        "hazard violation": partial(unstratified, order_violation_test, kind="hazard"),
        "likelihood ratio order": ratio_test,
    }
    results, omitted = [], {}
    for name, test in tests.items():
        try:
            results.append(test())
            results[-1].name = [name]
        except NotApplicableError as reason:
            omitted[name] = str(reason)
    if not results:
        raise NotApplicableError(f"No test applies. {omitted['logrank']}")
    combined = OrderTestResult._combine(results, "compare_orders")
    combined.order, combined.omitted = order, omitted
    return combined
