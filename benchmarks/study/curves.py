"""Each estimator's squared error relative to Kaplan-Meier, and its intervals' coverage."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import lifelines_order as lo

from .runner import run_designs, save

_QUARTILES = np.array([0.75, 0.5, 0.25])
_HAZARDS = {
    "equal": (1, 1, 1),
    "close": (1, 1.15, 1.3),
    "well separated": (1, 2, 4),
    "order false": (1.5, 1.25, 1),
}
_ESTIMATORS = {
    "pointwise": lo.StochasticOrderFitter([0, 1, 2]),
    "isotonic": lo.StochasticOrderFitter([0, 1, 2], method="isotonic"),
    "stochastic mle": lo.StochasticOrderFitter([0, 1, 2], method="mle"),
    "projection": lo.HazardOrderFitter([0, 1, 2]),
    "hazard mle": lo.HazardOrderFitter([0, 1, 2], method="mle"),
    "density ratio": lo.LikelihoodRatioOrderFitter([0, 2]),
}


@dataclass(frozen=True)
class Design:
    """Exponential lifetimes, with a quarter of each group censored."""

    name: str
    hazards: tuple[float, ...]
    size: int


DESIGNS = [
    Design(f"{name}, {size:,}", hazards, size)
    for name, hazards in _HAZARDS.items()
    for size in (50, 1000)
]


def trial(design: Design, rng: np.random.Generator) -> dict[Any, float]:
    groups = np.repeat(np.arange(3), design.size)
    scale = 1 / np.array(design.hazards)[groups]
    life, leave = rng.exponential(scale), rng.exponential(3 * scale)
    T, E = np.minimum(life, leave), life <= leave
    out: dict[Any, float] = {}
    for name, fitter in _ESTIMATORS.items():
        rows = np.isin(groups, fitter.order.labels)
        fitter.fit(T[rows], E[rows], groups=groups[rows])
        frames = fitter.survival_function_, fitter.unrestricted_survival_function_
        estimates = np.stack(frames, axis=2)
        intervals = fitter.confidence_interval_.to_numpy().reshape(estimates.shape)
        errors = np.zeros(2)
        for place, group in enumerate(fitter.order.labels):
            times = -np.log(_QUARTILES) / design.hazards[group]
            at = np.searchsorted(fitter.timeline, times, "right") - 1
            errors += ((estimates[at, place] - _QUARTILES[:, None]) ** 2).sum(axis=0)
            for truth, (lower, upper) in zip(_QUARTILES, intervals[at, place], strict=True):
                out[f"{name}: covers {group} at {truth}"] = float(lower <= truth <= upper)
        out[f"{name}: error"], out[f"{name}: Kaplan-Meier error"] = errors
    return out


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """Return each estimator's error ratio, and its lowest coverage over groups and quartiles."""
    mean = trials.mean()
    return pd.DataFrame(
        {
            name: {
                "error": mean[f"{name}: error"] / mean[f"{name}: Kaplan-Meier error"],
                "coverage": mean.filter(like=f"{name}: covers").min(),
            }
            for name in _ESTIMATORS
        }
    )


def report(n_data_sets: int, n_jobs: int | None) -> str:
    results = run_designs(trial, DESIGNS, n_data_sets, n_jobs)
    table = pd.concat({name: summarise(trials) for name, trials in results.items()})
    corner = "groups, size of each"
    return "\n\n".join(
        save(table.xs(x, level=1), f"curves-{x}", corner) for x in ("error", "coverage")
    )
