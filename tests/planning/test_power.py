"""Powers and sizes. benchmarks/planning_checks.py makes these comparisons on more studies."""

import _thread
import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines.exceptions import StatisticalWarning
from planning_checks import CAGES, DOSES, PUBLIC, TESTS, TWO_GROUPS, error, looped, schoenfeld_power
from scipy import stats

import lifelines_order as lo
from lifelines_order._input.options import read_resampler
from lifelines_order._planning import simulation

from .test_distributions import studies


def assert_near(found, expected, n_studies):
    assert found == pytest.approx(expected, abs=3 * error(expected, n_studies))


def power(n, plan, test="trend", **options):
    return lo.power_under_order(n, **plan, tests=test, n_jobs=1, **options).iloc[0, 0]


@pytest.mark.parametrize(
    ("n", "changes"),
    [
        (6, {}),
        (3, {"follow_up": stats.uniform(0, 2), "allocation": {0: 10, 1: 1, 2: 1 / 3, 3: 1}}),
        (10, CAGES | {"lifetimes": stats.geom(0.1), "follow_up": 10}),
        (8, {"order": lo.Order.umbrella([1, 0, 2, 3], peak=0)}),
        (100, {"hazard_ratios": {0: 1, 1: 1.1, 2: 1.2}}),
    ],
)
def test_a_study_gets_the_p_value_of_the_public_test(n, changes):
    (sample,) = studies(n, **DOSES | changes)
    data = sample.durations, np.array(sample.labels)[sample.groups], sample.observed
    options = {"order": sample.order, "clusters": sample.clusters, "n_resamples": 199, "rng": 3}
    for test in TESTS:
        if test != "trend" or "order" not in changes:
            found = simulation.p_value(test, sample, read_resampler(199, 3, 1, False))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", StatisticalWarning)
                assert found == PUBLIC[test](*data, **options).p_value, test


def test_one_inspection_has_the_power_of_fishers_test():
    """0.659 sums the binomial chances of the tables that Fisher's test rejects."""
    lifetimes = {risk: stats.bernoulli(1 - risk, loc=1) for risk in (0.1, 0.6)}
    assert_near(power(10, {"lifetimes": lifetimes, "follow_up": 1}, n_studies=500), 0.659, 500)


def test_two_large_groups_have_schoenfelds_power():
    found = lo.power_under_order(300, **TWO_GROUPS, tests=["trend", "unordered"], n_studies=600)
    assert_near(found.loc[300, "trend"], schoenfeld_power(300, 1.3, 0.05), 600)
    assert_near(found.loc[300, "unordered"], schoenfeld_power(300, 1.3, 0.025), 600)


def test_a_plain_loop_agrees_in_cages():
    expected = looped("trend", 250, is_caged=True).mean()
    assert_near(power(15, DOSES | CAGES, n_studies=250), expected, 250 / 2)


def test_equal_groups_in_cages_are_rejected_at_the_level():
    plan = DOSES | {"hazard_ratios": dict.fromkeys("abc", 1), "cluster_size": 5, "dependence": 0.7}
    assert_near(power(20, plan, n_studies=400, alpha=0.1), 0.1, 400)


def test_a_p_value_equal_to_alpha_rejects():
    """Three against three, wholly apart, has a p-value of exactly 1 / 20."""
    apart = {"a": stats.uniform(2, 1), "b": stats.uniform(0, 1)}
    assert lo.power_under_order([2, 3], apart, n_studies=5)["combined"].tolist() == [0, 1]
    assert lo.sample_size_necessary_under_order(0.9, apart, n_studies=5).tolist() == [3, 3]


