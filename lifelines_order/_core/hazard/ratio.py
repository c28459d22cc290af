"""Cox's hazard ratio of two groups, with Efron's ties, from their risk table.

The textbook partial likelihood with one 0/1 covariate. Counts are [2, time].
"""

import math

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats

_MOST_TERMS = 4_000_000  # bounds the memory that large count weights can ask for


def _efron_terms(at_risk: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Return the risk sets that tied events meet in turn, and how many events meet each.

    They are [2, term] and [term]. Of d tied events, turn l = 0, ..., d - 1 meets the risk set less
    l / d of each group's events. Past `_MOST_TERMS` events, neighbouring turns share their middle
    risk set.
    """
    tied = events.sum(axis=0)
    most = tied.max() if tied.sum() <= _MOST_TERMS else max(_MOST_TERMS // len(tied), 16)
    pieces = np.ceil(np.minimum(tied, most)).astype(np.int64)
    if (pieces == 1).all():
        return at_risk, tied
    time = np.repeat(np.arange(len(tied)), pieces)
    turn = np.arange(len(time)) - (np.cumsum(pieces) - pieces)[time]
    gone = (turn + 0.5) / pieces[time] - 0.5 / tied[time]  # l / d, at the piece's middle
    return at_risk[:, time] - gone * events[:, time], (tied / pieces)[time]


def _shared_times(at_risk: Floats, events: Floats) -> tuple[Floats, Floats]:
    shared = np.flatnonzero((at_risk > 0).all(axis=0) & events.any(axis=0))
    return at_risk.take(shared, axis=1), events.take(shared, axis=1)


def least_infinite_ratio(at_risk: Floats, events: Floats, alpha: float) -> float:
    """Return the lower limit of the second group's hazard over the first's, if it has every event.

    That is the ratio r at which the partial likelihood is alpha / 2 of its supremum: the product
    over Efron's terms of r n2 / (n1 + r n2). With rare events it is the exact binomial limit.
    """
    risk_sets, counts = _efron_terms(*_shared_times(at_risk, events))
    odds = risk_sets[0] / risk_sets[1]

    def excess(log_ratio: float) -> float:
        return float(counts @ np.log1p(odds * math.exp(-log_ratio))) + math.log(alpha / 2)

    # If all the odds were equal, the root would be those odds over this.
    divisor = math.expm1(-math.log(alpha / 2) / counts.sum())
    low, high = math.log(odds.min() / divisor / 2), math.log(odds.max() / divisor * 2)
    return math.exp(brentq(excess, low, high))


def log_hazard_ratio(at_risk: Floats, events: Floats) -> tuple[float, float]:
    """Return the second group's log hazard over the first's, and the information about it.

    The estimate is infinite if one group has all the events that both were at risk of, and NaN if
    there are none.
    """
    at_risk, events = _shared_times(at_risk, events)
    first, second = events.sum(axis=1)
    if first == 0 or second == 0:
        return math.nan if first == second else math.copysign(math.inf, second - first), math.nan
    risk_sets, counts = _efron_terms(at_risk, events)
    odds = risk_sets[0] / risk_sets[1]

    def share(log_ratio: float) -> Floats:
        """Return the chance that each term's event is the second group's."""
        return 1 / (1 + odds * math.exp(-log_ratio))

    def score(log_ratio: float) -> float:
        return float(second - counts @ share(log_ratio))

    # At the root the mean share is second / (first + second), so some share is at most that and
    # some at least. The factor of 2 keeps the bracket open when all the odds are equal.
    low = math.log(second / first * odds.min() / 2)
    high = math.log(second / first * odds.max() * 2)
    estimate = brentq(score, low, high)
    fitted = share(estimate)
    return estimate, float(counts @ (fitted * (1 - fitted)))
