"""Smoothed hazards on coarse times, against the true rate and the kernel's integral."""

import re

import numpy as np
import pytest
from lifelines.exceptions import StatisticalWarning
from scipy.integrate import quad

import lifelines_order as lo

from ..cases import Data, exponential

RATES = np.array([0.05, 0.2])


def expected_counts(inspections):
    """The table that a million a group would give on average, censored at the last inspection."""
    alive = np.rint(1e6 * np.exp(-np.outer(RATES, [0, *inspections])))
    counts = np.column_stack([-np.diff(alive), alive[:, -1]])
    T, E = np.append(inspections, inspections[-1]), np.arange(counts.shape[1]) < len(inspections)
    return Data(np.tile(T, 2), np.repeat([0, 1], len(T)), np.tile(E, 2), None, counts.ravel())


@pytest.mark.parametrize(
    ("inspections", "bins", "bandwidth"),
    [
        (np.arange(1, 29), None, 3),
        (np.arange(7, 36, 7), None, 14),
        (np.arange(1, 29), [0, 2, 6, 14, 20, 28], 6),
        (np.array([1, 2, 4, 7, 14, 21, 28]), [0, 1, 2, 4, 7, 14, 21, 28], 5),
        (np.arange(1, 29), [0, 4, 8, 12, 1000], 5),
    ],
)
def test_a_constant_rate_is_recovered_from_the_start(inspections, bins, bandwidth):
    fitter = lo.HazardOrderFitter([0, 1], bins=bins)
    expected_counts(inspections).fit(fitter, timeline=np.arange(0, 14, 0.5))
    np.testing.assert_allclose(fitter.smoothed_hazard_(bandwidth), [RATES] * 28, rtol=1e-3)


def test_a_bandwidth_under_the_gap_warns_and_names_bins():
    fitter = expected_counts(np.arange(7, 36, 7)).fit(lo.HazardOrderFitter([0, 1]))
    with pytest.warns(StatisticalWarning, match="under the median gap.* 7,.*at least 14.*bins"):
        rates = fitter.smoothed_hazard_(1)
    np.testing.assert_allclose(rates.loc[:28], [RATES] * 5, rtol=1e-3)
    with pytest.raises(ValueError, match="A first try might be 14"):
        fitter.plot_hazard()


def test_ties_are_intervals_and_other_times_points():
    data = exponential(40, [1, 1.5])
    data = data._replace(T=np.ceil(data.T * 20) / 20)
    fitter = data.fit(lo.HazardOrderFitter([0, 1]))
    recorded = np.unique(data.T)
    widths = np.minimum(np.diff(recorded, prepend=0), np.median(np.diff(recorded)))
    n_events = [np.sum(data.E & (time == data.T)) for time in recorded]
    assert {1, 2} <= {*n_events}

    def kernel(at, time):
        return max(0.75 * (1 - ((at - time) / 0.3) ** 2), 0) / 0.3

    def rate(time):
        total = 0.0
        for end, width, count in zip(recorded, widths, n_events, strict=True):
            h = fitter.discrete_hazard_.loc[end, 0]
            if count < 2:
                total += h * kernel(end, time)
            elif abs(end - time) < 0.4:
                total -= np.log(1 - h) / width * quad(kernel, end - width, end, (time,))[0]
        return total / quad(kernel, max(time - 0.3, 0), time + 0.3, (time,))[0]

    found = fitter.smoothed_hazard_(0.3).loc[:1, 0]
    np.testing.assert_allclose(found, list(map(rate, found.index)), rtol=1e-6)


def with_lethal_dose(days):
    T = np.r_[np.repeat(np.arange(1, 21), 2), np.repeat(days, 10)]
    groups = ["control"] * 40 + ["lethal"] * 10 * len(days)
    return lo.HazardOrderFitter(["control", "lethal"]).fit(T, groups=groups)


def test_a_dose_that_kills_within_a_bandwidth_warns_and_the_advice_shows_it():
    fitter = with_lethal_dose([1, 2, 3, 4])
    with pytest.warns(StatisticalWarning, match="no smoothed hazard for 'lethal'") as caught:
        ax = fitter.plot_hazard(5)
    assert ax.get_xlim()[0] > -1
    bandwidth = float(re.search(r"A bandwidth of (\S+) shows", str(caught[0].message))[1])
    # Nobody survives the fourth day, so its rate is unknown.
    assert fitter.smoothed_hazard_(bandwidth)["lethal"].dropna().index.tolist() == [0, 1]


def test_one_that_kills_all_at_once_has_no_rate():
    with pytest.warns(StatisticalWarning, match="No bandwidth.*plot_cumulative_hazard"):
        assert with_lethal_dose([1]).smoothed_hazard_(2)["lethal"].isna().all()


def test_times_that_hide_their_intervals_warn():
    rng, groups = np.random.default_rng(0), np.arange(4000) % 2
    life = rng.exponential(1 / RATES[groups])
    weeks, leave = 7 * np.ceil(life / 7), rng.integers(1, 200, 4000)
    weekly = Data(np.minimum(weeks, leave), groups, weeks <= leave)
    with pytest.warns(StatisticalWarning, match="about 7 apart.*as bins"):
        weekly.fit(lo.HazardOrderFitter([0, 1])).smoothed_hazard_(3)
    with pytest.warns(StatisticalWarning, match="at time 0 itself.*add one unit"):
        lo.HazardOrderFitter([0, 1]).fit(np.floor(life), groups=groups).smoothed_hazard_(3)
