"""Confidence limits under both methods, bounds past follow-up, and the table for a paper."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.exceptions import StatisticalWarning
from lifelines.utils import median_survival_times, qth_survival_times, restricted_mean_survival_time
from scipy.stats import norm

import lifelines_order as lo

from .. import oracles
from ..cases import NODES, ORDERS, STAGES, Data, exponential, larynx, oropharynx, two_blocks

TWO = ["I", "II"]
KINDS = [lo.StochasticOrderFitter, lo.HazardOrderFitter, lo.LikelihoodRatioOrderFitter]
BRIEF = Data(np.r_[1:41, 1, 2, [3] * 38], two_blocks().groups, np.arange(80) < 42)


@pytest.mark.parametrize("kind", KINDS)
def test_a_fraction_of_an_event_costs_no_more_than_a_whole_one(kind):
    T, E = np.r_[2, np.full(2069, 60.0)], np.arange(2070) == 0
    lower = kind(TWO).fit(T, E, groups=["I"] * 2000 + ["II"] * 70).confidence_interval_.loc[2]
    one_event = KaplanMeierFitter().fit(T[:70], E[:70]).confidence_interval_.iloc[1, 0]
    assert one_event <= lower["II_lower_0.95"] <= 0.025 ** (1 / 70)


def test_the_bundled_data_draw_no_stripe():
    limits = oropharynx().fit(lo.HazardOrderFitter(NODES)).confidence_interval_
    assert (limits.loc[:15] > 0.75).all(axis=None)
    assert (limits.diff().iloc[1:] <= 0).all(axis=None)


@pytest.mark.parametrize("kind", KINDS)
def test_a_median_past_follow_up_is_a_bound(kind, capsys):
    fitter = BRIEF.fit(kind(TWO))
    bound = (fitter.survival_function_["II"] <= 0.5).idxmax()
    for read in (
        lambda: fitter.median_survival_time_["II"],
        lambda: fitter.summary["median"]["II"],
        lambda: fitter.percentile(0.5)["II"],
        lambda: median_survival_times(fitter["II"]),
    ):
        with pytest.warns(StatisticalWarning, match="'II' reaches 0.5 at .*follow-up ends at 3"):
            assert read() == bound
    assert fitter["I"].median_survival_time_ >= bound
    fitter.print_summary()
    assert f"<= {bound:g}" in capsys.readouterr().out
    lower = fitter.confidence_interval_["II_lower_0.95"]
    assert lower[3] > 0.7
    assert lower[4] == 0


def test_a_dragged_curve_is_as_uncertain_as_the_one_that_drags_it():
    found = BRIEF.fit(lo.StochasticOrderFitter(TWO)).median_interval_
    own = median_survival_times(KaplanMeierFitter().fit(np.arange(1, 41)).confidence_interval_)
    assert found.loc["I"].tolist() == own.iloc[0].tolist()
    assert found.loc["II"].tolist() == [4, own.iloc[0, 1]]


def test_lifelines_finds_our_quantiles_in_the_frames():
    fitter = lo.StochasticOrderFitter(["a", "b"]).fit(
        [16, 5, 3, 6, 8, 16, 9, 2], groups=list("aaaabbbb")
    )
    assert (
        median_survival_times(fitter["a"].survival_function_)
        == fitter["a"].median_survival_time_
        == 6
    )
    levels, fitter = np.arange(1, 20) / 20, two_blocks().fit(lo.HazardOrderFitter(TWO))
    for frame in (fitter.survival_function_, fitter.unrestricted_survival_function_):
        assert qth_survival_times(levels, frame)["II"].tolist() == list(range(38, 0, -2))


def block_limits(data, order, time):
    """The max-min formula, one block at a time, before any tidying."""
    times, n, d = oracles.counts(data, order.labels)
    n, d = n[:, times <= time], d[:, times <= time]
    survival = np.prod(1 - d / n, axis=1)
    variance = survival**2 * (d / (n * (n - d))).sum(axis=1)
    weight = 1 / (d.sum(axis=0) / (n - d).sum(axis=0) / n).sum(axis=1)
    groups = list(range(len(n)))
    reaches = {*oracles.inherited_pairs(order, groups), *zip(groups, groups, strict=True)}

    def limit(top, bottom, z):
        block = [g for g in groups if (top, g) in reaches and (g, bottom) in reaches]
        share = weight[block] / weight[block].sum()
        mean, error = share @ survival[block], np.sqrt(share**2 @ variance[block])
        return mean ** np.exp(z * error / (mean * -np.log(mean)))

    found = []
    for g in groups:
        tops, bottoms = (
            [x for x in groups if (x, g) in reaches],
            [x for x in groups if (g, x) in reaches],
        )
        low, high = (norm.ppf(0.975) + 0.25 * np.log(len(side)) for side in (bottoms, tops))
        lower = max(
            min(limit(a, b, low if b != g else norm.ppf(0.975)) for a in tops) for b in bottoms
        )
        upper = min(
            max(limit(a, b, -(high if a != g else norm.ppf(0.975))) for b in bottoms) for a in tops
        )
        found.append((lower, upper))
    lower, upper = np.transpose(found)
    for greater, lesser in reaches:
        lower[lesser], upper[greater] = min(lower[[greater, lesser]]), max(upper[[greater, lesser]])
    return np.column_stack([lower, upper])


@pytest.mark.parametrize("shape", ["chain", "tree", "diamond", "crown"])
def test_ordered_limits_follow_the_formula(shape):
    order = ORDERS[shape]
    data = exponential(np.arange(len(order.labels)) * 30 + 60, np.ones(len(order.labels)), 2)
    data = data._replace(T=np.ceil(data.T * 4))
    fitter = data.fit(lo.StochasticOrderFitter(order, ci_method="ordered"))
    for time in (1, 3):
        found, expected = fitter.summary_at(time), block_limits(data, order, time)
        np.testing.assert_allclose(found["lower"], np.minimum(expected[:, 0], found["survival"]))
        np.testing.assert_allclose(found["upper"], np.maximum(expected[:, 1], found["survival"]))


def test_ordered_limits_are_exact_with_no_events_and_kaplan_meiers_when_apart():
    fitter = two_blocks().fit(lo.StochasticOrderFitter(TWO, ci_method="ordered"))
    assert fitter.summary_at(20).loc["I", "lower"].item() == pytest.approx(0.025 ** (1 / 40))
    assert fitter.confidence_interval_.loc[40, "II_upper_0.95"] <= 1 - 0.025 ** (1 / 40) + 1e-12
    data = exponential(300, [1, 3, 9])
    ordered, plain = (
        data.fit(lo.StochasticOrderFitter([0, 1, 2], ci_method=x)) for x in ("ordered", "log-log")
    )
    pd.testing.assert_frame_equal(
        ordered.summary_at([0.2, 0.3]), plain.summary_at([0.2, 0.3]), atol=2e-3, rtol=0
    )


def test_ordered_limits_borrow_nothing_past_follow_up():
    fitter = BRIEF.fit(lo.StochasticOrderFitter(TWO, ci_method="ordered"))
    own = KaplanMeierFitter().fit(np.arange(1, 41)).confidence_interval_
    np.testing.assert_allclose(fitter["I"].confidence_interval_.loc[5:39], own.loc[5:39])
    assert (fitter["II"].confidence_interval_.loc[4:].iloc[:, 0] == 0).all()


@pytest.mark.parametrize("method", ["log-log", "ordered"])
def test_the_restricted_mean_of_a_group_of_one_is_not_certain(method):
    fitter = two_blocks([(5, "III", 1)]).fit(
        lo.StochasticOrderFitter([*TWO, "III"], ci_method=method)
    )
    row = fitter.summary_at(30).iloc[2]
    assert row["restricted_mean_lower"] < 5 / -np.log(0.025)  # even an exponential's exact limit
    assert row["restricted_mean"] == pytest.approx(5 - 10 / 41)  # pooled with II until then
    assert row["restricted_mean_upper"] > 19


def test_larynx_restricted_means_are_rs():
    # R's survfit, rmean = 4. Each stage is fitted above a stand-in that never binds.
    means, errors = (
        [3.685023, 3.499465, 2.770370, 1.876923],
        [0.135494, 0.258255, 0.278484, 0.393627],
    )
    data = larynx()
    for stage, mean, error in zip(STAGES, means, errors, strict=True):
        T, E = (column[data.groups == stage] for column in (data.T, data.E))
        fitter = lo.StochasticOrderFitter([0, 1]).fit(
            [*T, 0.01], [*E, 1], groups=[0] * len(T) + [1]
        )
        row = fitter.summary_at(4).iloc[0]
        assert row["restricted_mean"] == pytest.approx(mean, abs=2e-6)
        # With each subject counted 1e10 times, the limits are R's normal ones.
        many = lo.StochasticOrderFitter([0, 1]).fit(
            [*T, 0.01], [*E, 1], groups=[0] * len(T) + [1], weights=[1e10] * (len(T) + 1)
        )
        lower, upper = many.summary_at(4).iloc[0, 5:]
        assert (upper - lower) * 1e5 / (2 * norm.ppf(0.975)) == pytest.approx(error, abs=2e-5)


@pytest.mark.parametrize("method", ["log-log", "ordered"])
def test_summary_at_agrees_with_the_frames_and_stops_with_follow_up(method):
    data, times = larynx(), [1, 3, 5]
    fitter = data.fit(lo.StochasticOrderFitter(STAGES, ci_method=method))
    table = fitter.summary_at(times)
    assert table.index.tolist() == list(product(STAGES, times))
    for (stage, time), row in table.iloc[:-1].iterrows():
        curve = fitter[stage]
        assert row["at_risk"] == (data.T[data.groups == stage] >= time).sum()
        assert row.iloc[1:4].tolist() == [
            curve.predict(time),
            *curve.confidence_interval_.asof(time),
        ]
        assert row["restricted_mean"] == pytest.approx(restricted_mean_survival_time(curve, time))
    assert table.iloc[-1, 1:].isna().all()
    died_out = two_blocks().fit(lo.StochasticOrderFitter(TWO, ci_method=method)).summary_at(50)
    assert died_out.loc["II", ["survival", "restricted_mean"]].iloc[0].tolist() == [0, 20.5]
