"""Draws without replacement, for counts of any size."""

import numpy as np

from .arrays import Ints

_NUMPY_LIMIT = 10**9  # NumPy's hypergeometric samplers refuse urns this large


def _huge_urns(generator: np.random.Generator, good: Ints, bad: Ints, drawn: Ints) -> Ints:
    """Approximate urns past NumPy's limit, with the variance right to a part in a thousand."""
    total = good + bad
    # By the distribution's symmetries, count the rarer colour in the smaller part of the urn.
    rare, taken = np.minimum(good, bad), np.minimum(drawn, total - drawn)
    fewer, more = np.minimum(rare, taken), np.maximum(rare, taken)
    share = more / total
    deviation = np.sqrt(fewer * share * (1 - share) * (1 - fewer / total))
    # Where the binomial fails the variance is above 500, so the normal is close.
    count = np.where(
        fewer < 1e-3 * total,
        generator.binomial(fewer, share),
        np.rint(generator.normal(fewer * share, deviation)).astype(np.int64),
    )
    count = np.where(taken == drawn, count, rare - count)
    return np.where(rare == good, count, drawn - count)


def hypergeometric(generator: np.random.Generator, good: Ints, bad: Ints, drawn: Ints) -> Ints:
    """Return how many of those drawn are good."""
    huge = good + bad >= _NUMPY_LIMIT
    if not huge.any():
        return np.asarray(generator.hypergeometric(good, bad, drawn))
    good, bad, drawn, huge = np.broadcast_arrays(good, bad, drawn, huge)
    count = np.empty(drawn.shape, np.int64)
    count[huge] = _huge_urns(generator, good[huge], bad[huge], drawn[huge])
    count[~huge] = generator.hypergeometric(good[~huge], bad[~huge], drawn[~huge])
    return count


def split_draws(generator: np.random.Generator, counts: Ints, drawn: Ints, size: int) -> Ints:
    """Return [resample, urn, colour] counts, for urns given as [colour, urn]."""
    out = np.empty((size, *counts.T.shape), np.int64)
    left, others = np.tile(drawn, (size, 1)), counts.sum(axis=0)
    for colour in range(len(counts) - 1):
        others = others - counts[colour]
        out[..., colour] = hypergeometric(generator, counts[colour], others, left)
        left -= out[..., colour]
    out[..., -1] = left
    return out


def permute_labels(generator: np.random.Generator, counts: Ints, n_first: int, size: int) -> Ints:
    """Return how many in each cell belong to the first group once the labels are shuffled."""
    total = counts.sum()
    if total >= _NUMPY_LIMIT:
        return split_draws(generator, counts[:, None], np.array([n_first]), size)[:, 0]
    # The cost of "count" goes by the subjects, and that of "marginals" by the cells.
    if total < 10 * len(counts):
        return generator.multivariate_hypergeometric(counts, n_first, size, method="count")
    return generator.multivariate_hypergeometric(counts, n_first, size, method="marginals")
