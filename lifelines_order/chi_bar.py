"""The chi-bar-squared distribution and its mixing weights."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtr, chdtrc, chdtri

from ._core.arrays import Floats
from ._core.isotonic.level_probabilities import convolve, level_table
from ._docstrings import shared_docs
from ._input.columns import read_column, read_numbers, refuse_rows
from ._input.groups import in_label_sequence
from .order import Order, _as_order

__all__ = ["ChiBarSquared", "level_probabilities"]

_LONGEST_CHAIN = 100_000
_WIDEST_WEIGHT_RATIO = 1e30


@shared_docs
def level_probabilities(
    weights: ArrayLike, order: Order | Iterable[Hashable] | None = None
) -> Floats:
    """Return the chances that an isotonic regression of pure noise has 1, 2, ..., k levels.

    The noise is independent and normal, with variances ``1 / weights``. These chances are the
    mixing weights of the chi-bar-squared null distribution of an order test.

    Parameters
    ----------
    weights : array-like or dict
        One positive weight per group, in the sequence of ``order.labels``, or keyed by label.
    order : Order or sequence, optional
        The default is a chain.

    Returns
    -------
    numpy.ndarray
        Entry i is the chance of i + 1 levels, so it weighs i degrees of freedom.

    See Also
    --------
    ChiBarSquared : The distribution with these weights.

    Notes
    -----
    Chains with equal weights or at most 100 groups are computed by recursion, to better than 1e-6.
    Anything else is simulated with a fixed seed, to a standard error of about 0.001 (0.004 for the
    longest chains).

    References
    ----------
    {Robertson}

    Examples
    --------
    >>> from lifelines_order import level_probabilities
    >>> level_probabilities([1, 1, 1]).round(4).tolist()
    [0.3333, 0.5, 0.1667]

    Three equal groups are all pooled a third of the time, and come out in order once in six.
    """
    poset = None
    if order is not None:
        order = _as_order(order)
        weights = in_label_sequence("weights", weights, order.labels)
        poset = order._poset
    column = read_column("weights", weights)
    values = read_numbers(column)
    refuse_rows(column, values <= 0, "must be positive", "Leave out groups that have no weight.")
    if not 1 <= len(values) <= _LONGEST_CHAIN:
        raise ValueError(f"weights must have 1 to {_LONGEST_CHAIN:,} entries, not {len(values):,}.")
    relative = np.maximum(values / values.max(), 1 / _WIDEST_WEIGHT_RATIO)
    return level_table(relative[None], poset)[0]


@shared_docs
class ChiBarSquared:
    """A mixture of chi-squared distributions, where zero degrees of freedom is the point 0.

    ``a + b`` is the distribution of the sum of independent variables.

    Parameters
    ----------
    probabilities : array-like
        Entry i weighs i degrees of freedom. They must sum to one, within 0.001 for rounding.

    Attributes
    ----------
    probabilities : numpy.ndarray
        The mixing weights, scaled to sum to one.

    See Also
    --------
    level_probabilities : The weights for a given order.

    Notes
    -----
    It is the large-sample null distribution of a likelihood ratio test against an order. The
    degrees of freedom vary because the ordered fit pools a random number of groups.

    References
    ----------
    {Robertson}

    Examples
    --------
    >>> from lifelines_order import ChiBarSquared
    >>> one_sided = ChiBarSquared([0.5, 0.5])
    >>> round(one_sided.isf(0.05), 4)
    2.7055

    So a one-sided test of two groups rejects at 2.71, where a two-sided one needs 3.84. Two
    independent such statistics add up to:

    >>> (one_sided + one_sided).probabilities.tolist()
    [0.25, 0.5, 0.25]
    """

    def __init__(self, probabilities: ArrayLike) -> None:
        column = read_column("probabilities", probabilities)
        values = read_numbers(column)
        refuse_rows(column, values < 0, "must not be negative", "Give the chance of each entry.")
        if abs(values.sum() - 1) > 1.001e-3:
            raise ValueError(
                f"probabilities must sum to 1, not {values.sum():g}. Divide them by their sum."
            )
        self.probabilities: Floats = values / values.sum()

    def _mix(self, function: Any, x: ArrayLike, point_mass: float, below_zero: float) -> Any:
        points = np.asarray(x, np.float64)
        degrees = np.flatnonzero(self.probabilities[1:]) + 1
        mixed = function(degrees, np.maximum(points, 0.0)[..., None]) @ self.probabilities[degrees]
        values = np.where(points < 0, below_zero, np.minimum(mixed + point_mass, 1.0))
        return values if values.ndim else float(values)

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x). At 0 this leaves out the point mass, so a p-value there is 1 instead.

        Parameters
        ----------
        x : float or array-like
            Values of the statistic.

        Examples
        --------
        >>> round(ChiBarSquared([0.5, 0.5]).sf(3.8415), 4)
        0.025
        """
        return self._mix(chdtrc, x, 0.0, 1.0)

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X <= x).

        Parameters
        ----------
        x : float or array-like
            Values of the statistic.

        Examples
        --------
        >>> ChiBarSquared([0.5, 0.5]).cdf(0)
        0.5
        """
        return self._mix(chdtr, x, self.probabilities[0], 0.0)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least x with P(X > x) <= q.

        Parameters
        ----------
        q : float or array-like
            Upper tail probabilities.

        Examples
        --------
        >>> round(ChiBarSquared([0, 1]).isf(0.05), 4)
        3.8415
        """
        chances = np.asarray(q, np.float64)
        if not ((chances >= 0) & (chances <= 1)).all():
            raise ValueError(f"q must lie between 0 and 1, not {q!r}.")

        def point(chance: float) -> float:
            if chance >= self.sf(0.0):
                return 0.0
            if chance == 0:
                return np.inf
            beyond = chdtri(len(self.probabilities), chance)
            return float(brentq(lambda x: self.sf(x) - chance, 0.0, beyond, xtol=1e-14))

        points = np.reshape([point(chance) for chance in chances.ravel()], chances.shape)
        return points if points.ndim else float(points)

    def mean(self) -> float:
        """Return the mean.

        Examples
        --------
        >>> ChiBarSquared([0.5, 0.5]).mean()
        0.5
        """
        return float(np.arange(len(self.probabilities)) @ self.probabilities)

    def var(self) -> float:
        """Return the variance.

        Examples
        --------
        >>> ChiBarSquared([0.5, 0.5]).var()
        1.25
        """
        spread = (np.arange(len(self.probabilities)) - self.mean()) ** 2 @ self.probabilities
        return float(2 * self.mean() + spread)

    def __add__(self, other: "ChiBarSquared") -> "ChiBarSquared":
        if not isinstance(other, ChiBarSquared):
            return NotImplemented
        return ChiBarSquared(convolve([self.probabilities, other.probabilities]))

    def __repr__(self) -> str:
        shown = np.array2string(self.probabilities, precision=4, separator=", ", threshold=12)
        return f"ChiBarSquared({shown})"
