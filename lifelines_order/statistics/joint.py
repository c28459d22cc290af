"""The likelihood ratio test of two equal against two ordered joint distributions."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._core.isotonic.level_probabilities import level_table
from .._core.joint.dominance import check_point_count, point_solver
from .._core.joint.mle import permutation_null, two_sample_statistic
from .._input.options import read_choice, read_resampler
from .._input.points import read_points
from .._input.sample import without_empty_levels
from ..order import Order, _as_two_groups
from ._details import Details, ordered_alternative
from ._nulls import chi_bar_result, simulated_result, warn_if_sparse
from .result import OrderTestResult

__all__ = ["joint_order_test"]


def joint_order_test(
    X: Any,  # noqa: N803
    groups: Any,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    method: str = "permutation",
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test two equal joint distributions against the first being stochastically larger.

    The statistic is twice the log likelihood ratio of `JointOrderFitter`'s estimate to the pooled
    one. Observations must be complete: there is no censoring.

    On untied points the test is valid but weak, because the statistic is at its maximum whenever
    the samples obey the order. Group the values, or for one coordinate use `stochastic_order_test`.

    Parameters
    ----------
    X : DataFrame or array-like
        Rows by coordinates: numbers of any sign, or ordered categoricals.
    groups : array-like
        Each row's label.
    order : sequence or Order
        The two groups, larger first.
    weights : array-like, optional
        How many subjects each row stands for, in whole numbers.
    method : {"permutation", "chi-bar"}, default "permutation"
        ``"chi-bar"`` is for one coordinate with a few well-filled categories.
    n_resamples : int, default 9999
    rng : int, numpy.random.Generator or None, default 0
        The seed. The same call gives the same p-value, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of threads; by default all usable cores.
    show_progress : bool, optional
        By default a bar appears after two seconds, in a terminal or notebook only.

    Returns
    -------
    OrderTestResult

    Examples
    --------
    >>> from lifelines_order import joint_order_test, load_social_mobility
    >>> df = load_social_mobility()
    >>> X, order = df[["father", "son"]], ["Britain", "Denmark"]
    >>> result = joint_order_test(X, df["country"], order=order, weights=df["count"])
    >>> round(result.test_statistic, 2), result.p_value
    (366.97, 0.0001)
    """
    order = _as_two_groups(without_empty_levels(order, groups), "The joint order")
    resampler = read_resampler(n_resamples, rng, n_jobs, show_progress)
    read_choice("method", method, ("permutation", "chi-bar"))
    points = read_points(X, groups, order.labels, weights, for_test=True)
    n_points, n_coordinates = points.ranks.shape
    if method == "chi-bar" and n_coordinates > 1:
        raise ValueError(
            f"method='chi-bar' is for one coordinate, but X has {n_coordinates}. "
            "Use the default method='permutation'."
        )
    check_point_count(n_points, n_coordinates)
    solver, pooled = point_solver(points.ranks), points.counts.sum(axis=0)
    observed = float(two_sample_statistic(points.counts[0], pooled, solver))
    quantity = f"({', '.join(map(str, points.names))}) jointly"
    details = Details(
        order=order,
        alternative=ordered_alternative(quantity, order),
        method=method,
    )
    if method == "permutation":
        cells = n_points * 5 ** min(n_coordinates, 3)
        draws = permutation_null(points.counts, solver, cells, resampler)
        return simulated_result("joint_order_test", observed, draws, details)
    expected = np.outer(points.counts.sum(axis=1), pooled) / pooled.sum()
    warn_if_sparse(expected, method, "Use the default method='permutation'.")
    mixture = level_table(pooled[None], None)[0][::-1].copy()
    return chi_bar_result("joint_order_test", observed, mixture, details)
