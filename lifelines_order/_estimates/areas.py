"""The areas under a fit's curves, and their limits. All are indexed [group, end]."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._core import curves
from .._core.arrays import Floats, divide
from .._core.intervals import beta_product
from .._core.intervals.beta_product import Openings, Steps
from .._core.intervals.log_log import Limits
from .._core.intervals.ordered import Estimates, block_weights, ordered_limits
from .._core.isotonic.poset import Poset
from .._input.columns import just_above
from .curve_limits import subjects_behind
from .fit import Fit
from .robust import area_inflation, lacks_limits

# An area's "ordered" limits are normal ones. On the designs of benchmarks/study/intervals.py they
# cover 0.92 in groups of ten, and would cover 0.84 in groups of five.
_FEWEST_TO_BORROW = 10


def _by_end(of_end: Callable[[float], Floats], ends: Floats) -> Floats:
    return np.column_stack([of_end(end) for end in ends])


def areas(fit: Fit, ends: Floats) -> Floats:
    return _by_end(partial(curves.area_under, fit.survival, fit.times), ends)


def _openings(fit: Fit, group: int, ends: Floats) -> Iterator[Openings]:
    """Yield, for each end, the start and the censoring times with the risk set just after each."""
    rows = fit.groups[group].weighted
    censorings = rows.net_censorings()[0]
    times = np.append(fit.origin, censorings[censorings > fit.origin])
    just_after = rows.at_risk(times, from_start=False)
    per_subject, settled = fit.unrestricted.risk_set_factors(group, times)
    event_times = fit.unrestricted.counts.times
    following = np.append(event_times, np.inf)[np.searchsorted(event_times, times, "right")]
    for end in ends:
        at_risk = just_after
        if rows.entry is not None:
            # The start can be a group's first entry. One subject would then stand for them all,
            # however many join before any event. So take the mean up to the next event, if more.
            at_risk = np.maximum(at_risk, rows.mean_at_risk(times, np.minimum(following, end)))
        yield Openings(times, per_subject * at_risk + settled)


def _beta_limits(fit: Fit, group: int, ends: Floats, factors: Floats) -> Floats:
    """Return one group's limits, as [side, end]. Its counts are divided by each end's factor."""
    # The events are n times the restricted hazards.
    hazards = curves.hazards_from_survival(fit.survival[group])
    drops = hazards > 0
    times, at_risk = fit.times[drops], fit.unrestricted.at_risk[group, drops]
    limits = []
    for end, factor, openings in zip(ends, factors, _openings(fit, group, ends), strict=True):
        steps = Steps(times, at_risk / factor, hazards[drops])
        openings = openings._replace(at_risk=openings.at_risk / factor)
        limits.append(beta_product.area_limits(steps, openings, end, fit.settings.alpha))
    return np.transpose(limits)


def _ordered_limits(fit: Fit, ends: Floats) -> Limits:
    """Treat the area's share of the time since the start like a survival, as it lies in [0, 1]."""
    free, settings = fit.unrestricted, fit.settings
    spans = np.maximum(ends - fit.origin, 0.0)
    shares = 1 - divide(ends - _by_end(free.area, ends), spans)
    pooled = curves.kaplan_meier(free.at_risk.sum(axis=0), free.events.sum(axis=0))
    null_variance = partial(curves.area_variance, pooled, free.null_variance, fit.times)
    subjects = free.subjects[:, np.maximum(fit.places(ends) - 1, 0)]
    is_known = (just_above(fit.known_until)[:, None] >= ends) & np.isfinite(subjects)
    estimates = Estimates(
        value=np.clip(shares, 0.0, 1.0),
        variance=divide(_by_end(free.area_variance, ends), spans**2),
        weight=block_weights(_by_end(null_variance, ends), subjects, is_known),
        size=np.where(is_known, np.minimum(subjects, subjects_behind(fit, ends)), 0.0),
    )
    limits = ordered_limits(estimates, Poset(fit.above), settings.alpha, settings.n_jobs)
    return Limits(*(ends - spans * (1 - side) for side in limits))


def area_limits(fit: Fit, ends: Floats) -> Limits:
    borrows = fit.settings.ci_method == "ordered" and len(fit.times) > 0
    whole, factors = areas(fit, ends), area_inflation(fit, ends)
    lower, upper = _ordered_limits(fit, ends) if borrows else np.empty((2, *whole.shape))
    for group, rows in fit.groups.items():
        if lacks_limits(fit)[group]:
            lower[group] = upper[group] = np.nan
        elif not borrows or rows.weights.sum() - rows.n_cuts < _FEWEST_TO_BORROW:
            lower[group], upper[group] = _beta_limits(fit, group, ends, factors[group])
    return Limits(np.minimum(lower, whole), np.maximum(upper, whole))
