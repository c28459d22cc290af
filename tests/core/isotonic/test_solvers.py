"""The engine's three solvers, against CVXPY and each other."""

import cvxpy as cp
import numpy as np
import pytest

from lifelines_order import Order
from lifelines_order._core.hypergeometric import hypergeometric
from lifelines_order._core.isotonic.engine import least_squares
from lifelines_order._core.isotonic.minimum_cut import Network, network_solver
from lifelines_order._core.isotonic.plane_sweep import Plane
from lifelines_order._core.joint.dominance import _nearest_pairs, point_solver

from ...cases import ORDERS
from ...oracles import index_pairs, solve


def random_order(seed):
    rng = np.random.default_rng(seed)
    pairs = [sorted(rng.choice(14, 2, replace=False)) for _ in range(rng.integers(5, 30))]
    return Order(pairs)


LARGE = [Order.tree(0, range(1, 31)), Order.grid(range(5), range(5)), Order.grid(*[range(3)] * 3)]


@pytest.mark.parametrize("order", [*ORDERS.values(), *LARGE, *map(random_order, range(12))])
def test_least_squares_matches_cvxpy_with_zero_weights(order):
    rng, size = np.random.default_rng(1), len(order.labels)
    for _ in range(3):
        values, weights = rng.normal(size=size), rng.exponential(size=size)
        weights[rng.uniform(size=size) < 0.2] = 0
        fit = least_squares(values * weights, weights, order._poset.solver())[0]
        x, pairs = cp.Variable(size), index_pairs(order)
        best = solve(cp.Minimize(weights @ (x - values) ** 2), [x[a] >= x[b] for a, b in pairs])
        assert all(fit[a] >= fit[b] for a, b in pairs)
        assert weights @ (fit - values) ** 2 == pytest.approx(best, abs=1e-7)


def test_trees_and_grids_avoid_minimum_cuts():
    for order in [*LARGE[:2], LARGE[0].reversed(), ORDERS["umbrella"], ORDERS["diamond"]]:
        assert isinstance(order._poset.solver(), Plane)
    assert isinstance(ORDERS["crown"]._poset.solver(), Network)


@pytest.mark.parametrize("n_levels", [6, 40, 3000])
def test_plane_sweep_equals_minimum_cuts(n_levels):
    rng = np.random.default_rng(n_levels)
    ranks = np.unique(rng.integers(n_levels, size=(2000, 2)), axis=0)
    totals, weights = rng.normal(ranks.sum(axis=1) / n_levels), rng.uniform(1, 2, len(ranks))
    by_cuts = network_solver(len(ranks), *_nearest_pairs(ranks))
    expected = least_squares(totals, weights, by_cuts)[0]
    np.testing.assert_allclose(least_squares(totals, weights, point_solver(ranks))[0], expected)


@pytest.mark.parametrize(
    ("good", "bad", "drawn"),
    [(4e9, 1e9, 30), (40, 5e9, 4e9), (4e9, 1e9, 2e9), (4e9, 1e9, 5e9 - 50), (30, 50, 20)],
)
def test_hypergeometric_moments_match_the_formulas_past_numpys_limit(good, bad, drawn):
    arguments = np.array([good]), np.array([bad]), np.full((40_000, 1), drawn)
    draws = hypergeometric(np.random.default_rng(0), *(a.astype(np.int64) for a in arguments))
    total = good + bad
    mean = drawn * good / total
    variance = mean * bad / total * (total - drawn) / (total - 1)
    assert abs(draws.mean() - mean) < 4 * np.sqrt(variance / len(draws))
    assert draws.var() == pytest.approx(variance, rel=0.03)
