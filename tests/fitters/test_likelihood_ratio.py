"""The likelihood ratio order and Poisson intensity fitters."""

import re

import numpy as np
import pytest
from lifelines.exceptions import ConvergenceWarning
from scipy.optimize import minimize
from scipy.special import softmax

from lifelines_order import (
    IntensityRatioFitter,
    LikelihoodRatioOrderFitter,
    Order,
    likelihood_ratio_order_test,
)
from lifelines_order._core.likelihood_ratio import mle

from .. import oracles
from ..cases import HYPOGLYCEMIA, Data, exponential, insulin, small

# The solvers are tried on false orders on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:The data plainly contradict")

# Dykstra, Kochar and Robertson (1995), Table 1, to one more digit.
INSULIN = np.array(
    [[0.0500, 0.2625, 0.3216, 0.1515, 0.2144], [0.1633, 0.3020, 0.2501, 0.1179, 0.1667]]
)


def test_insulin():
    fitter = insulin().fit(LikelihoodRatioOrderFitter(HYPOGLYCEMIA))
    np.testing.assert_allclose(-np.diff(fitter.survival_function_.T), INSULIN, atol=5e-5)
    np.testing.assert_allclose(fitter.density_ratio_, INSULIN[0] / INSULIN[1], rtol=1e-3)


def optimiser_likelihood(data, n_starts):
    """Return the best of L-BFGS-B from random starts, over log masses with a rising log ratio."""
    times = np.unique(data.T[data.E])
    size = len(times) + 1
    cell = np.arange(size)
    place = np.searchsorted(times, data.T, "right")[:, None]
    possible = np.where(data.E[:, None], cell == place - 1, cell >= place)

    def loss(x):
        mass = np.array([softmax(x[:size] + np.cumsum(x[size:])), softmax(x[:size])])[data.groups]
        chance = (mass * possible).sum(axis=1)
        slope = mass - mass * possible / chance[:, None]
        first = slope[data.groups == 0].sum(axis=0)
        return -np.log(chance).sum(), np.append(slope.sum(axis=0), np.cumsum(first[::-1])[::-1])

    rng, bounds = np.random.default_rng(0), [(-40, 40)] * size + [(0, 25)] * size
    starts = np.hstack([rng.normal(size=(n_starts, size)), rng.exponential(0.4, (n_starts, size))])
    options = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 2000}
    return max(-minimize(loss, x, jac=True, bounds=bounds, options=options).fun for x in starts)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind", ["uncensored", "untied", "ties", "censored", "no events", "dies out"]
)
def test_no_optimiser_or_start_does_better(kind, seed):
    data = small(kind, seed, n_groups=2, size=10)
    if kind == "uncensored":
        data = data._replace(E=np.ones(20, bool))
    found = data.fit(LikelihoodRatioOrderFitter([0, 1])).log_likelihood_
    assert -1e-7 < found - optimiser_likelihood(data, 5) < 1e-4


def tied_and_weighted():
    data = exponential(9000, [1, 1.2])
    return data._replace(T=np.ceil(data.T * 8000), weights=1 + np.arange(len(data.T)) % 7)


@pytest.mark.parametrize(
    "data",
    [
        exponential(6000, [1, 1]),
        exponential(6000, [1, 8], censoring=0.0001),
        exponential(9000, [1, 1.2], censoring=[0.1, 2]),
        exponential(9000, [1.2, 1], censoring=[2, 0.1]),
        exponential([10, 9000], [1, 2]),
        tied_and_weighted(),
        small("no events", 1, n_groups=2, size=9000),
        small("dies out", 0, n_groups=2, size=9000),
        small("dies out", 1, n_groups=2, size=9000),
    ],
)
def test_large_fits_are_fixed_points_of_em(data):
    """One step of EM, from the definition, with pooled adjacent violators as its M step."""
    times, n, d = quick_counts(data)
    survival = data.fit(LikelihoodRatioOrderFitter([0, 1])).predict(times).to_numpy().T
    mass = -np.diff(survival, prepend=1, append=0)
    censored = n - d - np.pad(n[:, 1:], ((0, 0), (0, 1)))
    spread = np.cumsum(np.divide(censored, survival, out=0 * n, where=censored > 0), axis=1)
    filled = np.pad(d, ((0, 0), (0, 1))) + np.pad(spread, ((0, 0), (1, 0))) * mass
    used = filled.sum(axis=0) > 0
    both = filled[:, used].sum(axis=0)
    share = oracles.rising_fit(filled[0, used] / both, both)
    stepped = np.array([share, 1 - share]) * both / n[:, :1]
    np.testing.assert_allclose(np.cumsum(stepped, 1), np.cumsum(mass[:, used], 1), atol=1e-10)


def quick_counts(data):
    times, weights = (
        np.unique(data.T[data.E]),
        np.ones(len(data.T)) if data.weights is None else data.weights,
    )
    last = np.searchsorted(times, data.T, "right")
    leaving, events = (
        np.array([np.bincount(last, w * (data.groups == g), len(times) + 1)[1:] for g in (0, 1)])
        for w in (weights, weights * data.E)
    )
    return times, np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1], events


def test_a_large_greater_group_with_no_events_gives_kaplan_meier():
    fitter = small("no events", 0, n_groups=2, size=9000).fit(LikelihoodRatioOrderFitter([0, 1]))
    np.testing.assert_allclose(
        fitter.survival_function_, fitter.unrestricted_survival_function_, atol=1e-12
    )


