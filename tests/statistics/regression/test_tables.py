"""A regression's answer does not hang on how its table is written."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter, LogNormalAFTFitter, WeibullAFTFitter
from lifelines.exceptions import ConvergenceError
from scipy import stats

import lifelines_order as lo

from ...cases import clinics, exponential

pytestmark = pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")


def table(sizes, hazards, censoring=1 / 3, seed=2):
    data = exponential(sizes, hazards, seed, censoring)
    return pd.DataFrame(
        {"T": np.ceil(20 * data.T), "E": data.E, "g": np.array([*"abc"])[data.groups]}
    )


def p_value(model, order, **options):
    return lo.regression_order_test(model, "g", order=order, n_resamples=4999, **options).p_value


DESIGNS = [((100, 3), (1, 4)), ((4, 100), (1, 4)), ((60, 60, 4), (1, 1, 3))]


@pytest.mark.parametrize("kind", [CoxPHFitter, WeibullAFTFitter, LogNormalAFTFitter])
@pytest.mark.parametrize(("sizes", "hazards"), DESIGNS)
def test_labels_and_counts_change_nothing(kind, sizes, hazards):
    rows, order = table(sizes, hazards), [*"abc"][: len(sizes)]
    expected = pytest.approx(p_value(kind().fit(rows, "T", "E", formula="g"), order), abs=5e-4)
    renamed = rows.replace({"g": {"a": "z"}})
    assert p_value(kind().fit(renamed, "T", "E", formula="g"), ["z", *order[1:]]) == expected
    counts = rows.value_counts().reset_index(name="n")
    model = kind().fit(counts, "T", "E", formula="g", weights_col="n")
    if kind is CoxPHFitter:  # lifelines' Efron correction differs for counts, so untie them
        rows = table(sizes, hazards).assign(T=exponential(sizes, hazards, 2).T, n=1)
        rows = pd.concat([rows, *[pd.DataFrame([[9.0, False, "a", 1]], columns=rows.columns)] * 50])
        expected = pytest.approx(p_value(kind().fit(rows, "T", "E", formula="g"), order), abs=5e-4)
        counts = rows.groupby(["T", "E", "g"], as_index=False).sum()
        model = kind().fit(counts, "T", "E", formula="g", weights_col="n")
        assert p_value(model, order) >= 0.8 * expected.expected
    assert p_value(model, order, data=counts) == expected


@pytest.mark.parametrize("kind", [CoxPHFitter, CoxTimeVaryingFitter])
@pytest.mark.parametrize(("sizes", "hazards"), DESIGNS)
def test_nor_does_splitting_the_rows(kind, sizes, hazards):
    rows, order = table(sizes, hazards).assign(start=0.0), [*"abc"][: len(sizes)]
    expected = p_value(CoxPHFitter().fit(rows, "T", "E", formula="g"), order)
    last = rows[rows["g"] == order[-1]]
    pieces = [last.assign(start=last["T"] * n / 8, T=last["T"] * (n + 1) / 8) for n in range(8)]
    pieces = [piece.assign(E=False) for piece in pieces[:-1]] + pieces[-1:]
    split = pd.concat([rows.drop(last.index), *pieces], ignore_index=True)
    if kind is CoxPHFitter:
        model = kind().fit(split, "T", "E", formula="g", entry_col="start")
    else:
        model = kind().fit(split, "E", "start", "T", formula="g")
    assert p_value(model, order, data=split) == pytest.approx(expected, abs=5e-4)
    assert p_value(model, order) >= 0.8 * expected


@pytest.mark.parametrize("first", ["a", "z"])
def test_a_rare_level_of_a_weibull_model_has_about_its_exact_critical_value(first):
    # Three uncensored subjects beside many: the Wald z is about sqrt(3) log(3 / Gamma(3)).
    rows = table((300, 3), (1, 1), 1e-9).replace({"g": {"a": first}})
    model = WeibullAFTFitter().fit(rows, "T", "E", formula="g")
    result = lo.regression_order_test(model, "g", order=[first, "b"])
    exact = 3 * np.log(3 / stats.gamma.ppf(0.05, 3)) ** 2
    assert result.critical_value(0.05) == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize(
    "term",
    [
        "age:I(group.isin(['c']))",
        "I(age * (group == 'c').astype(int))",
        "age:I(group.str.contains('c'))",
        "age:I(`group`.map({'a': 0, 'b': 1, 'c': 3}))",
    ],
)
def test_any_mention_of_the_factor_counts(term):
    model = CoxPHFitter().fit(clinics(), "time", "status", formula=f"group + age + {term}")
    with pytest.raises(ValueError, match="The factor is also in"):
        lo.regression_order_test(model, "group", order=[*"abc"])


def test_a_function_named_like_the_factor_does_not():
    rows = clinics().rename(columns={"group": "C"})
    model = CoxPHFitter().fit(rows, "time", "status", formula="Q('C') + I(age.abs())")
    assert lo.regression_order_test(model, "C", order=[*"abc"]).p_value < 0.05


def test_one_cluster_a_level_is_refused():
    rows = clinics()
    for cages in (rows["group"], rows["clinic"].where(rows["group"] != "b", -1)):
        caged = rows.assign(cage=cages)
        model = CoxPHFitter().fit(caged, "time", "status", formula="group", cluster_col="cage")
        with pytest.raises(ValueError, match="'b'.* has only one cluster.*clusters="):
            lo.regression_order_test(model, "group", order=[*"abc"], data=caged)


@pytest.mark.filterwarnings("ignore")
def test_dummies_that_are_collinear_with_the_intercept_are_refused():
    n_fitted = 0
    for seed in range(12):
        rows = pd.get_dummies(table((30,) * 3, (1, 1.5, 2), seed=seed), dtype=float)
        with suppress(ConvergenceError):
            model = WeibullAFTFitter().fit(rows, "T", "E")
            n_fitted += 1
            with pytest.raises(ValueError, match="collinear"):
                lo.regression_order_test(model, {x: f"g_{x}" for x in "abc"}, order=[*"abc"])
    assert n_fitted > 5
