"""The likelihood ratio test of equal against ordered hazards."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._core.hazard.conditional_null import conditional_null
from .._core.hazard.mle import deviances
from .._core.isotonic.level_probabilities import summed_mixture
from .._input.bins import read_bins
from .._input.options import read_choice, read_resampler, read_window
from .._input.sample import read_sample
from .._tables.hazard_times import binned_table, informative
from .._tables.risk_table import RiskTable
from .._warn import warn
from ..order import Order, _as_order
from ._details import Details, ordered_alternative
from ._nulls import chi_bar_result, simulated_result, warn_if_sparse
from .result import OrderTestResult

__all__ = ["hazard_order_test"]


def _warn_if_chi_bar_misleads(table: RiskTable, method: str) -> None:
    hazard = table.events.sum(axis=0) / table.at_risk.sum(axis=0)
    expected = np.array([table.at_risk * hazard, table.at_risk * (1 - hazard)])
    instead = "Use the default method='conditional', or fewer bins."
    warn_if_sparse(expected[:, table.at_risk > 0], method, instead)
    if method == "chi-bar-equal":
        fewest = np.where(table.at_risk > 0, table.at_risk, np.inf).min(axis=0)
        if np.median(table.at_risk.max(axis=0) / fewest) > 4:
            warn(
                "method='chi-bar-equal' assumes groups of similar size, but the numbers at risk "
                "differ by more than a factor of four. Use method='chi-bar' or the default."
            )


def hazard_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    method: str = "conditional",
    bins: int | Iterable[float] | None = None,
    window: tuple[float | None, float | None] | None = None,
    strata: Any = None,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test equal hazards against ordered ones.

    The statistic Q sums, over the event times, twice the log likelihood ratio of ordered to equal
    hazards. A small p-value rejects equality in the order's direction. It does not show that the
    order holds; see `order_violation_test`.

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
    method : {"conditional", "chi-bar", "chi-bar-equal"}, default "conditional"
        ``"conditional"`` keeps the risk sets and redraws which groups the events fall in. The
        others are the paper's limits, with the numbers at risk or equal numbers as weights. They
        need many events per time, and warn otherwise.
    bins : int or sequence, optional
        Group the times first: the edges of intervals (a, b], or a number of intervals with about
        equal events. This can bias the test when censoring differs between groups.
    window : (start, end), optional
        The closed range of event times to use; either end may be None. With `bins`, an interval
        counts if its right edge is inside.
    strata : array-like or DataFrame, optional
        Compare groups only within these strata.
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

    References
    ----------
    Dykstra, R., Kochar, S. and Robertson, T. (1991). Statistical inference for uniform stochastic
    ordering in several populations. Annals of Statistics 19, 870-888.

    Examples
    --------
    >>> from lifelines_order import hazard_order_test, load_oropharynx
    >>> df = load_oropharynx()
    >>> result = hazard_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> round(result.test_statistic, 2), result.p_value < 0.02
    (164.34, True)
    """
    order, resampler = _as_order(order), read_resampler(n_resamples, rng, n_jobs, show_progress)
    read_choice("method", method, ("conditional", "chi-bar", "chi-bar-equal"))
    edges, limits = read_bins(bins), read_window(window)
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        order,
        weights=weights,
        entry=entry,
        strata=strata,
    )
    order = sample.order
    table, poset = informative(binned_table(sample, edges), limits), order._poset
    observed = float(deviances(table.at_risk, table.events.T[None], poset, False).sum())
    details = Details(
        order=order,
        alternative=ordered_alternative("hazard", order, "<="),
        method=method,
        bins=edges,
        n_strata=sample.n_strata,
        window=(float(table.times.min()), float(table.times.max())),
    )
    if method == "conditional":
        draws = conditional_null(table.at_risk, table.events, poset, False, resampler)
        return simulated_result("hazard_order_test", observed, draws, details)
    _warn_if_chi_bar_misleads(table, method)
    mixture = summed_mixture(table.at_risk, poset, equal_weights=method == "chi-bar-equal")
    return chi_bar_result("hazard_order_test", observed, mixture, details)
