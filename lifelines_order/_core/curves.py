"""Kaplan-Meier arithmetic, and the rules that every restricted curve shares.

Arrays are [group, time], or have time as their last axis. At each event time n are at risk, d have
an event, and the hazard is h = d / n. The curve is Kaplan and Meier's product of 1 - h, and its
variance is Greenwood's; the rules for restricted curves, from `obeys` on, are ours.
"""

import numpy as np
from scipy.special import xlog1py, xlogy

from .arrays import Flags, Floats, divide
from .isotonic.poset import Poset

# A curve within this of a level has reached it: a product of factors can round to just above.
_LEVEL_TOLERANCE = 1e-11
_ROUND_LEVELS = 3000  # thousandths and thirds


def product_limit(hazards: Floats) -> Floats:
    survival = 1 - hazards
    return np.cumprod(survival, axis=-1, out=survival)


def kaplan_meier(at_risk: Floats, events: Floats) -> Floats:
    return product_limit(divide(events, at_risk))


def with_start(values: Floats, first: float) -> Floats:
    """Put the value before the first time in front of each curve."""
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values], axis=-1)


def hazards_from_survival(survival: Floats) -> Floats:
    """Return h = 1 - S(t) / S(t-), and 0 once the curve is 0."""
    before = with_start(survival, 1.0)[..., :-1]
    return divide(before - survival, before)


def greenwood(at_risk: Floats, hazards: Floats) -> Floats:
    """Return the variance of log S, the running sum of h / (n (1 - h)) = d / (n (n - d)).

    A time with no survivor is left out: S is 0 from then on, and so is S² times this sum.
    """
    return np.cumsum(divide(hazards, at_risk * (1 - hazards)), axis=-1)


def nelson_aalen_variance(at_risk: Floats, hazards: Floats) -> Floats:
    """Return the running sum of h (1 - h) / n, the binomial variance of each d / n."""
    return np.cumsum(divide(hazards * (1 - hazards), at_risk), axis=-1)


def null_variance(at_risk: Floats, events: Floats) -> Floats:
    """Return the variance of each log Kaplan-Meier curve when the groups are equal."""
    # Greenwood's sum, with the pooled h / (1 - h) over each group's own n.
    pooled = events.sum(axis=0)
    odds = divide(pooled, at_risk.sum(axis=0) - pooled)
    return np.cumsum(divide(odds, at_risk), axis=1)


def step_widths(times: Floats, end: float) -> Floats:
    """Return how long each time's value holds before `end`."""
    edges = np.append(np.minimum(times, end), end)
    return edges[1:] - edges[:-1]


def area_under(survival: Floats, times: Floats, end: float) -> Floats:
    """Return the area from 0 to `end`. Taking off what is lost keeps a curve of 1 exact."""
    return np.asarray(end - (1 - survival) @ step_widths(times, end))


def area_variance(survival: Floats, log_variance: Floats, times: Floats, end: float) -> Floats:
    """Return the variance of `area_under`, from that of the log survival."""
    # An error in log(1 - h) at t scales all the area after t, and the errors are uncorrelated. So
    # the variance is the sum of (area from t to the end)² times the step in the variance of log S.
    area_left = np.cumsum((survival * step_widths(times, end))[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray((area_left**2 * np.diff(log_variance, prepend=0.0)).sum(axis=-1))


def log_likelihood(at_risk: Floats, events: Floats, hazards: Floats) -> float:
    """Return the sum of d log h + (n - d) log(1 - h), with 0 log 0 = 0."""
    return float((xlogy(events, hazards) + xlog1py(at_risk - events, -hazards)).sum())


def first_reaching(survival: Floats, levels: Floats | float) -> np.ndarray:
    """Return where a falling curve first is at or below each level; its length if it never is."""
    return np.asarray(np.searchsorted(-survival, -np.asarray(levels) * (1 + _LEVEL_TOLERANCE)))


def snap_to_round_levels(survival: Floats) -> Floats:
    """Make 0.5000000000000001 one half, in place, so that lifelines finds the same quantiles."""
    for curve in survival:
        nearest = np.rint(curve * _ROUND_LEVELS) / _ROUND_LEVELS
        np.copyto(curve, nearest, where=np.abs(curve - nearest) <= _LEVEL_TOLERANCE * nearest)
    return survival


def obeys(values: Floats, poset: Poset) -> bool:
    """Say whether each group's values are at least those of its lessers."""
    # The covers imply the other pairs. The allowance is a few dozen roundings of a probability.
    pairs = zip(*np.nonzero(poset.covers), strict=True)
    return all((values[greater] >= values[lesser] - 1e-14).all() for greater, lesser in pairs)


def is_past_follow_up(at_risk: Floats) -> Flags:
    """Flag the times after a group's last with anybody at risk. A gap before that is not."""
    is_empty = at_risk == 0
    for flags in is_empty:
        if not flags.all():
            flags[: len(flags) - flags[::-1].argmin()] = False
    return np.asarray(is_empty)


def is_outside_likelihood(at_risk: Floats, events: Floats) -> Flags:
    """Flag the survival values that the likelihood leaves free: nobody fails, leaves or enters."""
    # S(t) enters the likelihood through the events at t and at the next time, and through those
    # who leave or enter between them.
    following = np.pad((at_risk - events)[:, 1:], ((0, 0), (0, 1)))
    quiet = (events == 0) & (np.pad(events[:, 1:], ((0, 0), (0, 1))) == 0)
    return np.asarray(quiet & (at_risk == following))


def carry_forward(survival: Floats, is_free: Flags, poset: Poset) -> Floats:
    """Hold each curve level where it is free, but below the greater curves.

    This also removes the rounding by which a solver's curves may rise or cross.
    """
    for group in poset.descending:
        curve = survival[group]
        curve[is_free[group]] = 1.0
        for greater in np.flatnonzero(poset.covers[:, group]):
            np.minimum(curve, survival[greater], out=curve)
        if (curve[1:] > curve[:-1]).any():
            np.minimum.accumulate(curve, out=curve)
    return np.clip(survival, 0.0, 1.0, out=survival)


def raise_to_kaplan_meier(survival: Floats, unrestricted: Floats, poset: Poset) -> Floats:
    """Undo any drop below Kaplan-Meier that no greater group forces."""
    for group in poset.descending:
        ceiling = unrestricted[group]
        for greater in np.flatnonzero(poset.covers[:, group]):
            ceiling = np.minimum(ceiling, survival[greater])
        np.maximum(survival[group], ceiling, out=survival[group])
    return survival


def raise_to_order(hazards: Floats, poset: Poset) -> Floats:
    """Raise each group's hazards, in place, to those of the greater groups."""
    for group in poset.descending:
        for greater in np.flatnonzero(poset.covers[:, group]):
            np.maximum(hazards[group], hazards[greater], out=hazards[group])
    return hazards


def least_hazards_unfollowed(hazards: Floats, at_risk: Floats, poset: Poset) -> Floats:
    """Give a group with nobody at risk the least hazard that the order allows."""
    return raise_to_order(np.where(at_risk > 0, np.clip(hazards, 0.0, 1.0), 0.0), poset)
