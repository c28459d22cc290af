"""The ordered hazards, against lifelines, a slow isotonic oracle and the kernel's definition."""

import pickle
import tracemalloc
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import NelsonAalenFitter
from matplotlib import pyplot as plt
from scipy.integrate import quad

import lifelines_order as lo

from .. import oracles
from ..cases import NODES, ORDERS, PAPER_BINS, Data, exponential, oropharynx
from ..test_stored import STORED


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
@pytest.mark.parametrize("method", ["projection", "mle"])
@pytest.mark.parametrize(
    "order", [ORDERS["chain"], ORDERS["tree"], lo.Order.grid([0, 1], range(3))]
)
@given(seed=st.integers(0, 999), bandwidth=st.floats(0.01, 0.5), is_tied=st.booleans())
def test_the_hazards_obey_the_order_and_give_the_curve(order, method, seed, bandwidth, is_tied):
    rng, size = np.random.default_rng(seed), len(order.labels)
    data = exponential(rng.choice([1, 5, 25], size), rng.uniform(0.3, 1, size), seed)
    T = np.ceil(4 * data.T) if is_tied else data.T + 0.5
    fitter = lo.HazardOrderFitter(order, method=method)
    fitter.fit(T, data.E, groups=[order.labels[code] for code in data.groups])
    discrete = fitter.discrete_hazard_
    for frame in (discrete, fitter.smoothed_hazard_(bandwidth)):
        assert not (frame < 0).any(axis=None)
        assert not any((frame[a] > frame[b] + 1e-14).any() for a, b in order.pairs)
    np.testing.assert_allclose((1 - discrete).cumprod(), fitter.survival_function_, atol=1e-10)
    np.testing.assert_allclose(discrete.cumsum(), fitter.cumulative_hazard_)
    limits, sums = fitter.confidence_interval_cumulative_hazard_.to_numpy(), discrete.cumsum()
    assert ((limits[:, ::2] <= sums + 1e-12) & (sums <= limits[:, 1::2] + 1e-12)).all(axis=None)


@pytest.mark.parametrize("is_late", [False, True])
def test_where_the_order_does_not_bind_they_are_lifelines(is_late):
    # The groups have the same events, so the larger ones have the lower hazard at every time.
    times = np.array([0.7, 2, 3.1, 3.5, 5, 7.25, 9, 6, 12])
    weights = np.array([[1, 2, 1, 3, 1, 2, 1, 2, censored] for censored in (20, 8, 2)])
    events, entry = np.arange(9) < 7, np.where(np.arange(9) == 7, 2.5 * is_late, 0)
    data = Data(np.tile(times, 3), np.repeat(range(3), 9), np.tile(events, 3), np.tile(entry, 3))
    fitter = data._replace(weights=np.ravel(weights)).fit(lo.HazardOrderFitter(range(3), alpha=0.1))
    for group in range(3):
        theirs = NelsonAalenFitter(alpha=0.1, nelson_aalen_smoothing=False)
        theirs.fit(times, events, fitter.timeline, entry, str(group), weights=weights[group])
        for frame in (fitter.cumulative_hazard_, fitter.unrestricted_cumulative_hazard_):
            np.testing.assert_allclose(frame[group], theirs.cumulative_hazard_.iloc[:, 0])
        limits = fitter.confidence_interval_cumulative_hazard_[theirs.confidence_interval_.columns]
        np.testing.assert_allclose(limits, theirs.confidence_interval_)
        found = fitter.cumulative_hazard_at_times([0.1, 3.3, 99])[group]
        np.testing.assert_allclose(found, theirs.cumulative_hazard_at_times([0.1, 3.3, 99]))


def test_on_untied_times_the_smoothed_hazard_is_lifelines():
    # The first group has no events, so the order does not bind.
    data = exponential(40, [1e-9, 0.2], censoring=1e-9)
    data = data._replace(T=np.minimum(data.T, 12), E=data.T < 12)
    fitter = data.fit(lo.HazardOrderFitter([0, 1]))
    theirs = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(data.T[40:], data.E[40:])
    expected, smoothed = theirs.smoothed_hazard_(2).iloc[:, 0], fitter.smoothed_hazard_(2)
    np.testing.assert_allclose(smoothed.loc[2:10, 1], expected.loc[2:10], atol=1e-15)
    assert smoothed.loc[12].isna().all()


