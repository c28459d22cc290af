"""The private names of lifelines and Numba that we rely on, and the layout's own rules."""

import ast
import graphlib
import re
from pathlib import Path

import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter, WeibullAFTFitter
from lifelines.statistics import StatisticalResult

import lifelines_order as lo
from lifelines_order import _lifelines
from lifelines_order._core.isotonic.engine import _fit_rows
from lifelines_order._core.runtime import numba_private

PACKAGE = Path(lo.__file__).parent
COX = ["_norm_mean"]
AFT = ["_primary_parameter_name", "_compute_sandwich_errors"]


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


def test_numba_still_has_its_cache_hook_and_option():
    files = getattr(getattr(_fit_rows, "_cache", None), "_cache_file", None)
    assert isinstance(files, numba_private._SealedFiles), "kernels are no longer cached"
    assert _fit_rows.targetoptions["_nrt"] is False


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        (
            "_core",
            "pandas|lifelines|matplotlib|_input|_tables|_estimates|_report|_display|fitters|statistics",
        ),
        ("_input", "_tables|_estimates|_report|_display|fitters|statistics"),
        ("_tables", "_estimates|_report|_display|fitters|statistics"),
        ("_estimates", "_report|_display|fitters|statistics"),
        ("_report", "_display|fitters|statistics"),
        ("_display", "_tables|fitters|statistics"),
        ("statistics", "fitters"),
    ],
)
def test_data_moves_one_way(folder, forbidden):
    pattern = re.compile(rf"^\s*(from|import) \.*({forbidden})\b", re.MULTILINE)
    files = list((PACKAGE / folder).rglob("*.py"))
    assert files
    assert [path.name for path in files if pattern.search(path.read_text(encoding="utf-8"))] == []


def imported_modules(path):
    """Yield the package's modules that a file imports, for typing or inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                choices = (
                    (base / alias.name).with_suffix(".py"),
                    base.with_suffix(".py"),
                    base / "__init__.py",
                )
                yield next(choice for choice in choices if choice.exists())


@pytest.mark.parametrize("depth", [1, None], ids=["folders", "files"])
def test_imports_run_one_way(depth):
    def name(path):
        return path.relative_to(PACKAGE).parts[:depth]

    graph = {}
    for path in PACKAGE.rglob("*.py"):
        graph.setdefault(name(path), set()).update(
            set(map(name, imported_modules(path))) - {name(path)}
        )
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 10


def test_only_the_warnings_look_at_their_caller():
    pattern = re.compile(r"currentframe|_getframe|f_back|f_locals|inspect\.stack")
    files = [path.name for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text("utf-8"))]
    assert files == ["_errors.py"]
