"""Restricted curves in lifelines' own helpers, and the traps that lifelines sets."""

import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.exceptions import StatisticalWarning
from lifelines.fitters import UnivariateFitter
from lifelines.plotting import add_at_risk_counts, loglogs_plot, qq_plot, rmst_plot
from lifelines.statistics import survival_difference_at_fixed_point_in_time_test
from lifelines.utils import median_survival_times, restricted_mean_survival_time

from lifelines_order import HazardOrderFitter, Order, StochasticOrderFitter

from ..cases import NODES, Data, exponential, oropharynx


@pytest.fixture(params=[None, [400, 1000]], ids=["own times", "coarse timeline"])
def fitter(request):
    return oropharynx().fit(StochasticOrderFitter(NODES), timeline=request.param)


DAYS = np.arange(2000)
# The oropharynx times are whole days, so the daily values give every integral exactly.
DAILY = oropharynx().fit(StochasticOrderFitter(NODES)).survival_function_.reindex(DAYS).ffill()


def test_classes_and_frames(fitter):
    assert isinstance(fitter, UnivariateFitter)
    assert all(isinstance(curve, KaplanMeierFitter) for curve in fitter)
    assert len(fitter) == 4
    assert fitter.survival_function_.columns.tolist() == NODES
    assert fitter.confidence_interval_.columns[:2].tolist() == ["0_lower_0.95", "0_upper_0.95"]
    np.testing.assert_array_equal(fitter.survival_function_, DAILY.loc[fitter.timeline])
    np.testing.assert_array_equal(fitter.predict(DAYS), DAILY)
    np.testing.assert_array_equal(fitter.cumulative_density_at_times(DAYS), 1 - DAILY)
    assert fitter.predict(1800).notna().all()


def test_restricted_mean(fitter):
    expected = DAILY[2][:900].sum()
    assert restricted_mean_survival_time(fitter[2], t=900) == pytest.approx(expected)
    assert rmst_plot(fitter[2], t=900).texts[0].get_text() == f"RMST={expected:.3f}"
    difference = expected - DAILY[3][:900].sum()
    assert (
        rmst_plot(fitter[2], fitter[3], t=900).texts[-1].get_text().endswith(f"={difference:.3f}")
    )


def test_a_group_named_index_has_the_right_mean():
    fitter = StochasticOrderFitter(["index", "b"]).fit(
        [2, 5, 1, 3], groups=["index"] * 2 + ["b"] * 2
    )
    assert restricted_mean_survival_time(fitter["index"], t=4) == 3
    assert fitter.survival_function_.columns[0] == fitter["index"].label == "index"


def test_medians_are_restricted_and_ignore_the_timeline(fitter):
    expected = (DAILY <= 0.5).idxmax()
    assert median_survival_times(fitter).tolist() == expected.tolist()
    assert median_survival_times(fitter[0]) == fitter[0]._median == expected[0] != 446
    assert fitter.summary["unrestricted_median"][0] == 446  # lifelines' Kaplan-Meier median


def test_the_median_allows_for_rounding():
    fitter = StochasticOrderFitter([0, 1]).fit([*range(1, 7)] * 2, groups=[0] * 6 + [1] * 6)
    assert fitter.median_survival_time_.tolist() == [3, 3]


def test_arithmetic_and_remaining_time(fitter):
    difference, ratio = fitter[0].subtract(fitter[3]), fitter[0].divide(fitter[3])
    np.testing.assert_allclose(difference["diff"], (DAILY[0] - DAILY[3])[difference.index])
    np.testing.assert_allclose(ratio["ratio"], (DAILY[0] / DAILY[3])[ratio.index])
    remaining = fitter[2].conditional_time_to_event_.iloc[:, 0]
    for time in (0, 310, 546):
        assert remaining[time] == (DAILY[2] <= DAILY[2][time] / 2).idxmax() - time
    np.testing.assert_array_equal(fitter.conditional_time_to_event_[2], remaining[fitter.timeline])


def test_loglogs(fitter):
    with np.errstate(divide="ignore"):
        expected = np.log(-np.log(DAILY[1][fitter[1].timeline]))
        np.testing.assert_allclose(loglogs_plot(fitter[1]).lines[-1].get_ydata(), expected)
    np.testing.assert_allclose(fitter[1].plot_loglogs().lines[-1].get_ydata(), expected)


