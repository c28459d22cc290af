"""The level with and without `clusters` when cage-mates share a frailty, and pairs' coverage."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import lifelines_order as lo

from .runner import means, p_value, rejections, run_designs, save, seeded

_AT = 0.7  # near the median


@dataclass(frozen=True)
class Design:
    """Each cage's hazard is a gamma variable of mean 1. The study closes at time 1.5."""

    name: str
    cages: tuple[int, ...]
    cage_size: tuple[int, int]  # the least and the most
    frailty_variance: float
    censoring: float | tuple[float, ...] = 1e-9


DESIGNS = [
    Design("four doses, 3 cages of 5; variance 0.25", (3,) * 4, (5, 5), 0.25),
    Design("four doses, 4 tanks of 20; 0.1", (4,) * 4, (20, 20), 0.1),
    Design("two diets, 10 vials of 25; 0.1", (10, 10), (25, 25), 0.1),
    Design("8, 3 and 3 cages of 2 to 12; 0.5", (8, 3, 3), (2, 12), 0.5),
    Design("10 and 3 cages of 10, censored unequally; 0.25", (10, 3), (10, 10), 0.25, (0.1, 1.0)),
    Design("four doses, 3 cages of 5; none", (3,) * 4, (5, 5), 1e-9),
]
TESTS = {
    "trend": lo.logrank_trend_test,
    "ordered log-rank": lo.logrank_order_test,
    "hazard": lo.hazard_order_test,
    "stochastic": lo.stochastic_order_test,
    "combined": lo.combined_order_test,
    "equality": lambda *data, order, **options: lo.survival_equality_test(*data, **options),
    "stochastic violation": lo.order_violation_test,
    "hazard violation": partial(lo.order_violation_test, kind="hazard"),
    "pairwise": lo.pairwise_order_test,
}
_EFFECTS = {"hazard_ratio": 1, "survival_difference": 0, "restricted_mean_difference": 0}


def draw(design: Design, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    doses = np.repeat(np.arange(len(design.cages)), design.cages)
    cages = np.repeat(
        np.arange(len(doses)), rng.integers(*design.cage_size, len(doses), endpoint=True)
    )
    frailty = rng.gamma(1 / design.frailty_variance, design.frailty_variance, len(doses))
    life = rng.exponential(1 / frailty[cages])
    rates = np.broadcast_to(design.censoring, len(design.cages))[doses[cages]]
    leave = np.minimum(rng.exponential(1 / rates), 1.5)
    return np.minimum(life, leave), doses[cages], life <= leave, cages


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    *data, cages = draw(design, rng)
    options = {"order": range(len(design.cages)), **seeded(rng)}
    found = {
        f"{name}, {kind}": p_value(partial(test, *data, clusters=clusters, **options))
        for kind, clusters in (("clusters", cages), ("ignored", None))
        for name, test in TESTS.items()
    }
    ends = [(0, len(design.cages) - 1)]
    pair = lo.pairwise_order_test(*data, clusters=cages, pairs=ends, at=_AT, **options)
    for name, truth in _EFFECTS.items():
        lower, upper = (pair.estimates[f"{name}_{end}"].item() for end in ("lower", "upper"))
        found[name] = np.nan if np.isnan(lower) else float(lower <= truth <= upper)
    return found | {"reversal noted": float("against the order" in str(pair))}


def report(n_data_sets: int, n_jobs: int | None) -> str:
    results = run_designs(trial, DESIGNS, n_data_sets, n_jobs)
    others = [*_EFFECTS, "reversal noted"]
    levels = {name: rejections(x.drop(columns=others)) for name, x in results.items()}
    coverage = {
        name: x[others].assign(**{"an interval missing": x[others].isna().any(axis=1)})
        for name, x in results.items()
    }
    return "\n\n".join(
        [save(means(levels), "level-clusters"), save(means(coverage), "cluster-coverage")]
    )
