"""Labels as people type them, and categorical levels that have no rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from lifelines.exceptions import StatisticalWarning

import lifelines_order as lo

from ..cases import exponential

DATA = exponential(40, [1, 1.5, 2])
LABELS = ["bénin", "mid", "worst"]
CLEAN = DATA._replace(groups=np.array(LABELS, object)[DATA.groups])
LEVELS = ["bénin", "unused", "mid", "worst"]
QUICK = {"n_resamples": 99}


def typed():
    groups = CLEAN.groups.copy()
    groups[[0, 1, 50, 100]] = "be\u0301nin", "BÉNIN", "mid\u00a0", " Worst"
    return CLEAN._replace(groups=groups)


@pytest.mark.parametrize(
    "test", [lo.combined_order_test, lo.compare_orders, lo.pairwise_order_test]
)
def test_retyped_labels_match_with_one_warning(test):
    with pytest.warns(StatisticalWarning, match="^4 rows of groups matched") as caught:
        found = typed().test(test, order=LABELS, **QUICK)
    assert len(caught) == 1
    pd.testing.assert_frame_equal(found.summary, CLEAN.test(test, order=LABELS, **QUICK).summary)


def test_retyped_labels_in_fitters_and_grids():
    with pytest.warns(StatisticalWarning, match="^4 rows"):
        assert typed().fit(lo.StochasticOrderFitter(LABELS)).summary["n"].tolist() == [40] * 3
    with pytest.warns(StatisticalWarning, match="^1 row of"):
        lo.JointOrderFitter([("a", 1), ("b", 1)]).fit([1, 2], groups=[("A", 1), ("b", 1)])


def test_an_exact_label_wins_and_an_ambiguous_one_is_refused():
    fitter = lo.StochasticOrderFitter(["a", "A"])
    assert fitter.fit([1, 2, 3], groups=["a", "A", "A"]).summary["n"].tolist() == [1, 2]
    with pytest.raises(ValueError, match="Not in order: 'a '"):
        fitter.fit([1, 2, 3], groups=["a", "A", "a "])


def test_lookalikes_warn_where_no_order_vouches_for_them():
    alike = np.array(["a", "A", "a "])
    with pytest.warns(
        StatisticalWarning, match="groups has labels that differ only.*'a', 'A', 'a '"
    ):
        DATA._replace(groups=alike[DATA.groups]).test(lo.survival_equality_test, **QUICK)
    with pytest.warns(StatisticalWarning, match="strata has labels that differ only"):
        DATA.test(lo.logrank_trend_test, order=[0, 1, 2], strata=np.tile(alike, 40))


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (lo.compare_orders, {"scores": dict(zip(LEVELS, [0, 5, 6, 9], strict=True)), **QUICK}),
        (lo.logrank_trend_test, {}),
        (lo.combined_order_test, QUICK),
        (lo.pairwise_order_test, QUICK),
        (lo.iqr_order_test, {"bandwidth": dict.fromkeys(LEVELS, 0.3)}),
    ],
)
def test_a_level_with_no_rows_is_left_out(test, options):
    column = pd.Series(pd.Categorical(CLEAN.groups, LEVELS))
    found = CLEAN._replace(groups=column).test(test, order=column.cat.categories, **options)
    assert str(found) == str(CLEAN.test(test, order=LABELS, **options))


def test_two_group_tests_count_the_levels_that_have_rows():
    groups = pd.Categorical(list("aaccac"), list("abc"))
    for test in (lo.likelihood_ratio_order_test, lo.intensity_ratio_test, lo.joint_order_test):
        assert (
            str(test([4, 5, 1, 2, 3, 6], groups, order=groups.categories, **QUICK).order)
            == "a >= c"
        )


@pytest.mark.parametrize(
    "column",
    [pd.Categorical(CLEAN.groups, LEVELS), pl.Series(list(CLEAN.groups), dtype=pl.Enum(LEVELS))],
)
def test_a_fitter_leaves_a_level_out_for_that_fit_only(column):
    fitter = CLEAN._replace(groups=column).fit(lo.StochasticOrderFitter(LEVELS))
    expected = CLEAN.fit(lo.StochasticOrderFitter(LABELS))
    pd.testing.assert_frame_equal(fitter.confidence_interval_, expected.confidence_interval_)
    assert (len(fitter), "unused" in fitter) == (3, False)
    for colours in (dict(zip(LEVELS, "rgbk", strict=True)), list("rgbk")):
        assert [
            x.get_color() for x in fitter.plot(color=colours, ci_show=False).lines[-3:]
        ] == list("rbk")
    assert len(fitter.fit([4, 3, 2, 1], groups=LEVELS)) == 4


def test_the_order_passes_through_an_empty_cell():
    cells = pd.DataFrame({"x": pd.Categorical([0, 1, 1]), "y": pd.Categorical([0, 0, 1])})
    fitter = lo.StochasticOrderFitter(lo.Order.grid([0, 1], [0, 1])).fit([1, 2, 3], groups=cells)
    assert "(0, 0); (1, 0); (1, 1) (longest-lived first)" in repr(fitter)
    with pytest.raises(ValueError, match="does not rank them"):
        lo.StochasticOrderFitter(lo.Order.tree(0, [1, 2])).fit(
            [1, 2], groups=pd.Categorical([1, 2], [0, 1, 2])
        )
