"""Log-log limits for one curve at a time. Arrays are [group, time].

These are lifelines' "exponential Greenwood" limits. The rules for curves that the order has moved
are ours.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..curves import is_past_follow_up
from ..isotonic.poset import Poset

# (log S) ** 2 / variance counts the events behind a drop. One real event among n gives
# n (n - 1) log(1 - 1 / n) ** 2, which is least, 0.961, at n = 2.
_ONE_EVENT = 0.96
_NEGLIGIBLE_DROP = 1e-9  # a solver's rounding


class Limits(NamedTuple):
    lower: Floats
    upper: Floats


def critical_z(alpha: float) -> float:
    return float(ndtri(1 - alpha / 2))


def log_log_limits(survival: Floats, log_variance: Floats, alpha: float, pooled: bool) -> Limits:
    """Return lifelines' limits, unless the curves are `pooled`.

    A pooled curve can drop by a fraction of an event, for which the lower limit would plunge. It
    gets the limit of one whole event among as many subjects.
    """
    z = critical_z(alpha)
    with np.errstate(all="ignore"):
        # With H = -log S, log H has standard error sqrt(var log S) / H. So H lies between
        # H / stretch and H x stretch.
        hazard = -np.log(survival)
        stretch = np.exp(z * np.sqrt(log_variance) / hazard)
        # A curve that fell only while nobody in its group was at risk has no data behind it.
        stretch[log_variance == 0] = np.inf
        stretch[(survival == 1) | (survival == 0)] = 1.0
        most = hazard * stretch
        if pooled:
            # One event among n has H and sqrt(variance) near 1 / n, and so a limit of exp(z) / n.
            # For a fraction of an event, variance / H is still 1 / n.
            is_fraction = hazard**2 < _ONE_EVENT * log_variance
            np.minimum(most, np.exp(z) * log_variance / hazard, out=most, where=is_fraction)
        lower, upper = np.exp(-most), np.exp(-hazard / stretch)
    return Limits(np.minimum(lower, survival), np.maximum(upper, survival))


def exact_at_ends(limits: Limits, subjects: Floats, alpha: float) -> Limits:
    """Give Clopper and Pearson's limit to intervals that have no width, at 1 or at 0."""
    with np.errstate(divide="ignore"):
        # The chance p at which all n subjects fare alike with probability p ** n = alpha / 2.
        all_alike = (alpha / 2) ** (1 / subjects)
    return Limits(
        np.where(limits.lower == 1, all_alike, limits.lower),
        np.where(limits.upper == 0, 1 - all_alike, limits.upper),
    )


def restricted_limits(
    survival: Floats, log_variance: Floats, at_risk: Floats, poset: Poset, alpha: float
) -> Limits:
    """Return limits that fall in time, for curves that the order has moved.

    Where it drags down a curve that nobody is at risk on, the curve is only an upper bound.
    """
    lower, upper = log_log_limits(survival, log_variance, alpha, pooled=True)
    drops = np.diff(survival, axis=1, prepend=1.0) < -_NEGLIGIBLE_DROP
    is_unseen = drops & (at_risk == 0)
    lower[is_unseen] = 0.0
    is_dragged = np.logical_or.accumulate(is_unseen & is_past_follow_up(at_risk), axis=1)
    for group in poset.descending:
        dragged = is_dragged[group]
        if dragged.any():
            # It is then as uncertain as the curves that drag it.
            ceiling = upper[poset.above[:, group]][:, dragged].min(axis=0, initial=1.0)
            upper[group, dragged] = np.maximum(upper[group, dragged], ceiling)
        np.minimum.accumulate(upper[group], out=upper[group])
    return Limits(np.minimum.accumulate(lower, axis=1), np.maximum(upper, survival))
