"""Two joint distributions, one larger than the other."""

from collections.abc import Hashable, Iterable
from typing import Self

import numpy as np

from .._core.joint.dominance import check_point_count, point_solver
from .._core.joint.mle import two_sample_masses
from .._docstrings import shared_docs
from .._input.groups import label_index
from .._input.points import read_points
from .._report.wording import order_text
from .._types import ColumnLike, KeysLike
from ..order import Order, _as_two_groups
from ._joint_fitter import JointFitter

__all__ = ["JointOrderFitter"]


@shared_docs
class JointOrderFitter(JointFitter):
    """Estimate two joint distributions where the first has more mass on every upper set.

    It takes complete observations: there is no censoring.

    Parameters
    ----------
    order : sequence or Order
        The two groups, larger first.

    Attributes
    ----------
    pmf_, unrestricted_pmf_ : pandas.DataFrame
        The observed points by groups.
    log_likelihood_ : float
        The maximised log likelihood.

    See Also
    --------
    joint_order_test : The matching test.
    JointReferenceFitter : One sample against a known distribution.

    Notes
    -----
    An upper set holds, with any point, all points that are at least as large in every coordinate.
    The estimate maximises the likelihood exactly.

    References
    ----------
    {Sampson}

    Examples
    --------
    >>> from lifelines_order import JointOrderFitter, load_social_mobility
    >>> df = load_social_mobility()
    >>> fitter = JointOrderFitter(["Britain", "Denmark"])
    >>> fitter = fitter.fit(df[["father", "son"]], groups=df["country"], weights=df["count"])
    >>> fitter.pmf_.loc[(4, 4)].round(4).tolist()
    [0.2076, 0.1419]

    Father and son both have status 4 in 21% of British families and 14% of Danish ones.
    """

    def __init__(self, order: Order | Iterable[Hashable]) -> None:
        self.order = _as_two_groups(order, "The joint order")

    def fit(self, X: KeysLike, *, groups: KeysLike, weights: ColumnLike | None = None) -> Self:  # noqa: N803
        """Fit the two distributions.

        Parameters
        ----------
        X : DataFrame or array-like
            Rows by coordinates: numbers of any sign, or ordered categoricals.
        groups : array-like
            Each row's label in the order.
        weights : array-like, optional
            How many subjects each row stands for, as in a contingency table.

        Returns
        -------
        self

        Examples
        --------
        >>> fitter = JointOrderFitter(["a", "b"]).fit([[0, 0], [1, 1]], groups=["a", "b"])
        >>> fitter.pmf_["a"].tolist()
        [0.5, 0.5]
        """
        points = read_points(X, groups, self.order.labels, weights, for_test=False)
        check_point_count(*points.ranks.shape)
        solver = point_solver(points.ranks)
        masses = two_sample_masses(points.counts[0], points.counts.sum(axis=0), solver)
        self._store(points, np.array(masses), label_index(self.order.labels))
        return self

    def __repr__(self) -> str:
        return f"<lifelines_order.JointOrderFitter: {order_text(self.order, 'joint')}>"
