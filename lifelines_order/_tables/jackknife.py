"""The cluster jackknife, for estimates that compare two groups."""

from collections.abc import Callable

import numpy as np

from .._core.arrays import Floats
from .._input.sample import Sample

# Past this many clusters in a group, blocks of them are left out. Student's t allows for that.
_MOST_BLOCKS = 50


def jackknife(rows: Sample, estimate: Callable[[Sample], Floats]) -> tuple[Floats, Floats]:
    """Return the standard errors and Welch's degrees of freedom. Each group needs two clusters.

    They are NaN for an estimate that is not finite without some cluster.
    """
    assert rows.clusters is not None
    variances, degrees = [], []
    for group in range(len(rows.labels)):
        clusters = rows.clusters_of(group)
        n_blocks = min(len(clusters), _MOST_BLOCKS)
        kept = (~np.isin(rows.clusters, clusters[block::n_blocks]) for block in range(n_blocks))
        without = np.array([estimate(rows.take(flags)) for flags in kept])
        variances.append(
            (n_blocks - 1) * np.where(np.isfinite(without), without, np.nan).var(axis=0)
        )
        degrees.append([n_blocks - 1])
    variance = np.sum(variances, axis=0)
    with np.errstate(invalid="ignore"):
        return np.sqrt(variance), variance**2 / (np.square(variances) / degrees).sum(axis=0)


def lone_clusters(rows: Sample) -> list[bool]:
    """Flag the groups that have one cluster, and so no measure of how clusters differ."""
    return [len(rows.clusters_of(group)) == 1 for group in range(len(rows.labels))]
