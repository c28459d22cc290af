"""A few quick, seeded cases from the calibration study."""

import numpy as np
import pytest
from study import competing, curves, intervals, level, pairs, power, regression
from study.runner import run_trials


def highest_rate(n_data_sets):
    """Three standard errors above 0.05."""
    return 0.05 + 3 * np.sqrt(0.05 * 0.95 / n_data_sets)


def named(designs, name):
    return next(design for design in designs if design.name == name)


@pytest.mark.parametrize(
    ("name", "count", "failing_recipe"),
    [
        ("15 per group", 1000, "equality, printed Table 1"),
        ("censored 67/33/5%", 400, "hazard, 3 bins"),
    ],
)
def test_defaults_hold_their_level_where_a_recipe_does_not(name, count, failing_recipe):
    rates = run_trials(level.trial, named(level.DESIGNS, name), range(count)).mean()
    defaults = rates.drop(level.RECIPES, errors="ignore")
    assert defaults.max() < highest_rate(count) < rates[failing_recipe]
    assert defaults.mean() > 0.025


def test_the_newer_studies_hold_their_level():
    def rates(study, name, count):
        return run_trials(study.trial, named(study.DESIGNS, name), range(count)).mean()

    highest = highest_rate(100)
    assert rates(competing, "competing and censoring rise", 100).max() < highest
    assert rates(pairs, "4 equal", 100).max() < highest
    assert rates(regression, "Cox, 50 per group", 100).max() < highest


def test_ordered_intervals_are_narrower_and_cover():
    found = intervals.summarise(
        run_trials(intervals.trial, named(intervals.DESIGNS, "4 equal"), range(150))
    )
    assert found["width over Kaplan-Meier"] < 0.8
    assert min(found["ordered, curve"], found["ordered, area"]) > 0.95 - 3.5 * np.sqrt(
        0.05 * 0.95 / 150
    )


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
