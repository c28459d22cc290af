"""How often each test rejects a true null."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import lifelines_order as lo

from .runner import means, p_value, run_designs, save, save_levels, seeded


@dataclass(frozen=True)
class Design:
    """Unit exponential lifetimes, with exponential censoring at the given rates."""

    name: str
    sizes: tuple[int, ...]
    censoring: float | tuple[float, ...] = 1 / 3
    unit: float | None = None  # times are rounded up to a multiple of this
    late_share: float = 0.0  # these enter uniformly on (0, 1), given survival to then
    shape: lo.Order | None = None
    follow_up: float | tuple[float, ...] = np.inf  # everybody is censored by then
    has_few_tests: bool = False  # only those of ordered survival and hazards, to save time
    is_stratified: bool = False  # every other subject lives, and is followed, three times as long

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
    Design("a group of one", (60, 60, 1)),
    Design("rare groups 80/3/40/5", (80, 3, 40, 5)),
    Design("one followed briefly", (60, 20, 60), follow_up=(np.inf, 0.1, np.inf)),
    Design("the last dies out", (80, 80, 4), 1e-9),
    Design("ten groups of eight", (8,) * 10),
    Design("two groups of five, uncensored", (5, 5), 1e-9),
    Design("40 beside one, uncensored", (40, 1), 1e-9),
    Design("5 and 5", (5, 5)),
    Design("four groups of 5, one closing date", (5,) * 4, 1e-9, follow_up=1.2),
    Design("eight groups of 4", (4,) * 8),
    Design("60 and 8, the 8 heavily censored", (60, 8), (0.1, 2.0)),
    Design("5 and 60, the 5 heavily censored", (5, 60), (2.0, 0.1)),
    Design("100 and 15, uncensored", (100, 15), 1e-9),
    Design("three groups of 8, whole months", (8,) * 3, (0.1, 0.4, 1.0), unit=0.25),
    Design("two strata of 12/4/4", (24, 8, 8), (0.1, 0.4, 1.0), is_stratified=True),
    *(
        Design(name, sizes, 1e-9, follow_up=follow_up, has_few_tests=True)
        for name, sizes, follow_up in [
            ("3,000 and 3,000, about five events", (3000, 3000), 5 / 6000),
            ("4,000, 2,000 and 500, about 22 events", (4000, 2000, 500), 22 / 6500),
        ]
    ),
    Design("2,500 and 3", (2500, 3), has_few_tests=True),
    Design("late entry, 40 and 3", (40, 3), late_share=0.5),
    Design("late entry, 3 and 40", (3, 40), late_share=0.5),
    Design("late entry, four groups of 6", (6,) * 4, late_share=0.5),
    Design("late entry, 60 and 8, the 8 heavily censored", (60, 8), (0.1, 2.0), late_share=0.5),
    Design("late entry, two strata of 20/3", (40, 6), late_share=0.5, is_stratified=True),
]


class Rows(NamedTuple):
    codes: np.ndarray
    entry: np.ndarray
    life: np.ndarray
    other: np.ndarray  # a second outcome, for the joint test
    leave: np.ndarray


def draw(design: Design, rng: np.random.Generator) -> Rows:
    codes = np.repeat(np.arange(len(design.sizes)), design.sizes)
    entry = rng.uniform(size=len(codes)) * (rng.uniform(size=len(codes)) < design.late_share)
    life, other = entry + rng.exponential(size=len(codes)), rng.exponential(size=len(codes))
    leave = entry + rng.exponential(1 / np.broadcast_to(design.censoring, len(design.sizes))[codes])
    leave = np.minimum(leave, np.broadcast_to(design.follow_up, len(design.sizes))[codes])
    if design.unit:
        life, other, leave = (np.ceil(x / design.unit) * design.unit for x in (life, other, leave))
    return Rows(codes, entry, life, other, leave)


def _tests(design: Design, rng: np.random.Generator) -> dict[str, Callable[[], Any]]:
    order, (codes, entry, life, other, leave) = design.order, draw(design, rng)
    groups = [order.labels[code] for code in codes] if design.shape else codes
    T, E = np.minimum(life, leave), life <= leave
    simulation = seeded(rng)
    depth = [sum(label) if isinstance(label, tuple) else min(label, 1) for label in order.labels]

    def on_all(test: Callable[..., Any], **options: Any) -> Callable[[], Any]:
        return lambda: test(T, groups, E, entry=entry, **options)

    ordered, scores = {"order": order, **simulation}, design.shape and depth
    if design.is_stratified:
        ordered["strata"] = np.arange(len(T)) % 2
        T *= 1 + 2 * ordered["strata"]
        entry *= 1 + 2 * ordered["strata"]
    tests = {
        "combined": on_all(lo.combined_order_test, **ordered),
        "ordered log-rank": on_all(lo.logrank_order_test, **ordered),
        "stochastic": on_all(lo.stochastic_order_test, **ordered),
        "equality": on_all(lo.survival_equality_test, **simulation),
        "hazard": on_all(lo.hazard_order_test, **ordered),
        "stochastic violation": on_all(lo.order_violation_test, **ordered),
        "hazard violation": on_all(lo.order_violation_test, kind="hazard", **ordered),
        "trend": on_all(lo.logrank_trend_test, scores=scores, **ordered),
        "pairwise": on_all(lo.pairwise_order_test, **ordered),
        "range": on_all(lo.iqr_order_test, order=order),
    }
    if design.late_share and min(design.sizes) < 10:
        tests["weighted trend"] = on_all(lo.logrank_trend_test, weightings="peto", **ordered)
    if design.is_stratified or design.has_few_tests:
        kept = ["ordered log-rank", "hazard", "trend", "weighted trend"]
        kept += ["pairwise"] if design.is_stratified else ["stochastic", "combined"]
        return {name: test for name, test in tests.items() if name in kept}
    if len(design.sizes) > 4:
        del tests["pairwise"]  # its adjustment needs more resamples; see the study of pairs
    if design.shape or len(design.sizes) > 3 or design.late_share:
        return tests

    # The two-sample tests take the first and last groups.
    ends = np.isin(codes, [0, codes[-1]])
    pair, two = codes[ends], {"order": [0, codes[-1]], **simulation}
    ratio_test, points = lo.likelihood_ratio_order_test, np.column_stack([life, life + other])
    tests["density ratio"] = lambda: ratio_test(T[ends], pair, E[ends], **two)
    if np.ndim(design.censoring) == 0:
        tests["intensity"] = lambda: lo.intensity_ratio_test(life[ends], pair, **two)
        tests["joint"] = lambda: lo.joint_order_test(points[ends], pair, **two)
    return tests


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    return {name: p_value(test) for name, test in _tests(design, rng).items()}


def report(n_data_sets: int, n_jobs: int | None) -> str:
    results = run_designs(trial, DESIGNS, n_data_sets, n_jobs)
    refused = means({name: trials.isna() for name, trials in results.items()})
    refusals = save(refused.loc[:, refused.max() >= 0.01], "level-refused")
    return "\n\n".join([save_levels(results, "level"), refusals])