def test_the_papers_estimates_are_an_isotonic_regression_in_each_interval():
    data = oropharynx()
    fitter = lo.HazardOrderFitter(NODES, method="mle", bins=PAPER_BINS)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "method='mle' is inconsistent")
        data.fit(fitter)
    for start, end in pairwise(PAPER_BINS):
        is_at_risk = start < data.T
        at_risk = np.bincount(data.groups, is_at_risk)
        events = np.bincount(data.groups, is_at_risk * (end >= data.T) * data.E)
        expected = oracles.rising_fit(events / at_risk, at_risk)
        np.testing.assert_allclose(fitter.discrete_hazard_.loc[end], expected, atol=1e-12)


@pytest.mark.parametrize("bandwidth", [0.001, 0.3, 1.0])
def test_smoothing_is_the_kernels_sum_over_its_mass_after_the_start(bandwidth):
    data = exponential(100, [1, 1, 1.3], late=0.8)
    data = data._replace(T=data.T + 1e4, entry=data.entry + 1e4)
    fitter = data.fit(lo.HazardOrderFitter(range(3)))
    times, start = fitter.timeline, fitter.start_time_

    def kernel(u):
        return np.maximum(0.75 * (1 - u * u), 0)

    mass = [quad(kernel, -1, np.clip((time - start) / bandwidth, 0, 1))[0] for time in times]
    weights = kernel((times[:, None] - times) / bandwidth) / bandwidth / np.c_[mass]
    expected = weights @ fitter.discrete_hazard_.to_numpy()
    expected[(times[:, None] > fitter.follow_up_.to_numpy() - bandwidth) | np.c_[times < start]] = (
        np.nan
    )
    np.testing.assert_allclose(fitter.smoothed_hazard_(bandwidth), expected, rtol=1e-6, atol=1e-6)


def test_constant_hazards_are_recovered_from_the_start_in_little_memory():
    fitter = exponential(100_000, [1, 2]).fit(lo.HazardOrderFitter([0, 1]))
    tracemalloc.start()
    smoothed = fitter.smoothed_hazard_(0.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(smoothed.asof([0, 0.1, 1]), [[1, 2]] * 3, rtol=0.04)
    assert peak < 500 * 200_000


@pytest.mark.parametrize("bandwidth", [None, 0, -1, np.inf, np.nan, 5000, "wide"])
def test_an_impossible_bandwidth_is_refused(bandwidth):
    fitter = oropharynx().fit(lo.HazardOrderFitter(NODES))
    for call in (fitter.smoothed_hazard_, fitter.plot_hazard):
        with pytest.raises((ValueError, TypeError), match="bandwidth must"):
            call(bandwidth)
    assert plt.get_fignums() == []


def test_the_plots_show_the_frames_up_to_each_follow_up():
    fitter = oropharynx().fit(lo.HazardOrderFitter(NODES))
    ax = fitter.plot_cumulative_hazard(ci_show=False, at_risk_counts=True, result="p = 0.01")
    for group, line in enumerate(ax.lines):
        x, y = line.get_data()
        assert x[-1] == fitter.follow_up_[group]
        np.testing.assert_array_equal(y, fitter.cumulative_hazard_at_times(x)[group])
    ax, smoothed = fitter.plot_hazard(250, ax=plt.figure().gca()), fitter.smoothed_hazard_(250)
    for group, line in enumerate(ax.lines):
        expected = smoothed[group].dropna()
        assert line.get_xdata()[-1] == fitter.follow_up_[group] - 250
        np.testing.assert_allclose(np.interp(expected.index, *line.get_data()), expected, atol=1e-5)
    assert len(ax.collections) == 1  # the dashes by which the pooled classes take turns
    assert len(fitter.plot_hazard(250, panels=True, show_unrestricted=True)) == 4


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_stored_fitters_gain_the_hazards(release):
    stored = pickle.loads((STORED / f"{release}.pickle").read_bytes())["hazard"]
    fresh = oropharynx().fit(lo.HazardOrderFitter(NODES, bins=5))
    pd.testing.assert_frame_equal(stored.discrete_hazard_, fresh.discrete_hazard_)


def test_other_fitters_name_this_one():
    with pytest.raises(NotImplementedError, match="HazardOrderFitter"):
        oropharynx().fit(lo.StochasticOrderFitter(NODES)).plot_hazard(250)
