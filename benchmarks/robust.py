"""The time and memory of a robust fit with its intervals, over those of the plain fit."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from timing import CHAIN, HAZARDS, rows, seconds, show

import lifelines_order as lo

_SEEDS, _CLUSTERS = 3, 1000
# The data's own options, and then the keywords that make their fit robust.
_CASES = {
    "weights": (["weights"], ["robust"]),
    "1,000 clusters": ([], ["clusters"]),
    "weights and 1,000 clusters": (["weights"], ["robust", "clusters"]),
    "1,000 clusters, late entry": (["entry"], ["clusters"]),
    "incidence, weights": (["event_of_interest", "weights"], ["robust"]),
    "incidence, 1,000 clusters": (["event_of_interest"], ["clusters"]),
}


def _fit(size: int, seed: int, names: list[str]) -> Callable[[], Any]:
    T, groups, E = rows(size, HAZARDS["apart"], seed)
    rng = np.random.default_rng([seed, 1])
    options = {
        "weights": rng.lognormal(0, 0.5, size),
        "entry": T * rng.random(size) * (rng.random(size) < 0.5),
        "event_of_interest": 1,
        "clusters": np.arange(size) % _CLUSTERS,
        "robust": True,
    }
    kind: Any = lo.StochasticOrderFitter
    if "event_of_interest" in names:
        kind, E = lo.IncidenceOrderFitter, E * rng.integers(1, 3, size)
    keywords = {name: options[name] for name in names}

    def fit() -> Any:
        fitter = kind(CHAIN).fit(T, E, groups=groups, **keywords)
        return fitter.confidence_interval_, fitter.summary_at(0.2)

    return fit


def _peak_bytes(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def robust_curves() -> None:
    table = {}
    for case, (plain, more) in _CASES.items():
        ratios = [
            seconds(_fit(10**6, seed, plain + more)) / seconds(_fit(10**6, seed, plain))
            for seed in range(_SEEDS)
        ]
        fits = (10**5, plain + more), (10**6, plain + more), (10**6, plain)
        per_row = [_peak_bytes(_fit(size, 0, names)) / size for size, names in fits]
        table[case] = [f"{np.median(ratios):.1f}", f"{max(ratios):.1f}"]
        table[case] += [f"{x:.0f}" for x in per_row]
    memory = [f"bytes a row{x}" for x in (", 100,000 rows", "", ", plain fit")]
    title = "A robust fit with its intervals over the plain one, 1,000,000 rows"
    show(title, ["data", "median", "worst", *memory], table)
