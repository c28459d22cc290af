"""Seeded cases from the calibration study, and its parts run briefly.

The permutation null is checked exactly, in test_permutation.py, where nothing is imputed. The
levels, which need a thousand data sets, are in benchmarks/test_error_rates.py.
"""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from study import (
    clusters,
    competing,
    contradiction,
    corrections,
    el_barmi,
    intervals,
    level,
    pairs,
    power,
    recipes,
    regression,
    small_power,
    sparse,
)
from study.runner import ALPHA, RESULTS, run_trials

import lifelines_order as lo

from .cases import named


@pytest.mark.parametrize(
    ("name", "recipe"),
    [("15 per group", "equality, printed Table 1"), ("censored 67/33/5%", "hazard, 3 bins")],
)
def test_some_of_the_papers_own_methods_do_not(name, recipe):
    assert run_trials(recipes.trial, named(recipes.DESIGNS, name), range(60))[recipe].mean() > 0.15


@pytest.mark.parametrize("adjust", ["closed", "holm"])
def test_the_familywise_error_over_every_arrangement(adjust):
    smallest = np.array(
        [
            lo.pairwise_order_test(
                np.arange(6), groups, order=range(3), adjust=adjust
            ).p_value.min()
            for groups in set(permutations([0, 0, 1, 1, 2, 2]))
        ]
    )
    assert all(np.mean(smallest <= alpha) <= alpha + 1e-12 for alpha in smallest)
    assert smallest.min() == pytest.approx(1 / 6 if adjust == "closed" else 1 / 2)


def test_ordered_intervals_are_narrower():
    trials = run_trials(intervals.trial, named(intervals.DESIGNS, "4 equal"), range(60))
    assert intervals.summarise(trials)["width over Kaplan-Meier"] < 0.8


N_TRIALS = 20
RARE = 1e-4  # the chance that one sound figure fails, on either side


@pytest.mark.parametrize(
    ("trial", "designs", "name", "table"),
    [
        (contradiction.trial, contradiction.DESIGNS, "backwards, 4/2/1, 10 each", "violation"),
        (corrections.trial, corrections.DESIGNS, "the last dies out", "corrections"),
        (pairs.trial, pairs.DESIGNS, "1/1/1.8/1.8", "pairs"),
        (regression.trial, regression.DESIGNS, "Cox, 50 per group", "regression"),
        (small_power.trial, small_power.DESIGNS, "5 and 5, hazards 1/4", "power-small"),
        (
            el_barmi.own_variance,
            list(power.designs()),
            "censored E10 E10 E10, n 50",
            "el-barmi-table-5",
        ),
    ],
    ids=["contradiction", "corrections", "pairs", "regression", "small_power", "el_barmi"],
)
def test_the_rest_of_the_study_runs(trial, designs, name, table):
    """A few data sets must give each rate of the stored study, to within binomial error."""
    trials = run_trials(trial, named(designs, name), range(N_TRIALS))
    if table == "power-small":
        trials.columns = [f"{test}, {method}" for method, test in trials.columns]
    stored = pd.read_csv(RESULTS / f"{table}.csv", index_col=0).loc[name]
    # These two are not the mean of a trial's column.
    stored = stored[~stored.index.str.contains("printed|coverage if passed")]
    counts = trials[stored.index].sum(skipna=False)
    least, most = binom.ppf(RARE, N_TRIALS, stored), binom.isf(RARE, N_TRIALS, stored)
    assert counts[~counts.between(least, most)].to_dict() == {}


@pytest.mark.parametrize(
    ("part", "name", "tests"),
    [
        (level, "50 per group", "."),
        (competing, "competing rises", "^(?!ratio covers)"),
        (clusters, "four doses, 3 cages of 5; variance 0.25", ", clusters$"),
        (sparse, "40 and 2, with 40 more of the 2 in a stratum of their own", "^(?!.*without)"),
    ],
    ids=["level", "competing", "clusters", "sparse"],
)
def test_the_studys_true_nulls_give_p_values_that_are_spread_out(part, name, tests):
    """No test refuses the data, rejects too often, or never comes near to rejecting."""
    p_values = run_trials(part.trial, named(part.DESIGNS, name), range(N_TRIALS)).filter(
        regex=tests
    )
    assert len(p_values.columns) >= 5
    for test, values in p_values.items():
        assert values.between(0, 1, inclusive="right").all(), test
        assert (values <= ALPHA).sum() <= binom.isf(RARE, N_TRIALS, ALPHA), test
        assert values.min() < 1 - RARE ** (1 / N_TRIALS), test
        assert values.max() > RARE ** (1 / N_TRIALS), test
