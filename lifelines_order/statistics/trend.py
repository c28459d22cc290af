"""The one-sided log-rank test for trend."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._core.arrays import Floats
from .._core.hazard.logrank import logrank_scores, third_cumulant, time_weights
from .._input.causes import read_cause
from .._input.columns import listed, read_column, read_numbers
from .._input.errors import NotApplicableError
from .._input.labels import in_label_sequence
from .._input.options import read_choice, read_number, read_window
from .._input.sample import read_sample
from .._tables.competing_risks import tested_table
from .._tables.hazard_times import informative_times
from .._warn import warn
from ..order import Order, _as_order
from ._details import Details, compared
from .result import OrderTestResult

__all__ = ["logrank_trend_test"]

# That of a count with mean 6. Past it, 7% to 20% of true nulls are rejected at the 5% level.
_HARMFUL_SKEWNESS = 0.4
_WEIGHTINGS = (None, "wilcoxon", "tarone-ware", "peto", "fleming-harrington")


def _read_scores(scores: Any, order: Order, given: Order) -> tuple[Floats, float]:
    """Return the scores, and the sign that makes them rise with the hazard."""
    poset = order._poset
    if scores is None:
        if not poset.is_chain:
            raise NotApplicableError(
                "The order is not a chain, so the trend test needs scores: one number per group."
            )
        return poset.above.sum(axis=0).astype(np.float64), 1.0
    values = read_numbers(
        read_column("scores", in_label_sequence("scores", scores, order.labels, given.labels))
    )
    rises = np.where(poset.above, values - values[:, None], 0.0)
    if not rises.any():
        raise ValueError("scores must differ between some greater and lesser group.")
    if rises.min() < 0 < rises.max():
        up, down = (
            listed(order.labels[group] for group in np.argwhere(rises == extreme)[0])
            for extreme in (rises.max(), rises.min())
        )
        raise ValueError(
            f"scores must move one way along the order, but they rise for the pair ({up}) and "
            f"fall for ({down}). Give them in the sequence of order.labels, or as a dict."
        )
    return values, 1.0 if rises.max() > 0 else -1.0


def _read_exponents(weightings: str | None, p: Any, q: Any) -> tuple[float, float]:
    if weightings != "fleming-harrington":
        if p is not None or q is not None:
            raise ValueError("p and q apply only to weightings='fleming-harrington'.")
        return 0.0, 0.0
    if p is None or q is None or not all(0 <= read_number("p and q", x) < math.inf for x in (p, q)):
        raise ValueError(
            f"weightings='fleming-harrington' needs p and q of 0 or more, not {p!r} and {q!r}."
        )
    return float(p), float(q)


def logrank_trend_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    scores: Any = None,
    weightings: str | None = None,
    p: float | None = None,
    q: float | None = None,
    strata: Any = None,
    window: tuple[float | None, float | None] | None = None,
    event_of_interest: Any = None,
    censored: Any = 0,
) -> OrderTestResult:
    """Test equal hazards against a trend along the order, one-sided.

    The statistic is z = s'(O - E) / sqrt(s'Vs), with s the scores and O - E and V the log-rank
    differences and covariance. It is positive when the data follow the order.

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
        One number per group, such as its dose. They may rise or fall along the order, which alone
        sets the test's direction. A chain gets 0, 1, 2, ... by default; other orders need them.
    weightings : {"wilcoxon", "tarone-ware", "peto", "fleming-harrington"}, optional
        Weights over time, as in lifelines.
    p, q : float, optional
        The exponents of the Fleming-Harrington weight S ** p * (1 - S) ** q.
    strata : array-like or DataFrame, optional
        Compare groups only within these strata.
    window : (start, end), optional
        The closed range of event times to use; either end may be None.
    event_of_interest, censored
        For competing risks, as in `stochastic_order_test`.

    Returns
    -------
    OrderTestResult

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, logrank_trend_test
    >>> df = load_oropharynx()
    >>> result = logrank_trend_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> round(result.test_statistic, 2)
    1.64
    """
    order = _as_order(order)
    read_choice("weightings", weightings, _WEIGHTINGS)
    exponents = _read_exponents(weightings, p, q)
    limits = read_window(window)
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        order,
        weights=weights,
        entry=entry,
        strata=strata,
        cause=read_cause(event_of_interest, censored),
    )
    values, sign = _read_scores(scores, sample.order, order)
    table = tested_table(sample)
    table.refuse_no_events()
    inside = table.within(limits)
    if window is not None:
        informative_times(table, limits)
    over_time = time_weights(table.at_risk, table.events, table.strata, weightings, *exponents)
    surplus, covariance = logrank_scores(table.at_risk, table.events, over_time * inside)
    centred = sign * (values - values.mean())
    variance = centred @ covariance @ centred
    if not variance > 1e-12 * (centred**2 @ covariance.diagonal()):
        raise NotApplicableError(
            "No event time has a survivor and groups of different scores at risk, so there is "
            "nothing to compare. Check the times, and that strata do not follow the groups."
        )
    z = float(centred @ surplus / math.sqrt(variance))
    if z > 1:
        cumulant = third_cumulant(table.at_risk, table.events, over_time * inside, centred)
        if cumulant > _HARMFUL_SKEWNESS * variance**1.5:
            warn(
                "So few events are expected in the last groups of the order that the normal "
                "approximation makes this p-value too small. Use logrank_order_test."
            )
    used = table.times[inside]
    details = Details(
        order=sample.order,
        alternative=f"{compared(sample, 'hazard')[0]} trend: {sample.order._describe('<=')}",
        event_of_interest=sample.event_of_interest,
        method=weightings or "logrank",
        exponents=exponents if p is not None else None,
        scores=values.tolist(),
        n_strata=sample.n_strata,
        window=None if window is None else (float(used.min()), float(used.max())),
        null_distribution="normal",
    )
    return OrderTestResult(float(ndtr(-z)), z, None, "logrank_trend_test", **details)