def test_intervals_use_greenwoods_sum_over_the_restricted_hazards(fitter):
    data, survival = oropharynx(), DAILY[2][:401].to_numpy()
    hazard = 1 - survival[1:] / survival[:-1]
    at_risk = (data.T[data.groups == 2, None] >= DAYS[1:401]).sum(axis=0)
    variance = (hazard / (at_risk * (1 - hazard))).sum()
    stretch = np.exp(1.959964 * np.sqrt(variance) / -np.log(survival[-1]))
    expected = survival[-1] ** np.array([stretch, 1 / stretch])
    curve = fitter[2]
    with pytest.warns(StatisticalWarning, match="not independent"):
        assert curve._cumulative_sq_.asof(400) == pytest.approx(variance)
    np.testing.assert_allclose(curve.confidence_interval_survival_function_.asof(400), expected)
    np.testing.assert_allclose(
        curve.confidence_interval_cumulative_density_.asof(400), 1 - expected[::-1]
    )
    assert curve.cumulative_density_.asof(400).item() == 1 - survival[-1]


@pytest.mark.parametrize("rows", [None, ["At risk"]])
def test_at_risk_counts_are_lifelines_own(fitter, rows):
    data = oropharynx()
    plain = [
        KaplanMeierFitter(label=str(g)).fit(data.T[data.groups == g], data.E[data.groups == g])
        for g in NODES
    ]
    ax, tables = fitter.plot_survival_function(), []
    for curves in (fitter, plain):
        add_at_risk_counts(*curves, ax=ax, rows_to_show=rows)
        tables.append([tick.get_text() for tick in ax.figure.axes[-1].get_xticklabels()])
    assert tables[0] == tables[1]


def test_event_table_with_late_entry_and_fractional_weights():
    data = exponential(30, [1, 2], late=0.3)
    own = data.groups == 0
    expected = KaplanMeierFitter().fit(data.T[own], data.E[own], entry=data.entry[own]).event_table
    pd.testing.assert_frame_equal(data.fit(StochasticOrderFitter([0, 1]))[0].event_table, expected)
    with pytest.warns(Warning, match="not whole numbers"):
        scaled = data._replace(weights=np.full(60, 0.3)).fit(StochasticOrderFitter([0, 1]))
    np.testing.assert_allclose(scaled[0].event_table, 0.3 * expected, atol=1e-12)
    whole = data.fit(StochasticOrderFitter([0, 1])).survival_function_
    np.testing.assert_allclose(scaled.survival_function_, whole, atol=1e-10)


def test_pickle(fitter):
    for original in (fitter, fitter[1]):
        copy = pickle.loads(pickle.dumps(original))
        pd.testing.assert_frame_equal(copy.confidence_interval_, original.confidence_interval_)


@pytest.mark.parametrize(
    "name", ["fit", "fit_left_censoring", "fit_interval_censoring", "fit_right_censoring"]
)
def test_a_curve_cannot_be_overwritten(fitter, name):
    with pytest.raises(NotImplementedError, match="Call fit on the fitter"):
        getattr(fitter[0], name)([1, 2], [1, 2])


def test_what_does_not_apply_says_what_to_call(fitter):
    for name in ("hazard_at_times", "cumulative_hazard_at_times", "plot_hazard", "plot_density"):
        for owner in (fitter, fitter[0]):
            with pytest.raises(NotImplementedError, match="survival_function_at_times"):
                getattr(owner, name)([1])
    with pytest.raises(NotImplementedError, match=r"fitter\[a\].subtract"):
        fitter.subtract(fitter)
    with pytest.raises(KeyError, match="labels are 0, 1, 2, 3"):
        fitter["0"]
    with pytest.raises(AttributeError, match="Call fit first"):
        _ = StochasticOrderFitter(NODES).survival_function_


def test_fit_options_hold_for_that_fit_only():
    fitter = oropharynx().fit(HazardOrderFitter(NODES), alpha=0.2, ci_labels=["lo", "hi"])
    narrow = fitter.confidence_interval_["3_hi"]
    assert (oropharynx().fit(fitter).confidence_interval_["3_upper_0.95"] > narrow).iloc[1:].all()


@pytest.mark.parametrize("order", [None, Order.tree("b", ["a", "c"])])
@pytest.mark.filterwarnings("ignore:The data plainly contradict")
def test_from_fitters(order):
    data = exponential(25, [2, 1, 1], late=0.2)
    entry = np.where(data.groups == 1, 0, data.entry)
    data = Data(data.T, np.array(list("abc"))[data.groups], data.E, entry, 1 + np.arange(75) % 2)
    plain = [
        KaplanMeierFitter(label=label, alpha=0.1).fit(
            data.T[own],
            data.E[own],
            entry=None if label == "b" else entry[own],
            weights=data.weights[own],
        )
        for label in "abc"
        for own in [data.groups == label]
    ]
    found = HazardOrderFitter.from_fitters(*plain, **({"order": order} if order else {}))
    expected = data.fit(HazardOrderFitter(order or list("abc"), alpha=0.1))
    pd.testing.assert_frame_equal(found.confidence_interval_, expected.confidence_interval_)


