"""Maximum likelihood under multivariate stochastic order (Sampson and Whitaker 1989).

Their a(x) is `first` or `counts`, a(x) + b(x) is `pooled`, and P_0' is `reference`. Arrays are
[point], and `first` may be [resample, point]. The test is ours.
"""

import copy
import threading

import numpy as np
from scipy.special import xlogy

from ..arrays import Floats
from ..hypergeometric import permute_labels
from ..isotonic.engine import Solver, least_squares
from ..runtime.resampler import Resampler


def two_sample_masses(first: Floats, pooled: Floats, solver: Solver) -> tuple[Floats, Floats]:
    """Return both estimates, the first the greater, from counts at the distinct points.

    With g the non-increasing isotonic regression of a / (a + b), they are a / (N g) and
    b / (N (1 - g)). A group with no count in a level set takes the pooled masses there.

    This maximises (3.13). Section 3.3 solves it by Theorems 3.2 and 3.3, with the pooled masses for
    P_0. The ratio in (3.12) is then 1 / (N g), so one regression serves both.
    """
    share = -least_squares(-first, pooled, solver)[0]
    equal = np.broadcast_to(pooled, first.shape).astype(np.float64)
    greater = np.divide(first, share, out=equal.copy(), where=share > 0)
    lesser = np.divide(pooled - first, 1 - share, out=equal.copy(), where=share < 1)
    return greater / pooled.sum(), lesser / pooled.sum()


def two_sample_statistic(first: Floats, pooled: Floats, solver: Solver) -> Floats:
    """Return twice the log likelihood ratio against equal distributions."""
    greater, lesser = two_sample_masses(first, pooled, solver)
    equal = pooled / pooled.sum()
    gain = xlogy(first, greater / equal) + xlogy(pooled - first, lesser / equal)
    return np.asarray(np.maximum(2 * gain.sum(axis=-1), 0.0))


def permutation_null(counts: Floats, solver: Solver, cells: int, resampler: Resampler) -> Floats:
    pooled, per_thread = counts.sum(axis=0), threading.local()

    def draw(generator: np.random.Generator, size: int) -> Floats:
        if not hasattr(per_thread, "solver"):
            per_thread.solver = copy.deepcopy(solver)
        first = permute_labels(generator, pooled.astype(np.int64), int(counts[0].sum()), size)
        return two_sample_statistic(first.astype(np.float64), pooled, per_thread.solver)

    return resampler.run(draw, cells)


def one_sample_masses(counts: Floats, reference: Floats, solver: Solver) -> Floats:
    """Return the estimate above a reference whose mass all lies under some observed point.

    This is (3.12): the count times the isotonic regression of reference mass over count. Giving
    that as totals and weights covers the points with no count, without the epsilon of (3.11).
    """
    return counts * np.maximum(least_squares(reference, counts, solver)[0], 0.0)