def test_a_cell_depends_on_the_seed_alone():
    options = DOSES | {"n_studies": 40, "alpha": 0.2}
    table = lo.power_under_order([4, 2], **options, tests=["hazard", "trend"], n_jobs=1)
    assert (table.index.name, list(table.index), list(table)) == ("n", [4, 2], ["hazard", "trend"])
    for n_jobs in (None, 3):
        again = lo.power_under_order([2, 4], **options, tests="trend", n_jobs=n_jobs)
        pd.testing.assert_frame_equal(again, table.loc[[2, 4], ["trend"]])
    other = lo.power_under_order([4, 2], **options, tests=["hazard", "trend"], rng=1)
    assert not other.equals(table)


def test_studies_without_an_answer_are_not_rejected_and_warn_once():
    rare = DOSES | {"follow_up": 1e-9, "tests": TESTS, "n_studies": 10}
    with pytest.warns(StatisticalWarning, match="nothing to compare in 100%") as caught:
        table = lo.power_under_order([2, 3], **rare)
    assert [warning.filename for warning in caught] == [__file__]
    assert not table.to_numpy().any()


def test_untidy_studies_give_no_warning():
    ten = {"hazard_ratios": {dose: 1 + dose / 50 for dose in range(10)}}
    ten |= {"allocation": dict.fromkeys(range(10), 1) | {0: 30}, "follow_up": stats.randint(1, 13)}
    table = lo.power_under_order(1, stats.geom(0.1), **ten, tests=TESTS, n_studies=10)
    assert table.to_numpy().max() < 0.5


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.usefixtures("_no_garbage_collection")
def test_ctrl_c_stops_a_run(n_jobs, monkeypatch):
    seen, p_value = [], simulation.p_value

    def interrupting(*arguments):
        seen.append(arguments)
        if seen[0] is arguments:
            _thread.interrupt_main()
        return p_value(*arguments)

    monkeypatch.setattr(simulation, "p_value", interrupting)
    with pytest.raises(KeyboardInterrupt):
        lo.power_under_order(15, **DOSES, n_jobs=n_jobs)
    assert len(seen) < 500


def test_one_bar_counts_the_studies(capsys):
    lo.power_under_order([3, 4], **DOSES, n_studies=4, show_progress=True)
    lo.sample_size_necessary_under_order(0.5, **DOSES, n_studies=4, show_progress=True)
    shown = capsys.readouterr().err
    assert "8/8" in shown
    assert "resamples" not in shown


def test_a_size_is_the_least_in_whole_cages():
    plan = DOSES | CAGES | {"hazard_ratios": {"a": 1, "b": 4}, "allocation": {"a": 1.5, "b": 1}}
    sizes = lo.sample_size_necessary_under_order(0.9, **plan, test="trend", n_studies=100)
    n = sizes["b"]
    assert sizes.to_dict() == {"a": 1.5 * n, "b": n}
    assert power(n - 10, plan, n_studies=100) < 0.9 <= power(n, plan, n_studies=100)


def test_a_size_has_its_power_on_fresh_studies():
    sizes = lo.sample_size_necessary_under_order(0.8, **TWO_GROUPS, test="trend", n_studies=400)
    assert_near(schoenfeld_power(sizes[0], 1.3, 0.05), 0.8, 400)
    assert_near(power(sizes[0], TWO_GROUPS, n_studies=400, rng=1), 0.8, 400 / 2)


def test_a_grids_labels_stay_whole():
    grid = lo.Order.grid(["a", "b"], [0, 1])
    ratios = dict(zip(grid.labels, [1, 5, 5, 25], strict=True))
    plan = DOSES | {"hazard_ratios": ratios, "order": grid, "n_studies": 10}
    assert tuple(lo.sample_size_necessary_under_order(0.5, **plan).index) == grid.labels


@pytest.mark.parametrize(
    ("ratios", "test"), [([1, 9, 6], "combined"), ([9, 6, 1], "unordered")], ids=str
)
def test_a_size_needs_only_an_effect_that_the_test_can_see(ratios, test):
    plan = DOSES | {"hazard_ratios": dict(enumerate(ratios)), "test": test, "n_studies": 20}
    assert 2 < lo.sample_size_necessary_under_order(0.8, **plan)[0] < 15
