"""One null for the ordered log-rank and stochastic statistics, drawn from the same normal steps."""

from itertools import pairwise

import numpy as np

from .arrays import Floats, Ints
from .hazard.logrank import Surplus, matrix_root, null_deviances
from .isotonic.poset import Poset
from .runtime.resampler import Resampler
from .stochastic.multiplier_null import Grid, normal_steps, walk_statistics


def score_loadings(at_risk: Floats, events: Floats, links: Floats, edges: Ints) -> Floats:
    """Return the covariance of each group's O - E with each step, as [step, walk, score].

    A walk's step at one time has deviation `links`, and is minus its group's surplus of events
    over the survivors. Step c sums the times from ``edges[c]`` up to ``edges[c + 1]``.
    """
    pooled = at_risk.sum(axis=0)
    hazard = events.sum(axis=0) / pooled
    with_own = np.sqrt(at_risk * (hazard * (1 - hazard))) * links
    shares = at_risk / pooled
    loadings = np.array([with_own[:, a:b] @ shares[:, a:b].T for a, b in pairwise(edges)])
    walks = np.arange(len(at_risk))
    loadings[:, walks, walks] -= loadings.sum(axis=2)
    return loadings


def joint_null(
    grid: Grid, loadings: Floats, surplus: Surplus, poset: Poset, resampler: Resampler
) -> Floats:
    """Return draws of the log-rank deviance and the stochastic supremum, as two columns.

    What the steps leave unexplained of the scores, such as times before a common start or between
    the grid's points, is drawn apart.
    """
    deviation = grid.cells["step"][:, :, None]
    per_normal = np.divide(loadings, deviation, out=np.zeros(loadings.shape), where=deviation > 0)
    per_normal = per_normal.reshape(-1, poset.size)
    rest = matrix_root(surplus.covariance - per_normal.T @ per_normal)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        parts = []

        def scored(normals: Floats) -> Floats:
            parts.append(normals.reshape(len(normals), -1) @ per_normal)
            return normals

        steps = map(scored, normal_steps(generator, size, grid))
        peaks = walk_statistics(grid, poset, "order", False, steps)[:, 0]
        scores = np.vstack(parts) + generator.standard_normal((size, poset.size)) @ rest
        return np.column_stack([null_deviances(scores, surplus, poset), peaks])

    return resampler.run(draw, grid.cells.size)
