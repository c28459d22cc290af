"""How often the regression tests reject a true null, plain and with robust errors."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, WeibullAFTFitter
from lifelines.exceptions import ConvergenceError
from scipy.special import softmax

import lifelines_order as lo

from . import level
from .runner import means, rejects, run_designs, save, seeded

_FROM_LEVEL_STUDY = [
    "50 per group",
    "sizes 120/30/15",
    "a group of one",
    "2 by 3 grid",
    "rare groups 80/3/40/5",
    "one followed briefly",
    "ten groups of eight",
]


@dataclass(frozen=True)
class Design:
    name: str
    rows: level.Design
    is_weibull: bool = False
    confounding: float = 0.0  # how strongly age sets the group; weights then remove it
    n_clusters: int = 0


def _equal(size: int) -> level.Design:
    return level.Design("", (size,) * 3)


DESIGNS = [
    *(Design(f"Cox, {x.name}", x) for x in level.DESIGNS if x.name in _FROM_LEVEL_STUDY),
    Design("Weibull, 15 per group", _equal(15), is_weibull=True),
    Design("Weibull, ten groups of eight", level.Design("", (8,) * 10), is_weibull=True),
    Design("mild propensity weights, 40 per group", _equal(40), confounding=0.4),
    Design("mild propensity weights, 150 per group", _equal(150), confounding=0.4),
    Design("strong propensity weights, 150 per group", _equal(150), confounding=1.0),
    Design("15 clusters of 10", _equal(50), n_clusters=15),
    Design("75 clusters of 2", _equal(50), n_clusters=75),
]


def _data(design: Design, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
    codes, _, life, _, leave = level.draw(design.rows, rng)
    age, options = rng.normal(size=len(codes)), {}
    columns = {"age": age}
    if design.confounding:
        chances = softmax(design.confounding * np.outer(age, [-1, 0, 1]), axis=1)
        codes = (rng.random(len(age))[:, None] > chances.cumsum(axis=1)).sum(axis=1)
        columns = {"weight": 1 / chances[np.arange(len(age)), codes]}
        options = {"weights_col": "weight", "robust": True}
    if design.n_clusters:
        columns["cluster"] = np.arange(len(age)) * design.n_clusters // len(age)
        life = life * rng.lognormal(0, 0.5, design.n_clusters)[columns["cluster"]]
        options = {"cluster_col": "cluster"}
    if design.rows.unit is None:
        life = life * np.exp(-0.5 * age)
    dummies = {f"group_{code}": codes == code for code in range(1, len(design.rows.sizes))}
    frame = pd.DataFrame({"T": np.minimum(life, leave), "E": life <= leave, **dummies, **columns})
    return frame, options


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    frame, options = _data(design, rng)
    try:
        model = (WeibullAFTFitter if design.is_weibull else CoxPHFitter)().fit(
            frame, "T", "E", **options
        )
    except ConvergenceError:
        return {"order": np.nan, "violation": np.nan, "refused": 1.0}
    order = design.rows.order
    coding = {label: f"group_{code}" if code else None for code, label in enumerate(order.labels)}
    test = partial(lo.regression_order_test, model, coding, order=order, data=frame, **seeded(rng))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = {kind: rejects(partial(test, kind=kind)) for kind in ("order", "violation")}
    return {**found, "refused": float(np.isnan(found["order"])), "warned": float(bool(caught))}


def report(n_data_sets: int, n_jobs: int | None) -> str:
    return save(means(run_designs(trial, DESIGNS, n_data_sets, n_jobs)), "regression")
