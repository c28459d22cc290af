"""One null for the ordered log-rank and stochastic statistics, drawn from the same normal steps.

The method is ours. The scores O - E are regressed on the walks' normals, which keeps the two
statistics correlated as they are in data. Counts and `deviations` are [group, time].
"""

from itertools import pairwise

import numpy as np

from .arrays import Floats, divide, matrix_root
from .hazard.logrank import LogrankScores, null_deviances
from .isotonic.poset import Poset
from .runtime.resampler import Resampler
from .stochastic.multiplier_null import Grid, Walks


def score_loadings(at_risk: Floats, events: Floats, deviations: Floats, grid: Grid) -> Floats:
    """Return the covariance of each of the grid's normals with each O - E, as [normal, score].

    A walk's step at one time has the given deviation, and is its group's expected minus observed
    events over the survivors. A step of the grid sums several times.
    """
    pooled = at_risk.sum(axis=0)
    hazard = events.sum(axis=0) / pooled
    # The covariance of a walk's step with its own group's expected minus observed events.
    with_events = np.sqrt(at_risk * (hazard * (1 - hazard))) * deviations
    shares, edges = at_risk / pooled, np.append(0, grid.columns + 1)
    # [step, walk, score]. One group's event adds 1 to its own O, and a share to every group's E.
    loadings = np.array([with_events[:, a:b] @ shares[:, a:b].T for a, b in pairwise(edges)])
    walks = np.arange(len(at_risk))
    loadings[:, walks, walks] -= loadings.sum(axis=2)
    return divide(loadings, grid.cells["step"][:, :, None]).reshape(-1, len(at_risk))


def joint_null(
    walks: Walks, loadings: Floats, scores: LogrankScores, poset: Poset, resampler: Resampler
) -> Floats:
    """Return draws of the log-rank deviance and the stochastic supremum, as two columns.

    What the walks leave unexplained of the scores, such as times before a common start or between
    the grid's points, is drawn apart.
    """
    unexplained = matrix_root(scores.covariance - loadings.T @ loadings)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        explained, peaks = [], []
        for normals in walks.normals(generator, size):
            explained.append(normals.reshape(len(normals), -1) @ loadings)
            peaks.append(walks.statistics(normals, poset, "order", integrate=False)[:, 0])
        drawn = np.vstack(explained) + generator.standard_normal((size, poset.size)) @ unexplained
        return np.column_stack([null_deviances(drawn, scores, poset), np.concatenate(peaks)])

    return resampler.run(draw, walks.grid.cells.size)
