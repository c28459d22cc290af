"""Level probabilities, and sums of independent chi-bar-squared variables.

P(l, k) is the chance that the isotonic regression of k independent normals, with the weights for
their precisions, has l distinct values. It is stored at index l - 1, its degrees of freedom in
(4.1) of Dykstra, Kochar and Robertson (1991), who write N for k. For the theory see Robertson,
Wright and Dykstra (1988). The quadrature is ours.
"""

import math

import numpy as np
from scipy.special import sici

from ..arrays import Floats
from ..runtime.resampler import Resampler
from ..runtime.threads import slices
from .engine import chain_solver, least_squares
from .poset import Poset

LONGEST_EXACT_CHAIN = 100  # the quadrature's work grows as the cube of the length
_QUADRATURE_STEP = 0.16
_N_DRAWS = 200_000  # a probability's standard error is then at most 0.0011
# In a sum over many times, errors in the single terms' probabilities average out.
_FEWEST_DRAWS = 20_000


def equal_weight_levels(size: int) -> Floats:
    """Return P(l, k) = [P(l - 1, k - 1) + (k - 1) P(l, k - 1)] / k for a chain: their (4.2)."""
    probabilities = np.ones(1)
    for length in range(2, size + 1):
        probabilities = np.trim_zeros(np.convolve(probabilities, [length - 1, 1]) / length, "b")
    return np.pad(probabilities, (0, size - len(probabilities)))


def _integrate_chains(weights: Floats) -> Floats:
    """Sum, over the ways to cut each chain, P(means in order) x each block's P(one level)."""
    n_chains, size = weights.shape
    weights = weights / weights.sum(axis=1, keepdims=True)
    # The points x = sinh(u) resolve densities of every width, and sinc quadrature in u gives
    # running integrals to better than 1e-9.
    # Out to 9 standard deviations of the widest density.
    half = math.ceil(math.asinh(9 / math.sqrt(weights.min())) / _QUADRATURE_STEP)
    index = np.arange(-half, half + 1)
    x = np.sinh(index * _QUADRATURE_STEP)
    dx = np.cosh(index * _QUADRATURE_STEP) * _QUADRATURE_STEP
    running = 0.5 + sici(np.pi * (index - index[:, None]))[0] / np.pi

    # blocks[b][a]: the density of the mean of a..b, times the chance that a..b has one level.
    blocks = []
    with np.errstate(under="ignore"):
        for last in range(size):
            precision = np.cumsum(weights[:, last::-1], axis=1).T[::-1, :, None]
            blocks.append(np.sqrt(precision / (2 * np.pi)) * np.exp(-precision * x**2 / 2) * dx)
        for first in range(size - 1, -1, -1):
            below = np.ones((size + 1, n_chains, len(x)))  # P(first..b-1 is in order, below x)
            for last in range(first, size):
                cut = (below[first + 1 : last + 1] * blocks[last][first + 1 :]).sum(axis=0)
                blocks[last][first] *= 1 - cut.sum(axis=1, keepdims=True)
                below[last + 1] = (cut + blocks[last][first]) @ running
        by_level = np.zeros((size + 1, size + 1, n_chains, len(x)))  # [end, number of blocks]
        by_level[0, 0] = 1.0
        for last in range(size):
            density = np.einsum("alcx,acx->lcx", by_level[: last + 1, : last + 1], blocks[last])
            by_level[last + 1, 1 : last + 2] = density @ running
    probabilities = np.maximum(density.sum(axis=2).T, 0.0)
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def _simulate_levels(weights: Floats, poset: Poset | None, n_draws: int, seed: int) -> Floats:
    def draw(generator: np.random.Generator, size: int) -> Floats:
        solver = poset.solver() if poset else chain_solver(np.arange(len(weights)))
        totals = generator.standard_normal((size, len(weights))) * np.sqrt(weights)
        return least_squares(totals, weights, solver)[1].astype(np.float64)

    n_levels = (
        Resampler(n_draws, (seed,), n_jobs=1, largest_chunk=10_000)
        .run(draw, len(weights))
        .astype(np.int64)
    )
    return np.bincount(n_levels - 1, minlength=len(weights)) / n_draws


def level_table(weights: Floats, poset: Poset | None) -> Floats:
    """Return the chances of 1..k levels for each row of weights; None is a chain."""
    n_rows, size = weights.shape
    if poset is None or poset.is_chain:
        if (weights == weights[:, :1]).all():
            return np.tile(equal_weight_levels(size), (n_rows, 1))
        if size <= LONGEST_EXACT_CHAIN:
            in_sequence = weights if poset is None else weights[:, poset.descending]
            batches = slices(n_rows, 10_000 // size**2)
            return np.concatenate([_integrate_chains(in_sequence[rows]) for rows in batches])
    distinct, which = np.unique(weights, axis=0, return_inverse=True)
    n_draws = max(_N_DRAWS * 100 // max(size, 100) // len(distinct), _FEWEST_DRAWS)
    rows = [_simulate_levels(row, poset, n_draws, seed) for seed, row in enumerate(distinct)]
    return np.array(rows)[which.ravel()]


def convolve(mixtures: list[Floats]) -> Floats:
    """Return the chances of each number of degrees of freedom in a sum of independent terms."""
    if len(mixtures) == 1:
        return mixtures[0]
    middle = len(mixtures) // 2
    left, right = convolve(mixtures[:middle]), convolve(mixtures[middle:])
    total = np.zeros(len(left) + len(right) - 1)
    # Long sums are mostly underflowed zeros.
    in_left, in_right = np.flatnonzero(left), np.flatnonzero(right)
    total[in_left[0] + in_right[0] : in_left[-1] + in_right[-1] + 1] = np.convolve(
        left[in_left[0] : in_left[-1] + 1], right[in_right[0] : in_right[-1] + 1]
    )
    return total


def summed_mixture(at_risk: Floats, poset: Poset, equal_weights: bool = False) -> Floats:
    """Return the mixture for one chi-bar-squared term per time, weighted by those at risk.

    That is the law of their (3.8), with each time's own weights n_ij in place of gamma_i. With
    `equal_weights` it is (4.5), if every group is at risk throughout.
    """
    patterns, which = np.unique(at_risk.T > 0, axis=0, return_inverse=True)
    terms: list[Floats] = []
    for number, present in enumerate(patterns):
        weights = at_risk.T[which.ravel() == number][:, present]
        weights = np.ones_like(weights) if equal_weights else weights
        terms.extend(level_table(weights, poset.among(present)))
    return convolve(terms)
