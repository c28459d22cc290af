"""How often each test rejects a true null."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import lifelines_order as lo

from .runner import ALPHA, SIMULATION, markdown, run_designs

# El Barmi's Table 1: the printed 5% point of the equality statistic for three groups.
_PRINTED_CRITICAL_VALUE = 6.312


@dataclass(frozen=True)
class Design:
    """Unit exponential lifetimes, with exponential censoring at the given rates."""

    name: str
    sizes: tuple[int, ...]
    censoring: float | tuple[float, ...] = 1 / 3
    unit: float | None = None  # times are rounded up to a multiple of this
    late_share: float = 0.0  # these enter uniformly on (0, 1), given survival to then
    shape: lo.Order | None = None

    @property
    def order(self) -> lo.Order:
        return self.shape or lo.Order.chain(range(len(self.sizes)))


DESIGNS = [
    Design("15 per group", (15, 15, 15)),
    Design("50 per group", (50, 50, 50)),
    Design("200 per group", (200, 200, 200)),
    Design("sizes 30/40/50", (30, 40, 50)),
    Design("sizes 120/30/15", (120, 30, 15)),
    Design("sizes 15/30/120", (15, 30, 120)),
    Design("censored 5/33/67%", (100, 100, 100), (1 / 19, 0.5, 2.0)),
    Design("censored 67/33/5%", (100, 100, 100), (2.0, 0.5, 1 / 19)),
    Design("heavy ties", (100, 100, 100), unit=0.5),
    Design("half enter late", (100, 100, 100), late_share=0.5),
    Design("all enter late", (100, 100, 100), late_share=1.0),
    Design("tree of 5", (50,) * 5, shape=lo.Order.tree(0, [1, 2, 3, 4])),
    Design("2 by 3 grid", (50,) * 6, shape=lo.Order.grid([0, 1], [0, 1, 2])),
]
RECIPES = [
    "hazard, chi-bar",
    "hazard, chi-bar-equal",
    "hazard, 3 bins",
    "stochastic, brownian",
    "equality, printed Table 1",
    "density ratio, chi-bar-equal",
    "range, park",
]


def _tests(design: Design, rng: np.random.Generator) -> dict[str, Callable[[], Any]]:
    order, codes = design.order, np.repeat(np.arange(len(design.sizes)), design.sizes)
    groups = [order.labels[code] for code in codes]
    entry = rng.uniform(size=len(codes)) * (rng.uniform(size=len(codes)) < design.late_share)
    life, other = entry + rng.exponential(size=len(codes)), rng.exponential(size=len(codes))
    leave = entry + rng.exponential(1 / np.broadcast_to(design.censoring, len(design.sizes))[codes])
    if design.unit:
        life, other, leave = (np.ceil(x / design.unit) * design.unit for x in (life, other, leave))
    T, E = np.minimum(life, leave), life <= leave
    simulation = {**SIMULATION, "rng": int(rng.integers(2**32))}
    depth = [sum(label) if isinstance(label, tuple) else min(label, 1) for label in order.labels]

    def on_all(test: Callable[..., Any], **options: Any) -> Callable[[], Any]:
        return lambda: test(T, groups, E, entry=entry, **options)

    ordered = {"order": order, **simulation}
    tests = {
        "stochastic": on_all(lo.stochastic_order_test, **ordered),
        "equality": on_all(lo.survival_equality_test, **simulation),
        "hazard": on_all(lo.hazard_order_test, **ordered),
        "stochastic violation": on_all(lo.order_violation_test, **ordered),
        "hazard violation": on_all(lo.order_violation_test, kind="hazard", **ordered),
        "trend": on_all(lo.logrank_trend_test, order=order, scores=design.shape and depth),
        "range": on_all(lo.iqr_order_test, order=order),
    }
    if design.shape:
        return tests
    tests["range, park"] = on_all(lo.iqr_order_test, order=order, method="park")
    if design.late_share:
        return tests

    # The two-sample tests take the first and last groups.
    ends = codes != 1
    pair, two = codes[ends], {"order": [0, 2], **simulation}
    ratio_test, points = lo.likelihood_ratio_order_test, np.column_stack([life, life + other])
    tests["density ratio"] = lambda: ratio_test(T[ends], pair, E[ends], **two)
    if np.ndim(design.censoring) == 0:
        tests["intensity"] = lambda: lo.intensity_ratio_test(life[ends], pair, **two)
        tests["joint"] = lambda: lo.joint_order_test(points[ends], pair, **two)
        tests["density ratio, chi-bar-equal"] = lambda: ratio_test(
            life[ends], pair, method="chi-bar-equal", **two
        )
    return tests | {
        "hazard, chi-bar": on_all(lo.hazard_order_test, method="chi-bar", **ordered),
        "hazard, chi-bar-equal": on_all(lo.hazard_order_test, method="chi-bar-equal", **ordered),
        "hazard, 3 bins": on_all(lo.hazard_order_test, bins=3, **ordered),
        "stochastic, brownian": on_all(lo.stochastic_order_test, method="brownian", **ordered),
        "equality, printed Table 1": on_all(
            lo.survival_equality_test, trim=(0.1, 0.9), n_resamples=1
        ),
    }


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """Return 1 for each test that rejects, 0 for each that does not, and NaN for a refusal."""
    rejected = {}
    for name, test in _tests(design, rng).items():
        try:
            result = test()
        except ValueError:
            rejected[name] = np.nan
        else:
            by_table = result.test_statistic > _PRINTED_CRITICAL_VALUE
            rejected[name] = float(by_table if "Table 1" in name else result.p_value <= ALPHA)
    return rejected


def report(n_data_sets: int, n_jobs: int | None) -> str:
    results = run_designs(trial, DESIGNS, n_data_sets, n_jobs)
    rates = pd.DataFrame({name: rejected.mean() for name, rejected in results.items()}).T
    defaults = [name for name in results[DESIGNS[0].name] if name not in RECIPES]
    refusals = [
        f"{test}, {name} ({share:.0%})"
        for name, rejected in results.items()
        for test, share in rejected.isna().mean().items()
        if share >= 0.01
    ]
    return "\n\n".join(
        [
            "### Level of the default tests",
            markdown(rates[defaults], "design"),
            f"Refused, and left out of the rate: {'; '.join(refusals) or 'none'}.",
            "### Level of the papers' recipes",
            markdown(rates[RECIPES].dropna(how="all"), "design"),
        ]
    )
