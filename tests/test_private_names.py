"""The private names of lifelines and Numba that we rely on, and the layout's own rules."""

import inspect
import re
from pathlib import Path

import lifelines
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter, WeibullAFTFitter
from lifelines.statistics import StatisticalResult

import lifelines_order as lo
from lifelines_order import _lifelines
from lifelines_order._core.isotonic.engine import _fit_rows
from lifelines_order._core.runtime import numba_private

PACKAGE = Path(lo.__file__).parent
COX = [
    "_preprocess_dataframe",
    "_compute_sandwich_estimator",
    "_norm_mean",
    "_norm_std",
    "_clusters",
]
AFT = ["_primary_parameter_name", "_compute_sandwich_errors", "_norm_std"]


def test_lifelines_still_has_what_we_call():
    df = lo.load_oropharynx()
    cox, weibull = (
        kind().fit(df, "T", "E", formula="C(nodes)") for kind in (CoxPHFitter, WeibullAFTFitter)
    )
    owners = [
        (cox, ["_model"]),
        (_lifelines.fitted_model(cox), COX),
        (weibull, AFT),
        (KaplanMeierFitter().fit([1]), _lifelines.READ_FROM_FITTERS),
        (StatisticalResult(0.5, 1), ["_p_value", "_test_statistic", "_kwargs"]),
    ]
    assert [
        (type(x).__name__, name) for x, names in owners for name in names if not hasattr(x, name)
    ] == []
    assert _lifelines.formula_levels(weibull, "C(nodes)") == [0, 1, 2, 3]


def test_lifelines_helpers_keep_their_names():
    assert hasattr(lifelines.utils, _lifelines.ONE_CURVE_HELPERS[0])
    helper = getattr(lifelines.statistics, _lifelines.FIXED_TIME_TEST)
    assert {"fitterA", "fitterB"} <= set(inspect.signature(helper).parameters)


def test_numba_still_has_its_cache_hook_tables_and_option():
    files = getattr(getattr(_fit_rows, "_cache", None), "_cache_file", None)
    assert isinstance(files, numba_private._SealedFiles), "kernels are no longer cached"
    assert numba_private.ziggurat_tables() is not None, "normal draws have become slow"
    assert _fit_rows.targetoptions["_nrt"] is False


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("_core", "pandas|lifelines|matplotlib|_input|_tables|_display|fitters|statistics"),
        ("_input", "_tables|_display|fitters|statistics"),
        ("_tables", "_display|fitters|statistics"),
        ("_display", "_tables|fitters|statistics"),
        ("statistics", "fitters"),
    ],
)
def test_data_moves_one_way(folder, forbidden):
    pattern = re.compile(rf"^\s*(from|import) \.*({forbidden})\b", re.MULTILINE)
    files = list((PACKAGE / folder).rglob("*.py"))
    assert files
    assert [path.name for path in files if pattern.search(path.read_text(encoding="utf-8"))] == []
