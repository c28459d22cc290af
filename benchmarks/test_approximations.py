"""Shortened nulls and variances, each against a simulation or a jackknife that takes seconds."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from lifelines_order import (
    combined_order_test,
    hazard_order_test,
    order_violation_test,
    pairwise_order_test,
    stochastic_order_test,
    survival_equality_test,
)
from lifelines_order._core.hazard import conditional_null as conditional
from lifelines_order._core.stochastic import multiplier_null as multiplier
from lifelines_order.statistics import combined
from tests.cases import NODES, ORDERS, Data, exponential
from tests.core.test_null_shortcuts import assert_same_tail


@pytest.mark.parametrize(
    ("test", "options", "late"),
    [
        (stochastic_order_test, {"order": NODES}, 0),
        (stochastic_order_test, {"order": ORDERS["tree"]}, 0.8),
        (stochastic_order_test, {"order": NODES, "statistic": "integral"}, 0),
        (survival_equality_test, {}, 0),
        (order_violation_test, {"order": NODES}, 0),
    ],
)
def test_grid_in_log_variance(test, options, late, monkeypatch):
    data = exponential([1200, 300, 700, 500], [1] * 4, 3, [0.1, 0.3, 1, 0.3], late)
    short = data.test(test, n_resamples=80_000, **options)
    monkeypatch.setattr(multiplier, "_MOST_PLAIN_TIMES", np.inf)
    assert_same_tail(short, data.test(test, n_resamples=50_000, rng=1, **options))


@pytest.mark.parametrize("test", [stochastic_order_test, combined_order_test])
def test_grid_with_groups_that_leave(test, monkeypatch):
    data = exponential([500, 30, 400, 200], [1] * 4, 3, [0.1, 20, 0.3, 4])
    short = data.test(test, order=NODES, n_resamples=40_000)
    monkeypatch.setattr(multiplier, "_MOST_PLAIN_TIMES", np.inf)
    assert short.follow_up == "full"
    assert_same_tail(short, data.test(test, order=NODES, n_resamples=30_000, rng=1))


@pytest.mark.parametrize("sizes", [(3e8, 12e8, 6e8), (5e4, 2e3, 80), (80, 2e3, 5e4)])
def test_chi_bar_for_large_counts(sizes, monkeypatch):
    times, groups = np.tile(np.arange(1, 102), 3), np.repeat([0, 1, 2], 101)
    weights = np.repeat(sizes, 101) * np.where(times > 100, 100, 1)
    data = Data(times, groups, times <= 100, None, weights)
    short = data.test(hazard_order_test, order=[0, 1, 2], n_resamples=200_000)
    monkeypatch.setattr(conditional, "is_asymptotic", lambda n, d: np.zeros(n.shape[1], bool))
    full = data.test(hazard_order_test, order=[0, 1, 2], n_resamples=60_000)
    assert_same_tail(short, full)
    # Without the correction for skewness the means differ by 0.09 deviations.
    assert abs(short._null_draws.mean() - full._null_draws.mean()) < 0.025 * full._null_draws.std()


def test_the_joint_draws_are_as_correlated_as_the_statistics(monkeypatch):
    def statistics(seed):
        parts = exponential(70, [1, 1, 1], seed).test(
            combined_order_test, order=[0, 1, 2], n_resamples=1
        )
        return [part.test_statistic for part in parts.components.values()]

    real = spearmanr([statistics(seed) for seed in range(400)]).statistic
    drawn, original = [], combined.joint_null
    monkeypatch.setattr(combined, "joint_null", lambda *x: drawn.append(original(*x)) or drawn[0])
    exponential(70, [1, 1, 1]).test(combined_order_test, order=[0, 1, 2])
    assert real > 0.3
    assert spearmanr(drawn[0]).statistic == pytest.approx(real, abs=0.1)


def test_the_ratios_interval_matches_the_jackknife():
    rng, groups = np.random.default_rng(0), np.repeat([0, 1], 500)
    cause = 1 + (rng.random(1000) > np.array([0.3, 0.55])[groups])
    T, entry = rng.exponential(np.where(cause == 1, 1, 1 / 3)), rng.uniform(0, 1, 1000)
    entry *= rng.random(1000) < 0.85
    rows = np.flatnonzero(entry < T)

    def logs(kept):
        data, options = (
            (T[kept], groups[kept], cause[kept]),
            {"entry": entry[kept], "order": [0, 1]},
        )
        table = pairwise_order_test(*data, event_of_interest=1, **options).estimates
        return np.log(table.filter(like="ratio").to_numpy()[0])

    estimate, _, upper = logs(rows)
    jackknife = np.sqrt(len(rows) - 1) * np.std([logs(rows[rows != row])[0] for row in rows])
    assert (upper - estimate) / 1.959964 == pytest.approx(jackknife, rel=0.06)
