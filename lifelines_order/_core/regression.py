"""Correlated normal estimates under an order."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .arrays import Floats
from .isotonic.poset import Poset
from .runtime.resampler import Resampler


class Projection(NamedTuple):
    """In the metric of the covariance; the squared lengths add up to the Wald statistic."""

    ordered: Floats
    explained: float
    violation: float


def _polar_cone(root: np.ndarray, poset: Poset) -> Floats:
    """Return the edges of the order's polar cone, for whitened estimates."""
    greater, lesser = np.nonzero(poset.covers)
    unit = np.eye(poset.size)[:, 1:]
    edges = root.T @ (unit[greater] - unit[lesser]).T
    return np.asarray(edges / np.linalg.norm(edges, axis=0))


def project(estimates: Floats, covariance: Floats, poset: Poset) -> Projection:
    """Project contrasts with the first group onto those in which greater groups are lower."""
    root = np.linalg.cholesky(covariance)
    edges, whitened = _polar_cone(root, poset), np.linalg.solve(root, estimates)
    outside = edges @ nnls(edges, whitened, maxiter=50 * edges.shape[1])[0]
    inside = whitened - outside
    return Projection(root @ inside, float(inside @ inside), float(outside @ outside))


def binding_shares(covariance: Floats, poset: Poset, resampler: Resampler) -> Floats:
    """Return the null chances that 0, 1, ..., k - 1 independent constraints bind."""
    edges = _polar_cone(np.linalg.cholesky(covariance), poset)
    most_steps = 50 * edges.shape[1]

    def draw(generator: np.random.Generator, size: int) -> Floats:
        normals = generator.standard_normal((size, len(edges)))
        forces = np.array([nnls(edges, x, maxiter=most_steps)[0] for x in normals])
        return np.count_nonzero(forces, axis=1).astype(np.float64)

    n_binding = resampler.run(draw, 20 * edges.size).astype(np.int64)
    shares = np.bincount(np.minimum(n_binding, poset.size - 1), minlength=poset.size).astype(
        np.float64
    )
    # The even and the odd counts each have chance one half, which makes two groups exact.
    for parity in (0, 1):
        shares[parity] += not shares[parity::2].any()
        shares[parity::2] /= 2 * shares[parity::2].sum()
    return shares
