"""The areas under a fit's curves, and their limits. All are indexed [group, end]."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._core import curves
from .._core.arrays import Flags, Floats, divide
from .._core.intervals.log_log import Limits, exact_at_ends, log_log_limits
from .._core.intervals.ordered import Estimates, block_weights, ordered_limits
from .._core.isotonic.poset import Poset
from .._input.columns import just_above
from .curve_limits import _ratio, subjects_behind
from .fit import Fit

# In benchmarks/study/intervals.py an area's 95% limits cover 0.93 with ten, and 0.86 with five.
_FEWEST_FOR_AREA = 10


def _by_end(of_end: Callable[[float], Floats], ends: Floats) -> Floats:
    return np.column_stack([of_end(end) for end in ends])


def areas(fit: Fit, ends: Floats) -> Floats:
    return _by_end(partial(curves.area_under, fit.survival, fit.times), ends)


def _shares(fit: Fit, whole: Floats, spans: Floats) -> Floats:
    shares = np.divide(whole - fit.origin, spans, out=np.ones(whole.shape), where=spans > 0)
    return np.clip(shares, 0.0, 1.0)


def _ordered_limits(fit: Fit, ends: Floats) -> Limits:
    """Treat the area's share of the time since the start like a survival, as it lies in [0, 1]."""
    free, settings = fit.unrestricted, fit.settings
    spans = np.maximum(ends - fit.origin, 0.0)
    pooled = curves.kaplan_meier(free.at_risk.sum(axis=0), free.events.sum(axis=0))
    null_variance = partial(curves.area_variance, pooled, free.null_variance, fit.times)
    subjects = free.subjects[:, np.maximum(fit.places(ends) - 1, 0)]
    is_known = (just_above(fit.known_until)[:, None] >= ends) & np.isfinite(subjects)
    estimates = Estimates(
        value=_shares(fit, _by_end(free.area, ends), spans),
        variance=divide(_by_end(free.area_variance, ends), spans**2),
        weight=block_weights(_by_end(null_variance, ends), subjects, is_known),
        size=np.where(is_known, np.minimum(subjects, subjects_behind(fit, ends)), 0.0),
    )
    return ordered_limits(estimates, Poset(fit.above), settings.alpha, settings.n_jobs)


def _limits(fit: Fit, ends: Floats) -> Limits:
    free, alpha, whole = fit.unrestricted, fit.settings.alpha, areas(fit, ends)
    spans = np.maximum(ends - fit.origin, 0.0)
    if len(fit.times) == 0:
        lower, upper = np.ones((2, *whole.shape))
    elif fit.settings.ci_method == "ordered":
        lower, upper = _ordered_limits(fit, ends)
    else:
        greenwood = curves.greenwood(free.at_risk, curves.hazards_from_survival(fit.survival))
        variance = _by_end(partial(curves.area_variance, fit.survival, greenwood, fit.times), ends)
        free_variance = _by_end(free.area_variance, ends)
        if free.all_causes is not None:
            variance *= _ratio(free_variance, _by_end(free.greenwood_area_variance, ends))
        # A group that had all its events at once, as a group of one does, shows no spread.
        variance[(free_variance == 0) & (_by_end(free.area, ends) < ends)] = 0.0
        shares = _shares(fit, whole, spans)
        log_variance = divide(variance, (shares * spans) ** 2)
        lower, upper = log_log_limits(shares, log_variance, alpha, fit.is_moved)
    lower, upper = exact_at_ends(Limits(lower, upper), subjects_behind(fit, ends), alpha)
    start = ends - spans
    return Limits(
        np.minimum(start + spans * lower, whole), np.maximum(start + spans * upper, whole)
    )


def area_limits(fit: Fit, ends: Floats) -> Limits:
    """Once a curve has reached 0 they stay as they are, unless it rests on a single subject."""
    whole, (lower, upper) = areas(fit, ends), _limits(fit, ends)
    for group, curve in enumerate(fit.survival):
        last = np.atleast_1d(fit.first_time_at(curve, 0.0))
        if (is_past := ends >= last).any() and subjects_behind(fit, last)[group] > 1:
            final = _limits(fit, last)
            lower[group, is_past] = np.minimum(final.lower[group], whole[group, is_past])
            upper[group, is_past] = np.maximum(final.upper[group], whole[group, is_past])
    return Limits(lower, upper)


def has_rough_area(fit: Fit, ends: Floats) -> Flags:
    """Return which groups need `area_caution`. Until a curve falls, its limits are exact."""
    sizes = np.array([rows.weights.sum() for rows in fit.groups.values()])
    has_fallen = fit.read(fit.survival, 1.0, ends).min(axis=1) < 1
    return np.asarray(has_fallen & (sizes < _FEWEST_FOR_AREA))


def area_caution(fit: Fit) -> str:
    area = "time lost" if fit.is_incidence else "restricted mean"
    return (
        f"The limits of the {area} can be too narrow for a group of under {_FEWEST_FOR_AREA} "
        "subjects."
    )
