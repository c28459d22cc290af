"""The interquartile range test, against its formulas and a general-purpose optimiser."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.exceptions import StatisticalWarning
from scipy.optimize import minimize
from scipy.stats import norm

from lifelines_order import ChiBarSquared, iqr_order_test

from ..cases import ORDERS, Data, exponential
from ..oracles import all_equal, index_pairs


def from_lifelines(T, E, levels):
    """Return the quantiles and their covariance from lifelines' curve and Greenwood sum."""
    km = KaplanMeierFitter().fit(T, E)
    ends = np.array([km.survival_function_.iloc[:, 0].le(1 - p + 1e-12).idxmax() for p in levels])
    width = 0.9 * np.ptp(ends) / np.ptp(norm.ppf(levels)) * E.sum() ** -0.2
    jumps = -km.survival_function_.iloc[:, 0].diff().dropna()
    scale = [
        (1 - p) / (jumps @ norm.pdf(jumps.index, x, width))
        for p, x in zip(levels, ends, strict=True)
    ]
    sums = km._cumulative_sq_[ends].to_numpy()
    return ends, np.outer(scale, scale) * np.minimum.outer(sums, sums)


@pytest.mark.filterwarnings("ignore:method='park' misleads")
@pytest.mark.parametrize("levels", [(0.25, 0.75), (0.1, 0.6)])
@pytest.mark.parametrize("shape", ["chain", "tree", "N"])
def test_parks_estimates_minimise_the_mahalanobis_distance(shape, levels):
    order, data = ORDERS[shape], exponential(120, [1.2, 0.8, 1, 1.4], 1, 0.2)
    own = [data.groups == label for label in order.labels]
    ends, covariance = map(
        np.array, zip(*(from_lifelines(data.T[r], data.E[r], levels) for r in own), strict=True)
    )
    result = data.test(iqr_order_test, order=order, quantiles=levels, method="park")

    def distance(x):
        moves = x.reshape(-1, 2) - ends
        return np.einsum("gi,gij,gj", moves, np.linalg.inv(covariance), moves)

    least = {}
    for fit, pairs in {"ordered": index_pairs(order), "equal": all_equal(4)}.items():
        signs = np.array([np.kron(np.eye(4)[a] - np.eye(4)[b], [-1, 1]) for a, b in pairs])
        rule = (
            {"type": "ineq", "fun": signs.dot}
            if fit == "ordered"
            else {"type": "eq", "fun": signs[:3].dot}
        )
        best = minimize(distance, ends.ravel(), constraints=rule, method="SLSQP", tol=1e-12)
        found = result.estimates[fit][["lower", "upper"]].to_numpy()
        np.testing.assert_allclose(found.ravel(), best.x, atol=1e-5)
        least[fit] = best.fun
    assert result.test_statistic == pytest.approx(least["equal"] - least["ordered"], abs=1e-6)
    assert result.p_value == ChiBarSquared(result.level_probabilities).sf(result.test_statistic)


def test_default_variance_is_the_large_sample_one():
    # For unit exponentials without censoring, n var(range) = 1/3 + 3 - 2/3.
    data = exponential(100_000, [1, 1.02], censoring=1e-9)
    result = data.test(iqr_order_test, order=[0, 1])
    gap = np.ptp(result.estimates["unrestricted", "range"])
    assert result.test_statistic == pytest.approx(gap**2 / (2 * 8 / 3 / 100_000), rel=0.08)


def test_a_quantile_that_hops_one_coarse_step_is_no_evidence():
    counts = [3000, 4490, 2510, 3000, 4510, 2490]
    data = Data([1, 2, 3] * 2, list("aaabbb"), None, None, counts)
    assert data.test(iqr_order_test, order=["a", "b"]).p_value > 0.1


def test_weights_equal_repeated_rows():
    data, weights = exponential(40, [1, 2]), np.arange(80) % 3
    repeated = Data(*(np.repeat(column, weights) for column in data[:3]))
    expected = repeated.test(iqr_order_test, order=[0, 1]).p_value
    assert data._replace(weights=weights).test(iqr_order_test, order=[0, 1]).p_value == expected


def test_messages_say_what_to_do():
    T, groups = np.tile(np.arange(1, 11), 2), np.repeat(["a", "b"], 10)
    E = (T <= 6) | (groups == "b")
    with pytest.raises(ValueError, match=r"'a' is too censored.*that works is 0\.6"):
        iqr_order_test(T, groups, E, order=["a", "b"])
    with pytest.warns(StatisticalWarning, match="only 10 subjects"):
        result = iqr_order_test(T, groups, E, order=["a", "b"], quantiles=(0.25, 0.6))
    assert result.estimates["unrestricted", "range"].tolist() == [3, 3]
    with pytest.raises(ValueError, match=r"'a' is too censored.*no events"):
        iqr_order_test(T, groups, groups == "b", order=["a", "b"])
    with pytest.raises(ValueError, match=r"'b' has a range of zero.*further apart"):
        iqr_order_test(np.where(groups == "b", 5, T), groups, order=["a", "b"])