@pytest.mark.parametrize(
    ("seed", "gain"), [(643, 0.44254102), (659, 6.48656948), (202, 3.18570441)]
)
def test_blocks_that_end_far_ahead(seed, gain):
    # A small group beside a large one. The values are those of EM run to a standstill.
    rng = np.random.default_rng(seed)
    groups = np.repeat([0, 1], rng.integers(1, [4, 10, 40, 400][seed % 4], 2))
    life = rng.weibull(rng.uniform(0.5, 2, 2)[groups]) * rng.lognormal(0, 0.8, 2)[groups]
    leave = rng.exponential(rng.lognormal(0.5, 1.5, 2)[groups])
    data = Data(np.minimum(life, leave), groups, life <= leave)
    result = data.test(likelihood_ratio_order_test, order=[0, 1], n_resamples=1)
    assert result.test_statistic == pytest.approx(gain, abs=1e-7)


def test_recovers_the_true_curves():
    fitter = exponential(20_000, [1, 2]).fit(LikelihoodRatioOrderFitter([0, 1]))
    times = np.linspace(0.1, 2, 20)
    np.testing.assert_allclose(fitter.predict(times), np.exp(-np.outer(times, [1, 2])), atol=0.01)
    assert fitter.density_ratio_.is_monotonic_increasing
    assert fitter.density_ratio_.asof(1.0) == pytest.approx(np.e / 2, rel=0.1)


def test_a_fit_that_stops_short_warns(monkeypatch):
    solve = mle.fit_hazards

    def stop_short(work, n_times):
        gain = solve(work, n_times)
        work.hazards[n_times // 2] *= 1.001
        return gain

    monkeypatch.setattr(mle, "fit_hazards", stop_short)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        exponential(60, [1, 2], censoring=2).fit(LikelihoodRatioOrderFitter([0, 1]))


def test_a_fit_that_runs_out_of_steps_warns(monkeypatch):
    monkeypatch.setattr(mle, "_MOST_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="ran out of steps"):
        exponential(60, [1, 2], censoring=2).fit(LikelihoodRatioOrderFitter([0, 1]))


@pytest.mark.parametrize("size", [20, 150], ids=["permuted", "redrawn"])
def test_failed_resamples_are_counted_in_one_warning(monkeypatch, size):
    # Most fits need five steps or more, the data's too, and a few are done at once.
    # The resamples fill two chunks on two threads.
    monkeypatch.setattr(mle, "_MOST_STEPS", 4)
    data = exponential(size, [1, 2], censoring=2)
    with pytest.warns(ConvergenceWarning, match="on the data") as caught:
        data.test(likelihood_ratio_order_test, order=[0, 1], n_resamples=600, n_jobs=2)
    (warning,) = caught
    n_failed = int(re.search(r"failed in (\d+) of 600 resamples", str(warning.message))[1])
    assert 300 < n_failed < 600


def test_resamples_are_checked_against_the_conditions_for_a_maximum(monkeypatch):
    # Newton's method finishes, so only the check itself can find the gaps that rounding leaves.
    monkeypatch.setattr("lifelines_order._errors._LARGEST_OPTIMALITY_GAP", 0.0)
    data = exponential(20, [1, 2], censoring=2)
    with pytest.warns(ConvergenceWarning, match=r"failed in \d+ of 99 resamples"):
        data.test(likelihood_ratio_order_test, order=[0, 1], n_resamples=99)


def test_a_large_sample_null_warns_of_the_fit_to_the_data(monkeypatch):
    monkeypatch.setattr(mle, "_MOST_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match=r"on the data\. "):
        insulin().test(likelihood_ratio_order_test, order=HYPOGLYCEMIA, method="chi-bar")


def test_the_check_reaches_the_last_time():
    # 2 of 10 against 6 of 10 obey the order, so the maximum is at the hazards 0.2 and 0.6. Hazards
    # of 0.3 and 0.5 explain all 8 events, but need a multiplier of -1, a twentieth of the subjects.
    work = mle.new_work(1)
    work.at_risk[0], work.events[0], work.hazards[0] = [10, 10], [2, 6], [0.2, 0.6]
    assert mle.optimality_gap(work, 1) == pytest.approx(0, abs=1e-15)
    work.hazards[0] = [0.3, 0.5]
    assert mle.optimality_gap(work, 1) == pytest.approx(0.05)


def test_refuses_three_groups_and_late_entry():
    with pytest.raises(ValueError, match="exactly two groups"):
        LikelihoodRatioOrderFitter([0, 1, 2])
    with pytest.raises(ValueError, match="entry"):
        Data([2, 3], [0, 1], None, [1, 0]).fit(LikelihoodRatioOrderFitter([0, 1]))


def test_the_greater_group_is_first_however_the_order_is_written():
    fitter = insulin().fit(
        LikelihoodRatioOrderFitter(Order.umbrella(HYPOGLYCEMIA[::-1], "present"))
    )
    assert fitter.density_ratio_.iloc[0] == pytest.approx(0.05 / 0.1633, rel=1e-3)


@pytest.mark.parametrize("bins", [None, [0, 1, 2, 3]])
def test_mean_functions_are_the_fit_scaled_by_the_counts(bins):
    data = insulin()
    fitter = IntensityRatioFitter(HYPOGLYCEMIA, bins=bins)
    fitter.fit(data.T, groups=data.groups, weights=data.weights)
    # With bins, levels 4 and 5 form one interval, which pools with level 3 as they did apart.
    expected = INSULIN[:, : 3 if bins else 5] * [[80], [245]]
    np.testing.assert_allclose(np.diff(fitter.mean_function_.T), expected, atol=0.02)
    np.testing.assert_allclose(fitter.intensity_ratio_, expected[0] / expected[1], rtol=1e-3)
