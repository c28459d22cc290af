"""Quick checks for data that plainly run against the order.

Each takes the worst of many one-sided comparisons, with a Bonferroni correction. The part
"contradiction" of the calibration study measures their false alarms.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, rel_entr, xlogy

from .arrays import Flags, Floats, Ints, divide
from .runtime.jit import kernel

_FALSE_ALARMS = 0.005  # half of the 1% that we promise, since deviances run high in small samples
_LEAST_SURVIVAL = 1e-12  # late entrants can follow a time that nobody survived
_N_CHECKPOINTS = 6


def is_plain(deviance: Any, n_comparisons: int) -> Any:
    return deviance > ndtri(_FALSE_ALARMS / n_comparisons) ** 2


def _plain_pairs(deviances: Floats, above: Flags) -> list[tuple[int, int]]:
    """Return the (greater, lesser) pairs whose deviances are plain, the plainest first."""
    pairs = np.argwhere(above & is_plain(deviances, above.sum())).tolist()
    return sorted(((a, b) for a, b in pairs), key=lambda pair: -deviances[pair])


def excess_deviances(observed: Floats, expected: Floats) -> Floats:
    """Return each pair's deviance from sharing its events fairly, if the first has too many."""
    fair = expected[:, None] * divide(observed + observed[:, None], expected + expected[:, None])
    terms = 2 * xlogy(observed[:, None], divide(observed[:, None], fair))
    return np.asarray((terms + terms.T) * (observed[:, None] > fair))


def reversed_counts(observed: Floats, expected: Floats, above: Flags) -> list[tuple[int, int]]:
    """Return the pairs in which the greater group has plainly too many of the events."""
    return _plain_pairs(excess_deviances(observed, expected), above)


def reversed_estimates(values: Floats, covariance: Floats, above: Flags) -> tuple[int, int] | None:
    """Return the (greater, lesser) pair in which the greater's normal estimate is plainly lower."""
    variances = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    deviances = divide(np.maximum(values - values[:, None], 0.0) ** 2, variances)
    return next(iter(_plain_pairs(deviances, above)), None)


class Reversal(NamedTuple):
    """A greater group's survival over some columns is plainly below a lesser group's."""

    deviance: float
    greater: int
    lesser: int
    columns: slice
    survivals: Floats  # the greater's, then the lesser's


@kernel
def _binomial_samples(
    at_risk: Floats, events: Floats, edges: Ints, sums: Floats, survivals: Floats, sizes: Floats
) -> None:
    """Write each group's survival from the first edge to each later one, and its effective size.

    The size is the harmonic mean of Y / S(t-), weighted by the steps of 1 / S as in Greenwood's
    sum. Without censoring or late entry that is the group's subjects.
    """
    survival, reciprocal, weight = sums[0], sums[1], sums[2]
    for group in range(len(events)):
        survival[group] = 1.0
    pooled_survival = 1.0
    for block in range(len(edges) - 1):
        for time in range(edges[block], edges[block + 1]):
            pooled_events = pooled_at_risk = 0.0
            for group in range(len(events)):
                pooled_events += events[group, time]
                pooled_at_risk += at_risk[group, time]
            hazard = pooled_events / pooled_at_risk
            greenwood_step = hazard / pooled_survival
            pooled_survival = max(pooled_survival * (1 - hazard), _LEAST_SURVIVAL)
            for group in range(len(events)):
                if at_risk[group, time] > 0:
                    per_subject = survival[group] / at_risk[group, time]
                    reciprocal[group] += greenwood_step * per_subject
                    weight[group] += greenwood_step
                    survival[group] -= events[group, time] * per_subject
        for group in range(len(events)):
            survivals[block, group] = max(survival[group], 0.0)
            sizes[block, group] = weight[group] / reciprocal[group]


def _worst_reversal(
    at_risk: Floats, events: Floats, above: Flags, scale: Floats, edges: Ints
) -> Reversal:
    survivals, sizes = np.empty((2, len(edges) - 1, len(above)))
    _binomial_samples(at_risk, events, edges, np.zeros((3, len(above))), survivals, sizes)
    # These are indexed [block, greater, lesser].
    low, high = survivals[:, :, None], survivals[:, None]
    m, n = (scale * sizes)[:, :, None], (scale * sizes)[:, None]
    with np.errstate(invalid="ignore"):
        pooled = (m * low + n * high) / (m + n)
        both: Any = 2 * sum(
            size * (rel_entr(share, pooled) + rel_entr(1 - share, 1 - pooled))
            for size, share in ((m, low), (n, high))
        )
    # Past its follow-up a curve is only an upper bound, so it cannot be too high.
    is_followed = (at_risk[:, edges[1:] - 1] > 0).T[:, None]
    deviances = np.where(above & (low < high) & is_followed & np.isfinite(both), both, 0.0)
    block, greater, lesser = map(int, np.unravel_index(deviances.argmax(), deviances.shape))
    columns = slice(int(edges[0]), int(edges[block + 1]))
    return Reversal(deviances.max(), greater, lesser, columns, survivals[block, [greater, lesser]])


def reversed_survival(
    at_risk: Floats, events: Floats, above: Flags, scale: Floats, is_conditional: bool
) -> Reversal | None:
    """Compare the Kaplan-Meier curves at a few times; if `is_conditional`, from halfway on too.

    `scale` is the number of subjects that a unit of each group's weight is worth.
    """
    if events.size == 0:
        return None
    edges = np.arange(_N_CHECKPOINTS + 1) * events.shape[1] // _N_CHECKPOINTS
    starts = (edges, edges[_N_CHECKPOINTS // 2 :]) if is_conditional else (edges,)
    counts = np.ascontiguousarray(at_risk), np.ascontiguousarray(events)
    worst = max(
        (_worst_reversal(*counts, above, scale, x) for x in starts), key=lambda x: x.deviance
    )
    n_comparisons = int(above.sum()) * sum(len(checked) - 1 for checked in starts)
    return worst if is_plain(worst.deviance, n_comparisons) else None
