"""Tests of a constant against a monotone ratio of two densities or intensities."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy.stats import binom

from .._core.isotonic.level_probabilities import equal_weight_levels, level_table
from .._core.likelihood_ratio.mle import fit_masses
from .._core.likelihood_ratio.resample_null import cells_of, resample_null
from .._core.runtime.resampler import Resampler
from .._input.bins import read_bins
from .._input.errors import NotApplicableError
from .._input.options import read_choice, read_resampler
from .._input.sample import Sample, read_sample, without_empty_levels
from .._tables.hazard_times import binned_table
from .._warn import warn_if_not_maximum
from ..order import Order, _as_two_groups
from ._details import Details
from ._nulls import chi_bar_result, simulated_result, warn_if_sparse
from .result import OrderTestResult

__all__ = ["intensity_ratio_test", "likelihood_ratio_order_test"]


def _test_ratio(
    name: str, sample: Sample, method: str, bins: Any, resampler: Resampler
) -> OrderTestResult:
    read_choice("method", method, ("resample", "chi-bar", "chi-bar-equal", "bound"))
    edges = read_bins(bins)
    if method != "resample" and not sample.observed.all():
        raise NotApplicableError(
            f"method={method!r} needs uncensored data, but {np.count_nonzero(~sample.observed):,} "
            "rows are censored. Use the default method='resample'."
        )
    table = binned_table(sample, edges)
    table.refuse_no_events()
    if not table.at_risk[:, 0].all():
        raise NotApplicableError(
            f"All of {sample.labels[table.at_risk[:, 0].argmin()]!r} is censored before the first "
            "event, so there is nothing to compare."
        )
    _, observed, gap = fit_masses(table.at_risk, table.events)
    warn_if_not_maximum(gap)
    order, of = sample.order, "intensity" if name.startswith("intensity") else "density"
    first, second = order.labels
    alternative = f"{of} ratio of {first} to {second} rises with time"
    details = Details(order=order, alternative=alternative, method=method, bins=edges)
    if method == "resample":
        draws = resample_null(table.at_risk, table.events, resampler)
        return simulated_result(name, observed, draws, details)

    pooled = np.sum(cells_of(table.at_risk, table.events), axis=(0, 1))
    pooled = pooled[pooled > 0]
    expected = np.outer(sample.sizes, pooled) / pooled.sum()
    warn_if_sparse(expected, method, "Use the default method='resample', or fewer bins.")
    if method == "chi-bar":
        mixture = level_table(pooled[None], None)[0]
    elif method == "chi-bar-equal":
        mixture = equal_weight_levels(len(pooled))
    else:
        mixture = binom.pmf(np.arange(len(pooled)), len(pooled) - 1, 0.5)
    return chi_bar_result(name, observed, mixture, details)


def likelihood_ratio_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    method: str = "resample",
    bins: int | Iterable[float] | None = None,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test two equal distributions against a density ratio that rises with time.

    The statistic is twice the log likelihood ratio of `LikelihoodRatioOrderFitter`'s estimate to
    the pooled one.

    Parameters
    ----------
    event_durations : array-like
        How long each subject was followed.
    groups : array-like or DataFrame
        Each row's label.
    event_observed : array-like, optional
        1 or True for an event, 0 or False for censoring. By default all are events.
    order : sequence or Order
        The two groups, longer-lived first.
    weights : array-like, optional
        How many subjects each row stands for, in whole numbers.
    entry : array-like, optional
        Late entry is refused.
    method : {"resample", "chi-bar", "chi-bar-equal", "bound"}, default "resample"
        ``"resample"`` permutes the labels or, with censoring, draws lifetimes from the pooled
        Kaplan-Meier curve and censoring times from each group's own. The others are the paper's
        limits (35), its equal-weights form and the conservative (36). They need a few well-filled
        categories and no censoring.
    bins : int or sequence, optional
        Group the times first: the edges of intervals (a, b], or a number of intervals with about
        equal events. This can bias the test when censoring differs between groups.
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
    Dykstra, R., Kochar, S. and Robertson, T. (1995). Inference for likelihood ratio ordering in
    the two-sample problem. Journal of the American Statistical Association 90, 1034-1040.

    Examples
    --------
    >>> from lifelines_order import likelihood_ratio_order_test, load_insulin
    >>> df = load_insulin()
    >>> result = likelihood_ratio_order_test(
    ...     df["level"], df["hypoglycemia"], order=["present", "absent"], weights=df["count"]
    ... )
    >>> round(result.test_statistic, 3)
    9.703
    """
    order = _as_two_groups(without_empty_levels(order, groups), "The likelihood ratio order")
    resampler = read_resampler(n_resamples, rng, n_jobs, show_progress)
    sample = read_sample(
        event_durations, groups, event_observed, order, weights=weights, entry=entry
    )
    sample.refuse_late_entry("The likelihood ratio order")
    name = "likelihood_ratio_order_test"
    return _test_ratio(name, sample, method, bins, resampler)


def intensity_ratio_test(
    event_times: Any,
    groups: Any,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    method: str = "resample",
    bins: int | Iterable[float] | None = None,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test a constant against a rising ratio of two Poisson processes' intensities.

    Both must be observed over the same period. The test is conditional on their counts, so it says
    nothing about which process has more events.

    Parameters
    ----------
    event_times : array-like
        When each event happened, from the start of observation.
    groups : array-like
        The process that each event belongs to.
    order : sequence or Order
        The two processes; the one whose intensity gains comes first.
    weights, method, bins, n_resamples, rng, n_jobs, show_progress
        As in `likelihood_ratio_order_test`.

    Returns
    -------
    OrderTestResult

    Examples
    --------
    >>> from lifelines_order import intensity_ratio_test
    >>> times, machine = [6, 7, 8, 9, 1, 2, 3, 4], ["old"] * 4 + ["new"] * 4
    >>> intensity_ratio_test(times, machine, order=["old", "new"]).p_value < 0.02
    True
    """
    order = _as_two_groups(without_empty_levels(order, groups), "The intensity ratio")
    resampler = read_resampler(n_resamples, rng, n_jobs, show_progress)
    sample = read_sample(event_times, groups, None, order, weights=weights, name="event_times")
    return _test_ratio("intensity_ratio_test", sample, method, bins, resampler)
