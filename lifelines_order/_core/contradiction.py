"""Quick checks for data that plainly run against the order.

Each takes the worst of many one-sided comparisons, with a Bonferroni correction. The part
"contradiction" of the calibration study measures their false alarms.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, xlogy

from .arrays import Flags, Floats, Ints, divide
from .hazard.mle import binomial_deviance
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

    greater: int
    lesser: int
    columns: slice
    greater_survival: float
    lesser_survival: float


@kernel
def _compare_survival(
    at_risk: Floats,
    events: Floats,
    above: Flags,
    scale: Floats,
    edges: Ints,
    own: Floats,
    out: Floats,
) -> None:
    """Compare survival from the first edge to each later one, and keep the worst case in `out`.

    A group counts as a binomial sample. Its size is the harmonic mean of Y / S(t-), weighted by the
    steps of 1 / S as in Greenwood's sum. Without censoring or late entry that is its subjects.
    """
    survival, reciprocal, weight = own[0], own[1], own[2]
    for group in range(len(above)):
        survival[group], reciprocal[group], weight[group] = 1.0, 0.0, 0.0
    pooled_survival = 1.0
    for block in range(1, len(edges)):
        for time in range(edges[block - 1], edges[block]):
            pooled_events = pooled_at_risk = 0.0
            for group in range(len(above)):
                pooled_events += events[group, time]
                pooled_at_risk += at_risk[group, time]
            hazard = pooled_events / pooled_at_risk
            greenwood_step = hazard / pooled_survival
            pooled_survival = max(pooled_survival * (1 - hazard), _LEAST_SURVIVAL)
            for group in range(len(above)):
                if at_risk[group, time] > 0:
                    per_subject = survival[group] / at_risk[group, time]
                    reciprocal[group] += greenwood_step * per_subject
                    weight[group] += greenwood_step
                    survival[group] -= events[group, time] * per_subject
        last = edges[block] - 1
        for greater in range(len(above)):
            for lesser in range(len(above)):
                low, high = max(survival[greater], 0.0), survival[lesser]
                # Past its follow-up a curve is only an upper bound, so it cannot be too high.
                if above[greater, lesser] and low < high and at_risk[lesser, last] > 0:
                    m = scale[greater] * weight[greater] / reciprocal[greater]
                    n = scale[lesser] * weight[lesser] / reciprocal[lesser]
                    pooled = (m * low + n * high) / (m + n)
                    deviance = binomial_deviance(m * low, m * (1 - low), low, pooled)
                    deviance += binomial_deviance(n * high, n * (1 - high), high, pooled)
                    if deviance > out[0]:
                        out[0], out[1], out[2], out[3] = deviance, greater, lesser, edges[0]
                        out[4], out[5], out[6] = edges[block], low, high


def reversed_survival(
    at_risk: Floats, events: Floats, above: Flags, scale: Floats, is_conditional: bool
) -> Reversal | None:
    """Compare the Kaplan-Meier curves at a few times; if `is_conditional`, from halfway on too.

    `scale` is the number of subjects that a unit of each group's weight is worth.
    """
    edges = np.arange(_N_CHECKPOINTS + 1) * events.shape[1] // _N_CHECKPOINTS
    starts = (edges, edges[_N_CHECKPOINTS // 2 :]) if is_conditional else (edges,)
    counts, worst = (np.ascontiguousarray(at_risk), np.ascontiguousarray(events)), np.zeros(7)
    for checked in starts:
        _compare_survival(*counts, above, scale, checked, np.empty((3, len(above))), worst)
    n_comparisons = int(above.sum()) * sum(len(checked) - 1 for checked in starts)
    if not is_plain(worst[0], n_comparisons):
        return None
    greater, lesser, start, stop = worst[1:5].astype(np.int64).tolist()
    return Reversal(greater, lesser, slice(start, stop), worst[5], worst[6])
