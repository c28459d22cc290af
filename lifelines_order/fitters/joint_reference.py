"""One joint distribution above or below a known one."""

import math
from typing import Any, Self, TypedDict

import numpy as np
import pandas as pd

from .._core.arrays import Flags, Floats, Ints
from .._core.joint import dominance
from .._core.joint.mle import one_sample_masses
from .._docstrings import shared_docs
from .._errors import warn
from .._input.columns import TIE_TOLERANCE
from .._input.options import read_choice
from .._input.points import Points, distinct_points, read_points
from .._input.reference import cell_masses, read_reference, reference_support
from .._labels import listed
from .._types import ColumnLike, KeysLike
from ._joint_fitter import JointFitter, mass_in_orthants

__all__ = ["JointReferenceFitter"]


class _Leftover(TypedDict, total=False):
    """The reference mass that stays: at points, or in the flagged cells between cuts."""

    support: Floats
    masses: Floats
    cuts: list[Floats]
    stays: Flags


def _just_under(levels: Floats) -> Floats:
    """Return cuts that leave out any atom of the reference at each level."""
    margin = TIE_TOLERANCE * (np.abs(levels).max() or 1.0)
    return levels - np.minimum(margin, np.diff(levels, prepend=-np.inf) / 2)


def _marked(ranks: Ints) -> Flags:
    is_marked = np.zeros(ranks.max(axis=0) + 1, np.bool_)
    is_marked[tuple(ranks.T)] = True
    return is_marked


def _extreme(ranks: Ints, is_under: Flags) -> Flags:
    """Flag the points that no other point lies over."""
    padded = np.pad(is_under, (0, 1))
    steps = np.eye(ranks.shape[1], dtype=np.int64)
    return np.asarray(~np.any([padded[tuple((ranks + step).T)] for step in steps], axis=0))


