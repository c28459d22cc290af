"""When chi-bar-squared can stand in for the hazard statistic's terms, and what it misses.

The limit is (3.8) of Dykstra, Kochar and Robertson (1991). The rule for using it and the correction
are ours. Counts are [group, time].
"""

import math

import numpy as np

from ..arrays import Flags, Floats
from ..isotonic.engine import least_squares
from ..isotonic.poset import Poset
from ..runtime.threads import slices

_FEWEST_TIMES = 50  # fewer are quick to redraw
_LEAST_VARIANCE = 30  # so that no term's mean is off by more than about 1 / 180
# Draws per time, times the counts' variance. The correction's own noise is then about 0.003 of the
# sum's standard deviation.
_DRAWS_BY_VARIANCE = 200_000
_FEWEST_DRAWS = 32
_CELLS_PER_BATCH = 25_000  # bounds the memory


def _least_variance(at_risk: Floats, hazard: Floats) -> Floats:
    return np.asarray(np.where(at_risk > 0, at_risk, np.inf).min(axis=0) * hazard * (1 - hazard))


def is_asymptotic(at_risk: Floats, events: Floats) -> Flags:
    """Flag the times at which every group's count has a large variance v.

    After `skewness_correction` a term's mean is off by about 1 / (6 v). The budget keeps the total
    near a hundredth of the sum's standard deviation.
    """
    variance = _least_variance(at_risk, events.sum(axis=0) / at_risk.sum(axis=0))
    times = np.argsort(-variance, kind="stable")[: np.count_nonzero(variance > _LEAST_VARIANCE)]
    # The sum's deviation is about the root of the number of times, and 0.1 / 6 is the budget.
    times = times[np.cumsum(1 / variance[times]) <= 0.1 * math.sqrt(len(times))]
    flags = np.zeros(len(variance), np.bool_)
    flags[times] = len(times) >= _FEWEST_TIMES
    return flags


def skewness_correction(
    at_risk: Floats, events: Floats, poset: Poset, seed: tuple[int, ...]
) -> tuple[float, float]:
    """Return what the counts' skewness adds to the mean and the variance of the summed terms.

    Let x be the centred hazards, normal with precisions v = n h (1 - h), and y their isotonic fit.
    To first order the deviance is sum v y^2 - (1 - 2h) sum v y^3 / 3, and the binomial density is
    the normal one times 1 + (1 - 2h) sum (v x^3 / 6 - x / 2). Both corrections are estimated from
    draws of x. They shrink as v grows, and so does the number of draws.
    """
    generator, solver = np.random.default_rng(seed), poset.solver()
    hazard = events.sum(axis=0) / at_risk.sum(axis=0)
    n_draws = _DRAWS_BY_VARIANCE * np.mean(1 / _least_variance(at_risk, hazard))
    n_draws = max(math.ceil(n_draws), _FEWEST_DRAWS)
    shift = extra = 0.0
    for times in slices(len(hazard), _CELLS_PER_BATCH // (n_draws * poset.size)):
        h = hazard[times, None]
        v = (at_risk[:, times].T * h * (1 - h))[:, None]  # [time, 1, group]
        # v x, as [time, draw, group], and then centred on the pooled hazard.
        totals = generator.standard_normal((len(h), n_draws, poset.size)) * np.sqrt(v)
        totals -= v * (np.einsum("trg->tr", totals) / v.sum(axis=2))[..., None]
        x, y = totals / np.where(v > 0, v, 1.0), -least_squares(-totals, v, solver)[0]
        squares = np.einsum("trg,trg->tr", totals, y)  # sum v y^2, their (3.6)
        squares -= squares.mean(axis=1, keepdims=True)
        cubes = (1 - 2 * h) * np.einsum("trg,trg,trg->tr", totals, y, y) / 3
        tilt = (1 - 2 * h) * np.einsum("trg,trg->tr", totals * x / 6 - 0.5, x)
        shift += (squares * tilt - cubes).sum()
        extra += (squares * (squares * tilt - 2 * cubes)).sum()
    return shift / n_draws, extra / n_draws