def test_from_fitters_refusals():
    good = KaplanMeierFitter(label="a").fit([1, 2])
    with pytest.raises(ValueError, match="own label"):
        StochasticOrderFitter.from_fitters(good, good)
    for bad in (KaplanMeierFitter(), KaplanMeierFitter().fit_left_censoring([1, 2])):
        with pytest.raises(ValueError, match="right-censored"):
            StochasticOrderFitter.from_fitters(good, bad)
    with pytest.raises(TypeError, match="Unpack"):
        StochasticOrderFitter.from_fitters([good, good])


def test_from_fitters_keeps_what_was_given_to_each_fit():
    data, options = exponential(25, [1, 2]), {"alpha": 0.2, "timeline": [0.1, 0.5]}
    for more in ({}, {"ci_labels": ["lo", "hi"]}):
        plain = [
            KaplanMeierFitter().fit(data.T[own], data.E[own], label=str(group), **options, **more)
            for group in (0, 1)
            for own in [data.groups == group]
        ]
        expected = data.fit(StochasticOrderFitter([0, 1]), **options, **more).confidence_interval_
        pd.testing.assert_frame_equal(
            StochasticOrderFitter.from_fitters(*plain).confidence_interval_, expected
        )
    assert StochasticOrderFitter.from_fitters(*plain, timeline=[2]).timeline.tolist() == [2]


@pytest.mark.parametrize("column", ["durations", "entry", "weights"])
def test_from_fitters_notices_rows_that_have_changed(column):
    rows = {
        "durations": np.array([2.0, 3, 4]),
        "entry": np.array([0.0, 0, 1]),
        "weights": np.ones(3),
    }
    plain = KaplanMeierFitter(label="a").fit(**rows), KaplanMeierFitter(label="b").fit([2, 5])
    assert len(StochasticOrderFitter.from_fitters(*plain)) == 2
    rows[column][-1] = 2 if column != "entry" else 0
    with pytest.raises(ValueError, match="'a' was fitted to have changed"):
        StochasticOrderFitter.from_fitters(*plain)


def test_the_fixed_time_test_warns_of_dependent_curves(fitter):
    with pytest.warns(StatisticalWarning, match="not independent.*pairwise_order_test"):
        survival_difference_at_fixed_point_in_time_test(365, fitter[0], fitter[3])


@pytest.mark.parametrize("helper", [add_at_risk_counts, qq_plot])
def test_one_curve_helpers_say_to_pass_one_curve(fitter, helper):
    with pytest.raises(AttributeError, match=r"Pass fitter\[label\]"):
        helper(fitter)


@pytest.mark.parametrize(
    "helper",
    [
        lambda fitter: restricted_mean_survival_time(fitter, t=100),
        lambda fitter: rmst_plot(fitter, t=100),
    ],
)
def test_so_does_the_restricted_mean(fitter, helper):
    with pytest.raises(TypeError, match=r"Pass fitter\[label\]"):
        helper(fitter)


def test_the_fixed_time_test_gives_no_number_for_several(fitter):
    with pytest.raises((TypeError, UnboundLocalError)):
        survival_difference_at_fixed_point_in_time_test(100, fitter, fitter)


def test_reversed_and_fit_options():
    fitter = StochasticOrderFitter([1, 0, 2]).fit([3, 2, 1], groups=[1, 0, 2], fit_options=None)
    assert [curve.label for curve in reversed(fitter)] == ["2", "0", "1"]
    with pytest.raises(ValueError, match="no fit_options"):
        fitter.fit([3, 2, 1], groups=[1, 0, 2], fit_options={"step_size": 1})


def test_a_missing_groups_names_the_users_class():
    with pytest.raises(TypeError, match=r"^HazardOrderFitter.fit needs groups="):
        HazardOrderFitter(NODES).fit([1, 2])


@pytest.mark.parametrize("method", ["mle", "pointwise"])
def test_the_printout_says_when_the_intervals_cover_too_little(method, capsys):
    oropharynx().fit(StochasticOrderFitter(NODES, method=method)).print_summary()
    assert ("78%" in capsys.readouterr().out) == (method == "mle")


def test_from_fitters_takes_binned_curves_with_late_entry():
    binned = HazardOrderFitter([0, 1], bins=[0, 3, 6])
    T, E, entry = [5, 2, 5, 2, 4, 5], [1, 1, 1, 1, 1, 0], [0, 1, 1.5, 0, 0, 0]
    binned.fit(T, E, entry=entry, groups=[0, 0, 0, 1, 1, 1])
    again = StochasticOrderFitter.from_fitters(*binned)
    np.testing.assert_allclose(
        again.unrestricted_survival_function_, binned.unrestricted_survival_function_
    )
