"""The Aalen-Johansen incidence of one cause. `events` counts all causes, `competing` the others."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .curves import hazards_of, kaplan_meier, with_start


def gray_risk_sets(at_risk: Floats, events: Floats, competing: Floats) -> tuple[Floats, Floats]:
    """Return Y (1 - F(t-)) / S(t-), and the cause's events.

    That is Y, plus those who had a competing event and would still be followed. Once S is 0 the
    incidence is known for good, so they all stay.
    """
    before = with_start(kaplan_meier(at_risk, events), 1.0)[:, :-1]
    is_open = before > 0
    other_incidence = np.cumsum(before * hazards_of(at_risk, competing), axis=1)
    scale = hazards_of(before, at_risk)
    for group in np.flatnonzero(~is_open[:, -1]):
        n_open = np.count_nonzero(is_open[group])
        scale[group, n_open:] = scale[group, n_open - 1]
    risk_sets = at_risk * is_open + scale * with_start(other_incidence, 0.0)[:, :-1]
    return risk_sets, (events - competing) * is_open


class _Terms(NamedTuple):
    """An event at t moves the later F(u) in proportion to own + (F(t) - F(u)) / S(t)."""

    incidence: Floats
    reciprocal: Floats  # 1 / S, and 0 once S is
    own: Floats  # the variance that the cause's events add
    other: Floats


def _terms(at_risk: Floats, events: Floats, competing: Floats) -> _Terms:
    survival = kaplan_meier(at_risk, events)
    jump = hazards_of(at_risk, with_start(survival, 1.0)[:, :-1])

    def variance(count: Floats) -> Floats:
        return np.asarray(jump**2 * count * (1 - hazards_of(at_risk - 1, np.maximum(count - 1, 0))))

    own = events - competing
    reciprocal = hazards_of(survival, np.ones(survival.shape))
    return _Terms(np.cumsum(jump * own, axis=1), reciprocal, variance(own), variance(competing))


def aalen_variance(at_risk: Floats, events: Floats, competing: Floats) -> Floats:
    """Return the variance of the incidence, with ties corrected for as in R's cmprsk."""
    incidence, reciprocal, own, other = _terms(at_risk, events, competing)
    offset = incidence * reciprocal
    constant = np.cumsum(own * (1 + offset) ** 2 + other * offset**2, axis=1)
    linear = np.cumsum(reciprocal * (own * (1 + offset) + other * offset), axis=1)
    square = np.cumsum(reciprocal**2 * (own + other), axis=1)
    return np.maximum(constant - 2 * incidence * linear + incidence**2 * square, 0.0)


def time_lost_variance(
    at_risk: Floats, events: Floats, competing: Floats, widths: Floats
) -> Floats:
    """Return the variance of the area under the incidence, whose steps have these widths."""
    incidence, reciprocal, own, other = _terms(at_risk, events, competing)
    time_left = np.cumsum(widths[::-1])[::-1]
    area_left = np.cumsum((incidence * widths)[:, ::-1], axis=1)[:, ::-1]
    shift = (incidence * time_left - area_left) * reciprocal
    return np.asarray((own * (time_left + shift) ** 2 + other * shift**2).sum(axis=1))
