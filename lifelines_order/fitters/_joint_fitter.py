"""The interface of the fitters of joint distributions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy

from .._core.arrays import Floats
from .._core.runtime.threads import slices
from .._display.joint import plot_marginals, plot_masses
from .._input.columns import frame_columns, just_above
from .._input.points import Points, point_index, read_like
from .._labels import listed
from .._stored import plain_state
from .._types import KeysLike


def mass_in_orthants(support: Floats, masses: Floats, corners: Floats, upper: bool) -> Floats:
    """Return the mass at or under each corner, or strictly over it, as [corner, group]."""
    out = np.empty((len(corners), len(masses)))
    for batch in slices(len(corners), 4_000_000 // max(support.size, 1)):
        is_over = support > just_above(corners[batch, None])
        out[batch] = (is_over if upper else ~is_over).all(axis=2) @ masses.T
    return out


class JointFitter:
    """Subclasses give the masses at the observed points."""

    def __getstate__(self) -> dict[str, Any]:
        return plain_state(self)

    def _store(self, points: Points, masses: Floats, columns: pd.Index) -> None:
        index = point_index(points.coordinates, points.names, points.categories)
        proportions = points.counts / points.counts.sum(axis=1, keepdims=True)
        self._names, self._categories = points.names, points.categories
        self._support, self._masses, self._proportions = points.coordinates, masses, proportions
        self._groups = columns
        self.pmf_ = self._shaped(pd.DataFrame(masses.T, index, columns, copy=True))
        self.unrestricted_pmf_ = self._shaped(
            pd.DataFrame(proportions.T, index, columns, copy=True)
        )
        self.log_likelihood_ = float(xlogy(points.counts, masses).sum())

    def _shaped(self, frame: pd.DataFrame) -> Any:
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame

    def _require_fit(self) -> None:
        if not hasattr(self, "pmf_"):
            raise AttributeError(f"This {type(self).__name__} is not fitted yet. Call fit first.")

    def _mass_elsewhere(self, corners: Floats, upper: bool) -> Floats:
        """Return the part of each orthant's mass that is not on the observed points."""
        return np.zeros(len(corners))

    def _orthants(self, points: Any, upper: bool) -> Any:
        self._require_fit()
        is_table = isinstance(points, dict) or frame_columns(points) is not None
        is_single = not is_table and np.ndim(points) == (len(self._names) > 1)
        if is_single:
            points = points.to_frame().T if isinstance(points, pd.Series) else [points]
        corners = read_like("points", points, self._names, self._categories)
        masses = mass_in_orthants(self._support, self._masses, corners, upper)
        masses += self._mass_elsewhere(corners, upper)[:, None]
        index = point_index(corners, self._names, self._categories)
        result = self._shaped(pd.DataFrame(np.clip(masses, 0, 1), index, self._groups))
        return result.iloc[0] if is_single else result

    def cdf(self, points: KeysLike) -> Any:
        """Return the restricted chance that every coordinate is at most the point's.

        Parameters
        ----------
        points : array-like or DataFrame
            Rows by coordinates, or one point.

        Returns
        -------
        pandas.DataFrame, pandas.Series or float
            Points by groups, without the axis of which there is only one.

        Examples
        --------
        >>> from lifelines_order import JointOrderFitter
        >>> X = [[2, 2], [3, 1], [1, 1], [1, 2]]
        >>> JointOrderFitter(["a", "b"]).fit(X, groups=list("aabb")).cdf([2, 2]).tolist()
        [0.5, 1.0]
        """
        return self._orthants(points, upper=False)

    def survival_function_at(self, points: KeysLike) -> Any:
        """Return the restricted chance that every coordinate exceeds the point's.

        Parameters
        ----------
        points : array-like or DataFrame
            Rows by coordinates, or one point.

        Returns
        -------
        pandas.DataFrame, pandas.Series or float
            Points by groups, without the axis of which there is only one.

        Examples
        --------
        >>> from lifelines_order import JointOrderFitter
        >>> X = [[2, 2], [3, 1], [1, 1], [1, 2]]
        >>> fitter = JointOrderFitter(["a", "b"]).fit(X, groups=list("aabb"))
        >>> fitter.survival_function_at([1, 1]).tolist()
        [0.5, 0.0]
        """
        return self._orthants(points, upper=True)

    def _marginal(self, axis: int, restricted: bool) -> pd.DataFrame:
        categories = self._categories[axis]
        values = np.unique(self._support[:, axis])
        if categories is None and values[0] > 0:
            values = np.append(0.0, values)
        places = np.searchsorted(values, self._support[:, axis])
        masses = self._masses if restricted else self._proportions
        at_value = np.array([np.bincount(places, row, len(values) + 1) for row in masses])
        survival = np.cumsum(at_value[:, :0:-1], axis=1)[:, ::-1]
        if restricted:
            corners = np.full((len(values), len(self._names)), -np.inf)
            corners[:, axis] = values
            survival = survival + self._mass_elsewhere(corners, upper=True)
        index = pd.Index(values, name="timeline")
        if categories is not None:
            index = point_index(values[:, None], ["timeline"], [categories])
        return pd.DataFrame(np.clip(survival.T, 0, 1), index, self._groups)

    def marginal(self, column: Hashable) -> pd.DataFrame:
        """Return one coordinate's restricted survival curves, as values by groups.

        Parameters
        ----------
        column : label
            A column name of X, or its position if X had no names.

        Examples
        --------
        >>> from lifelines_order import JointOrderFitter
        >>> X = [[2, 2], [3, 1], [1, 1], [1, 2]]
        >>> JointOrderFitter(["a", "b"]).fit(X, groups=list("aabb")).marginal(0)["a"].tolist()
        [1.0, 1.0, 0.5, 0.0]
        """
        self._require_fit()
        if column not in self._names:
            raise KeyError(f"{column!r} is no column of X, which has {listed(self._names)}.")
        return self._marginal(self._names.index(column), restricted=True)

    def plot(self, *, axes: Any = None, figsize: tuple[float, float] | None = None) -> np.ndarray:
        """Draw the restricted and unrestricted estimates.

        Two coordinates are shown jointly, side by side. Any other number is shown by marginals.

        Parameters
        ----------
        axes : array of matplotlib.axes.Axes, optional
            Two per group for two coordinates, and otherwise one per coordinate.
        figsize : (float, float), optional
            The size of a new figure, in inches.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes

        Examples
        --------
        >>> from lifelines_order import JointOrderFitter
        >>> X = [[2, 2], [3, 1], [1, 1], [1, 2]]
        >>> JointOrderFitter(["a", "b"]).fit(X, groups=list("aabb")).plot().shape
        (2, 2)
        """
        self._require_fit()
        if len(self._names) == 2:
            frames = pd.DataFrame(self.pmf_), pd.DataFrame(self.unrestricted_pmf_)
            return plot_masses(*frames, axes, figsize)
        marginals = {
            name: (self._marginal(axis, True), self._marginal(axis, False))
            for axis, name in enumerate(self._names)
        }
        return plot_marginals(marginals, axes, figsize)