@shared_docs
class JointReferenceFitter(JointFitter):
    """Estimate a joint distribution that is stochastically above, or below, a known one.

    It takes complete observations: there is no censoring.

    Parameters
    ----------
    reference : list, object or pandas.Series
        SciPy distributions for independent coordinates, any object whose ``cdf`` takes rows of
        coordinates, or probabilities indexed by point.
    side : {"above", "below"}, default "above"
        Where the sample's distribution lies.

    Attributes
    ----------
    pmf_, unrestricted_pmf_ : pandas.Series
        By observed point.
    reference_mass_ : float
        The mass that stays where the reference has it: one minus the sum of `pmf_`.
    log_likelihood_ : float
        The maximised log likelihood.

    See Also
    --------
    JointOrderFitter : Two samples, with neither distribution known.

    Notes
    -----
    The estimate maximises the likelihood exactly. Reference mass that lies under no observed point
    (over none, for ``side="below"``) cannot move to one, so it stays where it is. `cdf`,
    `survival_function_at` and `marginal` include it.

    References
    ----------
    {Sampson}

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> from lifelines_order import JointReferenceFitter
    >>> X = [[0.5, 0.8], [0.6, 0.6], [0.8, 0.7]]
    >>> fitter = JointReferenceFitter([uniform(), uniform()]).fit(X)
    >>> fitter.pmf_.round(4).tolist(), round(fitter.reference_mass_, 2)
    ([0.2033, 0.2033, 0.2033], 0.39)

    The three points share 61% of the mass, and the rest stays spread as in the reference.
    """

    def __init__(self, reference: Any, *, side: str = "above") -> None:
        self.reference = read_reference(reference)
        self.side = read_choice("side", side, ("above", "below"))

    def fit(self, X: KeysLike, *, weights: ColumnLike | None = None) -> Self:  # noqa: N803
        """Fit the distribution.

        Parameters
        ----------
        X : DataFrame or array-like
            Rows by coordinates. Ordered categoricals need a reference given as probabilities.
        weights : array-like, optional
            How many subjects each row stands for.

        Returns
        -------
        self

        Examples
        --------
        >>> from scipy.stats import uniform
        >>> JointReferenceFitter([uniform()]).fit([0.25, 1.0]).pmf_.tolist()
        [0.25, 0.75]
        """
        points = read_points(X, None, None, weights, for_test=False)
        fit = self._on_support if isinstance(self.reference, pd.Series) else self._on_grid
        masses, leftover = fit(points)
        if n_impossible := np.count_nonzero(masses == 0):
            warn(
                f"{n_impossible:,} observed points can have no mass in a distribution {self.side} "
                "this reference, so the data contradict the order and the likelihood is zero."
            )
        self._store(points, masses[None], pd.Index(["sample"]))
        self._leftover = leftover
        self.reference_mass_ = float(max(1 - masses.sum(), 0.0))
        return self

    @property
    def _sign(self) -> int:
        return 1 if self.side == "above" else -1

    def _on_support(self, points: Points) -> tuple[Floats, _Leftover]:
        support = reference_support(self.reference, points.names, points.categories)
        n_observed = len(points.coordinates)
        pmf = self.reference.to_numpy()
        _, ranks, places = distinct_points(self._sign * np.vstack([points.coordinates, support]))
        dominance.check_point_count(*ranks.shape)
        observed, known = places[:n_observed], places[n_observed:]
        is_under = dominance.points_under(ranks, observed)
        counts = np.bincount(observed, points.counts[0], len(ranks)).astype(np.float64)
        reference = np.bincount(known, pmf, len(ranks)).astype(np.float64)
        masses = np.zeros(len(ranks))
        solver = dominance.point_solver(ranks[is_under])
        masses[is_under] = one_sample_masses(counts[is_under], reference[is_under], solver)
        stays = ~is_under[known]
        return masses[observed], {"support": support[stays], "masses": pmf[stays]}

    def _cuts(self, coordinates: Floats) -> list[Floats]:
        """Return the edges between which reference mass may move to the same observed points."""
        levels = [np.unique(values) for values in coordinates.T]
        return [np.append(x if self.side == "above" else _just_under(x), np.inf) for x in levels]

    def _on_grid(self, points: Points) -> tuple[Floats, _Leftover]:
        pairs = zip(points.names, points.categories, strict=True)
        if categorical := [name for name, levels in pairs if levels is not None]:
            raise ValueError(
                f"X has categories in {listed(categorical)}, which a cdf cannot rank. Give "
                "reference as a Series of probabilities indexed by point, or use numbers."
            )
        size = points.ranks.shape[1]
        n_cells = math.prod((points.ranks.max(axis=0) + 1).tolist())
        limit = dominance.MOST_PLANE_CELLS if size <= 2 else dominance.MOST_CELLS
        if n_cells > limit:
            raise ValueError(
                f"The distinct values of X span a grid of {n_cells:,} cells, and the limit in "
                f"{size} dimensions is {limit:,}. Round the coordinates."
            )
        # Reversing every axis turns "below" into "above". The last cell is beyond all the data.
        turn = (slice(None, None, self._sign),) * size
        reference = cell_masses(self.reference, self._cuts(points.coordinates))[turn]
        reference = reference[(slice(-1),) * size]
        ranks = points.ranks if self.side == "above" else points.ranks.max(axis=0) - points.ranks
        nodes, solver = dominance.grid_nodes(_marked(ranks))
        is_under = nodes >= 0
        observed = nodes[tuple(ranks.T)]
        movable = np.bincount(nodes[is_under], reference[is_under]).astype(np.float64)
        counts = np.bincount(observed, points.counts[0], len(movable)).astype(np.float64)
        masses = one_sample_masses(counts, movable, solver)

        extreme = points.coordinates[_extreme(ranks, is_under)]
        is_moved = dominance.cells_under(_marked(distinct_points(self._sign * extreme)[1]))
        leftover = _Leftover(cuts=self._cuts(extreme), stays=~np.pad(is_moved, (0, 1))[turn])
        return masses[observed], leftover

    def _mass_elsewhere(self, corners: Floats, upper: bool) -> Floats:
        leftover = self._leftover
        if "support" in leftover:
            masses = leftover["masses"][None]
            return mass_in_orthants(leftover["support"], masses, corners, upper)[:, 0]

        def mass(corner: Floats) -> float:
            pairs = zip(leftover["cuts"], corner, strict=True)
            if upper:
                cuts = [np.append(x, np.maximum(edges, x)) for edges, x in pairs]
                cells = cell_masses(self.reference, cuts)[(slice(1, None),) * len(corner)]
            else:
                cells = cell_masses(self.reference, [np.minimum(edges, x) for edges, x in pairs])
            return float(cells[leftover["stays"]].sum())

        return np.array([mass(corner) for corner in corners])

    def __repr__(self) -> str:
        return f"<lifelines_order.JointReferenceFitter: {self.side} the reference>"
