"""The test of equal against ordered interquartile ranges (Park)."""

import math
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core import curves
from .._core.arrays import Floats
from .._core.isotonic import least_squares
from .._core.levels import level_table
from .._core.quantiles import default_bandwidth, quantile_covariance
from .._input.errors import NotApplicableError
from .._input.labels import in_label_sequence, label_index
from .._input.options import read_fractions, read_number
from .._input.risk_table import RiskTable, risk_table
from .._input.sample import read_sample
from .._input.start import from_common_start
from ..order import Order, _as_order
from ._nulls import chi_bar_result, ordered_alternative
from .result import OrderTestResult

__all__ = ["iqr_order_test"]

_RANGE = np.array([-1.0, 1.0])


def _read_bandwidths(bandwidth: Any, labels: tuple[Hashable, ...]) -> list[float | None]:
    if bandwidth is None:
        return [None] * len(labels)
    given = [bandwidth] * len(labels) if isinstance(bandwidth, Real) else bandwidth
    widths = [read_number("bandwidth", x) for x in in_label_sequence("bandwidth", given, labels)]
    if not all(0 < width < math.inf for width in widths):
        raise ValueError(f"bandwidth must be positive and finite, not {bandwidth!r}.")
    return list(widths)


def _refuse_unreached(survival: Floats, labels: tuple[Hashable, ...], upper: float) -> None:
    group = int(survival[:, -1].argmax())
    if curves.first_reaching(survival[group], 1 - upper) == survival.shape[1]:
        reach = math.floor((1 - survival[group, -1]) * 1000 + 1e-6) / 1000
        fix = (
            f"The largest upper quantile that works is {reach:g}: pass quantiles=(low, {reach:g})."
        )
        raise NotApplicableError(
            f"Group {labels[group]!r} is too censored to reach the {upper:g} quantile. "
            + (fix if reach else "It has no events to speak of, so merge or drop it.")
        )


def _group_quantiles(
    table: RiskTable,
    group: int,
    label: Hashable,
    levels: tuple[float, float],
    bandwidth: float | None,
) -> tuple[Floats, Floats]:
    at_risk, events = table.at_risk[group], table.events[group]
    places = curves.first_reaching(curves.kaplan_meier(at_risk, events), 1 - np.array(levels))
    ends = table.times[places]
    if places[0] == places[1]:
        raise NotApplicableError(
            f"Group {label!r} has a range of zero: both quantiles are {ends[0]:g}. Choose "
            "quantiles further apart, record the times more finely, or merge the group."
        )
    bandwidth = bandwidth or default_bandwidth(ends @ _RANGE, levels, events.sum())
    return ends, quantile_covariance(table.times, at_risk, events, places, levels, bandwidth)


def iqr_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    quantiles: tuple[float, float] = (0.25, 0.75),
    bandwidth: Any = None,
) -> OrderTestResult:
    """Test equal interquartile ranges against ordered ones.

    The ranges come from the Kaplan-Meier curves. The statistic is the sum of (ordered range - equal
    range) ** 2 / variance, and its null is chi-bar-squared. It is a large-sample test for finely
    measured times: use it from about 50 subjects per group.

    Parameters
    ----------
    event_durations : array-like
        How long each subject was followed.
    groups : array-like or DataFrame
        Each row's label.
    event_observed : array-like, optional
        1 or True for an event, 0 or False for censoring. By default all are events.
    order : sequence or Order
        The groups, widest first.
    weights : array-like, optional
        How many subjects each row stands for, in whole numbers.
    entry : array-like, optional
        When each subject came under observation.
    quantiles : (float, float), default (0.25, 0.75)
        The ends of the range, as shares who have had the event.
    bandwidth : float, sequence or dict, optional
        The deviation of the Gaussian kernel that estimates the densities, for all groups or for
        each. The default for quartiles is ``0.9 * range / 1.349 * events ** -0.2``.

    Returns
    -------
    OrderTestResult
        `estimates` has a row per group and the columns ("unrestricted", "ordered", "equal") by
        ("lower", "upper", "range").

    References
    ----------
    Park, C. G. An adaptive test for ordered interquartile ranges among several distributions.

    Examples
    --------
    >>> from lifelines_order import iqr_order_test, load_oropharynx
    >>> deaths = load_oropharynx().query("E == 1").replace({"nodes": {2: 1}})
    >>> result = iqr_order_test(deaths["T"], deaths["nodes"], order=[3, 1, 0])
    >>> result.estimates["unrestricted", "range"].tolist()
    [318.0, 354.0, 282.0]
    """
    order, levels = _as_order(order), read_fractions("quantiles", quantiles)
    labels, poset = order.labels, order._poset
    bandwidths = _read_bandwidths(bandwidth, labels)
    sample = read_sample(
        event_durations, groups, event_observed, labels, weights=weights, entry=entry
    )
    table, start_time = from_common_start(risk_table(sample), sample)
    table.refuse_no_events()
    _refuse_unreached(curves.kaplan_meier(table.at_risk, table.events), labels, levels[1])
    by_group = [
        _group_quantiles(table, group, label, levels, bandwidths[group])
        for group, label in enumerate(labels)
    ]
    ends, covariance = map(np.array, zip(*by_group, strict=True))

    ranges, precision = ends @ _RANGE, 1 / (covariance @ _RANGE @ _RANGE)
    ordered = least_squares(precision * ranges, precision, poset.solver())[0]
    equal = np.full(len(labels), np.average(ranges, weights=precision))
    result = chi_bar_result(
        "iqr_order_test",
        float(precision @ (ordered - equal) ** 2),
        level_table(precision[None], poset)[0],
        order=order,
        alternative=ordered_alternative("range", order),
        method="chi-bar",
        quantiles=levels,
        start_time=start_time,
    )
    # The quantiles nearest in Mahalanobis distance that have the fitted range.
    shift = covariance @ _RANGE * precision[:, None]
    fits = {"unrestricted": ranges, "ordered": ordered, "equal": equal}
    columns = [np.column_stack([ends + shift * (x - ranges)[:, None], x]) for x in fits.values()]
    names = pd.MultiIndex.from_product([fits, ["lower", "upper", "range"]])
    result.estimates = pd.DataFrame(np.hstack(columns), label_index(labels), names)
    return result
