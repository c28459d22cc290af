"""Building orders, and the level probabilities that depend on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifelines_order as lo
from lifelines_order import ChiBarSquared, Order, level_probabilities

from .cases import NODES, ORDERS, exponential, oropharynx


def test_shapes():
    assert set(Order.umbrella([1, 2, 3, 4], 3).pairs) == {(2, 1), (3, 2), (3, 4)}
    assert set(Order.tree("c", ["a", "b"]).reversed().pairs) == {("a", "c"), ("b", "c")}
    grid = Order.grid([1, 2], ["x", "y"])
    assert grid == Order(
        [((1, "x"), (1, "y")), ((1, "x"), (2, "x")), ((1, "y"), (2, "y")), ((2, "x"), (2, "y"))]
    )
    assert grid.reversed().reversed().labels == grid.labels
    assert eval(repr(grid)) == grid != grid.reversed()


@pytest.mark.parametrize(
    "order", [Order([(2, 3), (0, 2), (1, 2), (0, 1)]), Order.umbrella([3, 2, 1, 0], 0)]
)
def test_a_chain_written_another_way_gives_the_chains_answer(order):
    data = oropharynx()
    for kind in (lo.StochasticOrderFitter, lo.HazardOrderFitter):
        found, expected = (data.fit(kind(o)).survival_function_[NODES] for o in (order, NODES))
        pd.testing.assert_frame_equal(found, expected, atol=1e-8)
    found, expected = (
        data.test(lo.compare_orders, order=o, n_resamples=99).summary for o in (order, NODES)
    )
    np.testing.assert_allclose(found["test_statistic"], expected["test_statistic"])
    if order.labels == tuple(NODES):
        pd.testing.assert_frame_equal(found, expected)


def test_a_grid_takes_a_frame_of_factors():
    order, data = Order.grid(["I", "II"], [1, 2]), exponential(15, [1, 1, 1, 1])
    frame = pd.DataFrame([order.labels[code] for code in data.groups])
    fitter = data._replace(groups=frame).fit(lo.StochasticOrderFitter(order))
    expected = data.fit(lo.StochasticOrderFitter(ORDERS["diamond"]))
    np.testing.assert_allclose(fitter.survival_function_[("II", 1)], expected.survival_function_[2])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Order.chain(["a", "b", "a"]), "repeats 'a'"),
        (lambda: Order([("a", "b"), ("b", "c"), ("c", "b")]), "cycle through 'b', 'c':"),
        (lambda: Order([("a", "a"), ("a", "b")]), "cycle through 'a':"),
        (lambda: Order(["ab", "cd"]), "Order.chain"),
        (lambda: Order([]), "At least two"),
        (lambda: Order.chain(["a"]), "At least two.*'a'"),
        (lambda: Order.chain({"a", "b"}), "not the set"),
        (lambda: Order.chain("ab"), "not the str"),
        (lambda: Order.chain(["a", None]), "missing"),
        (lambda: Order.tree("a", ["a", "b"]), "repeats 'a'"),
        (lambda: Order.umbrella([1, 2], 5), "labels 1, 2, not 5"),
        (lambda: Order.grid(range(1000), range(1000)), "limit is 100"),
    ],
)
def test_malformed_orders(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_level_probabilities_of_the_insulin_weights():
    # Dykstra, Kochar and Robertson (1995) print these to three digits; these are independent.
    expected = [0.181492, 0.403775, 0.308053, 0.096225, 0.010455]
    np.testing.assert_allclose(level_probabilities([44, 95, 87, 41, 58]), expected, atol=5e-7)


def test_equal_weights_are_stirling_numbers():
    np.testing.assert_allclose(level_probabilities([2] * 5) * 120, [24, 50, 35, 10, 1])
    nearly = 1 + 1e-9 * np.arange(40)
    np.testing.assert_allclose(
        level_probabilities(nearly), level_probabilities([1] * 40), atol=1e-8
    )


@pytest.mark.parametrize("weights", [(1, 2, 3), (1e-6, 1, 1e6), (1e8, 1, 1e8), (1, 1e5, 1)])
def test_three_groups_have_a_closed_form(weights):
    # Robertson, Wright and Dykstra's orthant formula, as Park quotes it.
    a, b, c = weights
    turn = np.arcsin(np.sqrt(a * c / ((a + b) * (b + c)))) / (2 * np.pi)
    np.testing.assert_allclose(
        level_probabilities(weights), [0.25 + turn, 0.5, 0.25 - turn], atol=1e-7
    )
    # A tree's two contrasts have the opposite correlation.
    tree = level_probabilities({"root": b, "x": a, "y": c}, Order.tree("root", ["x", "y"]))
    np.testing.assert_allclose(tree, [0.25 - turn, 0.5, 0.25 + turn], atol=0.004)


def test_long_chains_are_simulated():
    # With nearly equal weights the mean number of levels is the harmonic number.
    levels = level_probabilities(1 + 1e-6 * np.arange(150))
    assert levels @ np.arange(1, 151) == pytest.approx((1 / np.arange(1, 151)).sum(), abs=0.02)


def test_chi_bar_squared_against_scipy_and_simulation():
    null, x = ChiBarSquared([0.2, 0.5, 0.3]), np.array([0.5, 4, 200])
    np.testing.assert_allclose(null.sf(x), 0.5 * stats.chi2.sf(x, 1) + 0.3 * stats.chi2.sf(x, 2))
    np.testing.assert_allclose(null.cdf([-1, 0, 4]), [0, 0.2, 1 - null.sf(4)])
    np.testing.assert_allclose(null.isf(null.sf(x)), x)
    assert null.isf([0.9, 0]).tolist() == [0, np.inf]
    rng, total = np.random.default_rng(0), null + null
    draws = rng.gamma(rng.choice(3, (2, 400_000), p=[0.2, 0.5, 0.3]) / 2, 2).sum(axis=0)
    found = total.mean(), total.var(), total.sf(5)
    assert found == pytest.approx((draws.mean(), draws.var(), (draws > 5).mean()), rel=0.02)


def test_bad_weights_and_probabilities():
    with pytest.raises(ValueError, match="sum to 1"):
        ChiBarSquared([0.5, 0.6])
    with pytest.raises(ValueError, match="positive"):
        level_probabilities([1, 0])
    with pytest.raises(ValueError, match="one entry for each"):
        level_probabilities([1, 1], ORDERS["tree"])
