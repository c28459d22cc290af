"""The infinitesimal jackknife, against R's survfit and against derivatives of the definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lifelines_order._core.intervals.inflation import inflation, kish_size
from lifelines_order._core.intervals.influence import Influence, PlacedRows

from .wards import wards

# From tests/r/robust.R: standard errors at times 2, 5 and 9, by (late entry, clustered).
FROM_R = {
    (False, False): {
        "survival": [0.0465070496, 0.0714319482, 0.0784170291],
        "hazard": [0.0492021776, 0.0964666274, 0.176883627],
        "incidence": [0.0375107969, 0.0526971379, 0.0733597475],
    },
    (False, True): {
        "survival": [0.0397160482, 0.0446044934, 0.0384623811],
        "hazard": [0.0420133247, 0.0604792042, 0.0874734761],
        "incidence": [0.0319328166, 0.0348455961, 0.0632066174],
    },
    (True, False): {
        "survival": [0.0546115502, 0.077061005, 0.0747010538],
        "hazard": [0.058415095, 0.108895637, 0.179344067],
        "incidence": [0.0445380923, 0.0589652494, 0.0742332476],
    },
    (True, True): {
        "survival": [0.0457452956, 0.0524713374, 0.037840423],
        "hazard": [0.0489314815, 0.0745341337, 0.0908928183],
        "incidence": [0.0373357786, 0.0403522427, 0.059309768],
    },
}


def counts(times, entry, time, status, w):
    at_risk = (entry[:, None] < times) & (time[:, None] >= times)
    ends = time[:, None] == times
    return w @ at_risk, (w * (status > 0)) @ ends, (w * (status == 2)) @ ends


def influence(times, entry, time, status, w, clusters):
    entered, left = (np.searchsorted(times, x, "right") for x in (entry, time))
    rows = PlacedRows(entered, left, status > 0, status == 2, w, clusters)
    return Influence(rows, *counts(times, entry, time, status, w))


@pytest.mark.parametrize(("late", "clustered"), FROM_R)
def test_standard_errors_equal_survfit(late, clustered):
    time, entry, status, w, ward = wards().to_numpy().T
    times = np.arange(1.0, 13)
    clusters = ward.astype(int) if clustered else None
    any_cause = influence(times, entry * late, time, np.sign(status), w, clusters)
    variances = {
        "survival": any_cause.curve_variance(),
        "hazard": any_cause.cumulative_hazard_variance(),
        "incidence": influence(times, entry * late, time, status, w, clusters).curve_variance(),
    }
    for name, expected in FROM_R[late, clustered].items():
        assert_allclose(np.sqrt(variances[name][[1, 4, 8]]), expected, rtol=1e-8)


def estimates(times, entry, time, status, w, widths):
    """Return the incidence and the cumulative hazard by time, and then the time lost."""
    n, d, competing = counts(times, entry, time, status, w)
    n = np.where(n == 0, 1, n)
    before = np.cumprod(np.append(1, 1 - d / n))[:-1]
    incidence = np.cumsum(before * (d - competing) / n)
    return np.concatenate([incidence, np.cumsum(d / n), [incidence @ widths]])


@pytest.mark.parametrize("seed", range(40))
def test_variances_are_sums_of_squared_derivatives(seed):
    """Small samples, so that risk sets die out and have gaps. A complex step is exact."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 25)
    time = rng.integers(1, 9, size) * 1.0
    entry = rng.integers(0, time) * (seed % 2)
    status = rng.integers(0, 2 + (seed % 3 == 0), size)
    w = rng.lognormal(0, 1, size)
    clusters = None if seed % 5 < 2 else rng.integers(0, 5, size)
    times, widths = np.arange(1.0, 9), rng.random(8) * (np.arange(8) < 6)
    units = np.arange(size) if clusters is None else clusters
    slopes = [
        estimates(times, entry, time, status, w * (1 + 1e-20j * (units == unit)), widths).imag
        for unit in set(units)
    ]
    found = influence(times, entry, time, status, w, clusters)
    parts = found.curve_variance(), found.cumulative_hazard_variance(), found.area_variance(widths)
    assert_allclose(np.hstack(parts), np.square(slopes).sum(axis=0) * 1e40, 1e-9, 1e-12)


def test_small_last_risk_sets_survive_rounding():
    """By subject and with equal weights, the jackknife is Greenwood's variance."""
    size = 200_000
    n = np.arange(size, 0, -1.0)
    flags = np.ones(size, bool)
    rows = PlacedRows(
        np.zeros(size, int), np.arange(size) + 1, flags, ~flags, np.full(size, 0.1), None
    )
    found = Influence(rows, 0.1 * n, np.full(size, 0.1), np.zeros(size)).curve_variance()
    survival = (n - 1) / size
    assert_allclose(found, survival * (1 - survival) / size, rtol=1e-6)


def test_inflation_turns_the_jackknife_of_a_mean_into_students_interval():
    values = np.array([3.0, 1, 4, 1, 5])
    jackknife, plain = values.var() / 5, 0.01
    factor = inflation(np.array(jackknife), np.array(plain), 5, 0.1)
    upper = values.mean() + stats.norm.ppf(0.95) * np.sqrt(factor * plain)
    assert_allclose(upper, stats.ttest_1samp(values, 0).confidence_interval(0.9).high)


def test_inflation_at_the_edges():
    robust, plain = np.array([0.0, 0.0, 2.0]), np.array([1.0, 0.0, 2.0])
    agreeing, no_events, equal = inflation(robust, plain, 4, 0.05)
    assert agreeing == 1
    assert no_events == equal > 1
    assert np.isfinite(inflation(robust, plain, 1 + 1e-9, 0.001)).all()


@pytest.mark.parametrize("unit", [1, 1e-200, 1e9])
def test_kish_size(unit):
    weights = np.array([1.5, 0.5, 2, 1, 3, 0.8, 1.2, 2.5])
    assert_allclose(kish_size(weights * unit, np.ones(len(weights))), 12.5**2 / 24.83)
