"""The likelihood ratio test of two equal against two ordered joint distributions."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._core.contradiction import reversed_estimates
from .._core.isotonic.level_probabilities import level_table
from .._core.joint.dominance import check_point_count, point_solver
from .._core.joint.mle import permutation_null, two_sample_statistic
from .._core.p_values import Null
from .._docstrings import shared_docs
from .._estimates.reversal import reversal_note
from .._input.options import read_choice, read_resampler
from .._input.points import Points, read_points
from .._input.sample import without_empty_levels
from ..order import Order, _as_two_groups
from ._nulls import Findings, Heading, Limit, chi_bar, ranked, result_of, warn_of_sparse_cells
from ._statistic import ordered_alternative
from .result import OrderTestResult

__all__ = ["joint_order_test"]

_HEADING = Heading("joint_order_test", "Joint order test", "ordered joint distributions", "joint")


def _has_lower_ranks(points: Points, order: Order) -> bool:
    """Compare the groups' mean ranks, summed over the coordinates."""
    ranks, pooled, sizes = points.ranks.sum(axis=1), points.counts.sum(0), points.counts.sum(1)
    variance = np.average((ranks - np.average(ranks, weights=pooled)) ** 2, weights=pooled)
    means = points.counts @ ranks / sizes
    return reversed_estimates(means, np.diag(variance / sizes), order._poset.above) is not None


@shared_docs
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

    Observations must be complete: there is no censoring.

    Parameters
    ----------
    X : DataFrame or array-like
        Rows by coordinates: numbers of any sign, or ordered categoricals.
    groups : array-like
        Each row's group label.
    order : sequence or Order
        The two groups, larger first.
    {weights}
    method : {"permutation", "chi-bar"}, default "permutation"
        ``"chi-bar"`` is for one coordinate with a few well-filled categories.
    {n_resamples, rng, n_jobs, show_progress}

    Returns
    -------
    OrderTestResult
        With the statistic and its p-value.

    See Also
    --------
    JointOrderFitter : The estimates under this order.
    stochastic_order_test : For one coordinate, with or without censoring.

    Notes
    -----
    The statistic is twice the log likelihood ratio of the ordered estimate to the pooled one. On
    untied points the test is valid but weak, because the statistic is at its maximum whenever the
    samples obey the order. Grouping the values mends that.

    References
    ----------
    {Sampson}

    Examples
    --------
    >>> from lifelines_order import joint_order_test, load_social_mobility
    >>> df = load_social_mobility()
    >>> X, order = df[["father", "son"]], ["Britain", "Denmark"]
    >>> result = joint_order_test(X, df["country"], order=order, weights=df["count"])
    >>> round(result.test_statistic, 2), result.p_value < 0.001
    (366.97, True)

    The status codes of fathers and sons are jointly larger in Britain than in Denmark.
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
    solver = point_solver(points.ranks)
    pooled = points.counts.sum(axis=0)
    observed = float(two_sample_statistic(points.counts[0], pooled, solver))
    quantity = f"({', '.join(map(str, points.names))}) jointly"
    findings: Findings = {
        "order": order,
        "alternative": ordered_alternative(quantity, order),
        "method": method,
        "n_subjects": round(pooled.sum()),
    }
    null: Null | Limit
    if method == "permutation":
        cells = n_points * 5 ** min(n_coordinates, 3)
        null = Null(permutation_null(points.counts, solver, cells, resampler))
    else:
        expected = np.outer(points.counts.sum(axis=1), pooled) / pooled.sum()
        warn_of_sparse_cells(expected, method, "Use the default method='permutation'.")
        null = chi_bar(level_table(pooled[None], None)[0][::-1].copy())
    outcome = ranked(observed, null)
    if _has_lower_ranks(points, order):
        finding = f"{order.labels[0]} has plainly lower ranks than {order.labels[1]}"
        findings["_notes"] = [reversal_note(finding, "group with the larger values")]
    return result_of(_HEADING, outcome, findings)
