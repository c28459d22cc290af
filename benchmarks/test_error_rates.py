"""Levels, power, coverage and false alarms, each over many seeded data sets."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy.stats import binom
from study import competing, contradiction, curves, intervals, level, power
from study.runner import p_value, run_trials, seeded

import lifelines_order as lo
from tests.cases import exponential, named

HAZARD_VIOLATION = partial(lo.order_violation_test, kind="hazard")


def assert_calibrated(p_values):
    """No share of small p-values is three standard errors too high, and none is far too low.

    With 800 data sets the limit at 0.05 is 0.075. The level 0.25 shows a wrong scale more sharply.
    """
    assert len(p_values) >= 800
    for alpha in (0.05, 0.25):
        counts = (p_values <= alpha).sum()
        assert counts.max() <= binom.isf(0.00135, len(p_values), alpha), counts / len(p_values)
        assert counts.min() > 0.4 * alpha * len(p_values), counts / len(p_values)


def null_p_values(name, tests, **options):
    def trial(design, rng):
        codes, _, life, _, leave = level.draw(design, rng)
        data, own = (np.minimum(life, leave), codes, life <= leave), options | seeded(rng)
        return {
            n: p_value(partial(x, *data, order=design.order, **own)) for n, x in enumerate(tests)
        }

    return run_trials(trial, named(level.DESIGNS, name), range(1000))


ORDER_TESTS = lo.combined_order_test, lo.logrank_order_test, lo.stochastic_order_test
HAZARD_TESTS = lo.hazard_order_test, lo.logrank_trend_test
VIOLATION_TESTS = lo.order_violation_test, HAZARD_VIOLATION


# The violation tests' large-sample null runs a little high in small groups, as docs/validation.md
# says, so there it is their default null that must hold.
@pytest.mark.parametrize(
    ("name", "tests", "method"),
    [
        ("15 per group", ORDER_TESTS + HAZARD_TESTS, "asymptotic"),
        ("15 per group", VIOLATION_TESTS, "auto"),
        ("censored 67/33/5%", ORDER_TESTS, "asymptotic"),
        ("censored 67/33/5%", HAZARD_TESTS + VIOLATION_TESTS, "asymptotic"),
    ],
)
def test_the_nulls_hold_their_level(name, tests, method):
    assert_calibrated(null_p_values(name, tests, method=method))


def test_permuting_holds_the_level_under_unequal_censoring():
    tests = lo.logrank_trend_test, lo.hazard_order_test
    assert_calibrated(null_p_values("three groups of 8, whole months", tests))
    assert_calibrated(null_p_values("15 per group", [lo.hazard_order_test]))


def test_the_other_tests_hold_their_level():
    def trial(design, rng):
        tests = level._tests(design, rng)
        return {
            x: p_value(tests[x])
            for x in ("equality", "range", "density ratio", "intensity", "joint")
        }

    assert_calibrated(run_trials(trial, named(level.DESIGNS, "50 per group"), range(800)))


@pytest.mark.parametrize("name", ["competing and censoring rise", "registry, a tenth enter at 0"])
def test_competing_risks_hold_their_level(name):
    def trial(design, rng):
        *data, entry = competing.draw(design, rng)
        options = {"entry": entry, "event_of_interest": 1, "order": range(len(design.sizes))}
        result = lo.combined_order_test(*data, **options, **seeded(rng))
        return {"combined": result.p_value} | {k: x.p_value for k, x in result.components.items()}

    assert_calibrated(run_trials(trial, named(competing.DESIGNS, name), range(800)))


@pytest.mark.filterwarnings("ignore:The data plainly contradict")  # a rare false alarm
def test_ordered_intervals_cover_only_with_their_penalty():
    design = named(intervals.DESIGNS, "10 equal, 40 each")
    groups, covers = np.repeat(np.arange(10), design.sizes), []
    fitter = lo.StochasticOrderFitter(range(10), method="isotonic", ci_method="ordered")
    for rng in map(np.random.default_rng, range(800)):
        life = np.minimum(np.ceil(rng.exponential(size=400) / np.log(2)), 2)
        limits = fitter.fit(life, life == 1, groups=groups).confidence_interval_.loc[1]
        covers += [
            limits.iloc[0] <= 0.5 <= limits.iloc[1],
            limits.iloc[-2] <= 0.5 <= limits.iloc[-1],
        ]
    assert np.mean(covers) > 0.95 - 3 * np.sqrt(0.05 * 0.95 / len(covers))


def test_many_equal_groups_raise_few_false_alarms():
    fitter = lo.StochasticOrderFitter(range(10), method="isotonic")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(300):
            exponential(20, np.ones(10), seed=seed).fit(fitter)
    assert len(caught) <= 0.01 * 300


@pytest.mark.parametrize("name", ["censored 67/33/5%", "registry, none enter at 0"])
def test_thin_risk_sets_raise_few_false_alarms(name):
    (design,) = (x for x in (*level.DESIGNS, *competing.DESIGNS) if x.name == name)
    alarms = run_trials(contradiction.false_alarm, design, range(500))["curves"]
    assert alarms.sum() <= binom.isf(0.025, 500, 0.01)


def test_power_is_near_el_barmis_printed_figure():
    design = named(power.designs(), "hazards 2/1.75/1, 10% censored, n 50/50/50")
    rates = run_trials(power.trial, design, range(150)).mean()
    assert rates["trimmed"] == pytest.approx(design.printed, abs=0.12)
    assert rates["trend"] > rates["log-rank"]


def test_default_curves_beat_kaplan_meier_and_cover():
    found = curves.summarise(
        run_trials(curves.trial, named(curves.DESIGNS, "close, 50"), range(100))
    )
    assert (found.loc["error", ["pointwise", "projection"]] < 1).all()
    assert (found.loc["coverage", ["pointwise", "projection"]] >= 0.92).all()
    assert found.loc["error", "hazard mle"] > 3
