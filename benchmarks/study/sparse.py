"""How often the tests reject a true null when a group has many events but few to compare."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceError

import lifelines_order as lo

from .runner import p_value, run_designs, save_levels, seeded

_N_APART = 40


@dataclass(frozen=True)
class Design:
    """Two groups with unit exponential lifetimes, or one inspection with this chance of death."""

    name: str
    sizes: tuple[int, int]
    apart: str | None = None  # "strata" or "entry": how more of the small group meet nobody
    death: float | None = None


DESIGNS = [
    Design("40 and 2, with 40 more of the 2 in a stratum of their own", (40, 2), "strata"),
    Design("2 and 40, with 40 more of the 2 in a stratum of their own", (2, 40), "strata"),
    Design("40 and 2, with 40 more of the 2 entering after all have left", (40, 2), "entry"),
    Design("2 and 40, with 40 more of the 2 entering after all have left", (2, 40), "entry"),
    Design("one inspection, 25 and 500, 99.5% dead", (25, 500), death=0.995),
    Design("one inspection, 25 and 500, 98% dead", (25, 500), death=0.98),
    Design("one inspection, 500 and 25, 95% dead", (500, 25), death=0.95),
]


def _draw(design: Design, rng: np.random.Generator) -> pd.DataFrame:
    groups = np.repeat(
        [0, 1, np.argmin(design.sizes)], [*design.sizes, _N_APART * bool(design.apart)]
    )
    if design.apart is None:
        return pd.DataFrame(
            {"T": 1.0, "group": groups, "E": rng.random(len(groups)) < design.death}
        )
    shift = 100 * (np.arange(len(groups)) >= sum(design.sizes))
    times = shift + rng.exponential(size=len(groups))
    return pd.DataFrame({"T": times, "group": groups, "E": True, design.apart: shift})


def _cox_tests(design: Design, rows: pd.DataFrame, **options: Any) -> dict[str, Callable[[], Any]]:
    keyword = "strata" if design.apart == "strata" else "entry_col"
    try:
        model = CoxPHFitter().fit(rows, "T", "E", **{keyword: design.apart})
    except ConvergenceError:
        return {}
    test = partial(lo.regression_order_test, model, {0: None, 1: "group"}, **options)
    return {"regression order": partial(test, data=rows), "regression without data": test}


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    rows = _draw(design, rng)
    options = {"order": [0, 1], **seeded(rng)}
    functions = {
        "ordered log-rank": lo.logrank_order_test,
        "trend": lo.logrank_trend_test,
        "hazard": lo.hazard_order_test,
        "pairwise": lo.pairwise_order_test,
    }
    if design.apart != "strata":
        functions |= {"combined": lo.combined_order_test, "stochastic": lo.stochastic_order_test}
    columns = {design.apart: rows[design.apart]} if design.apart else {}
    tests: dict[str, Callable[[], Any]] = {
        name: partial(test, rows["T"], rows["group"], rows["E"], **columns, **options)
        for name, test in functions.items()
    }
    if design.apart:
        tests |= _cox_tests(design, rows, **options)
    return {name: p_value(test) for name, test in tests.items()}


def report(n_data_sets: int, n_jobs: int | None) -> str:
    return save_levels(run_designs(trial, DESIGNS, n_data_sets, n_jobs), "level-sparse")
