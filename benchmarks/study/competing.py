"""The tests' level when groups share one cause's incidence but differ in all else."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import lifelines_order as lo

from .runner import ALPHA, means, rejects, run_designs, save, seeded


@dataclass(frozen=True)
class Design:
    """A share of each group is bound for the cause, at unit hazard; the rest for another."""

    name: str
    sizes: tuple[int, ...]
    competing: tuple[float, ...]
    censoring: tuple[float, ...]
    share: float = 0.5
    unit: float | None = None
    late_share: float = 0.0


DESIGNS = [
    Design("competing rises", (80,) * 3, (0.3, 1, 4), (0.3,) * 3),
    Design("competing and censoring rise", (80,) * 3, (0.3, 1, 4), (0.05, 0.5, 1.5)),
    Design("competing falls, censoring rises", (80,) * 3, (4, 1, 0.3), (0.05, 0.5, 1.5)),
    Design("competing rises, censoring falls", (80,) * 3, (0.3, 1, 4), (1.5, 0.5, 0.05)),
    Design("sizes 120/40/20", (120, 40, 20), (0.3, 1, 4), (0.5, 0.1, 0.3)),
    Design("rare cause", (150,) * 3, (4, 1, 0.3), (0.1, 0.3, 0.6), share=0.15),
    Design("heavy ties", (80,) * 3, (0.3, 1, 4), (0.6, 0.3, 0.1), unit=0.5),
    Design("half enter late", (100,) * 3, (0.3, 1, 2), (0.1, 0.3, 0.6), late_share=0.5),
]


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    groups = np.repeat(np.arange(3), design.sizes)
    cause = 1 + (rng.random(len(groups)) > design.share)
    life = rng.exponential(1 / np.where(cause == 1, 1, np.array(design.competing)[groups]))
    entry = rng.uniform(0, 0.5, len(groups)) * (rng.random(len(groups)) < design.late_share)
    leave = entry + rng.exponential(1 / np.array(design.censoring)[groups])
    if design.unit:
        life, leave = (np.ceil(x / design.unit) * design.unit for x in (life, leave))
    seen = life > entry
    data = np.minimum(life, leave)[seen], groups[seen], (cause * (life <= leave))[seen]
    shared = {"event_of_interest": 1, "entry": entry[seen]}
    simulated = shared | seeded(rng)
    ordered = simulated | {"order": [0, 1, 2]}
    tests = {
        "combined": partial(lo.combined_order_test, **ordered),
        "ordered log-rank": partial(lo.logrank_order_test, **ordered),
        "stochastic": partial(lo.stochastic_order_test, **ordered),
        "equality": partial(lo.survival_equality_test, **simulated),
        "stochastic violation": partial(lo.order_violation_test, **ordered),
        "trend": partial(lo.logrank_trend_test, order=[0, 1, 2], **shared),
    }
    found = {name: rejects(partial(test, *data)) for name, test in tests.items()}
    return found | {
        "pairwise": float((lo.pairwise_order_test(*data, **ordered).p_value <= ALPHA).any())
    }


def report(n_data_sets: int, n_jobs: int | None) -> str:
    return save(means(run_designs(trial, DESIGNS, n_data_sets, n_jobs)), "level-competing")
