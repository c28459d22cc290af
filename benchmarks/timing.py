"""The data, yardsticks and clock that the speed benchmarks share."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.statistics import multivariate_logrank_test

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]
STORED = Path(__file__).parents[1] / "docs" / "results" / "speed.csv"
CHAIN = [0, 1, 2, 3]
HAZARDS = {"equal": [1, 1, 1, 1], "apart": [1, 2, 4, 8]}


def rows(size: int, hazards: Any, seed: int = 0) -> Rows:
    """Return equal groups of untied exponential times, a quarter of each censored."""
    rng, groups = np.random.default_rng(seed), np.arange(size) % len(hazards)
    scale = 1 / np.array(hazards)[groups]
    life, leave = rng.exponential(scale), rng.exponential(3 * scale)
    return np.minimum(life, leave), groups, life <= leave


def seconds(call: Callable[[], Any]) -> float:
    """Return the best of at least two runs, since the first may compile; quick calls get more."""
    times: list[float] = []
    while len(times) < 2 or sum(times) < (2 if len(times) == 2 else 0.3):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def kaplan_meier(data: Rows) -> Callable[[], Any]:
    T, groups, E = data
    parts = [(T[groups == group], E[groups == group]) for group in np.unique(groups)]
    return lambda: [KaplanMeierFitter().fit(*part) for part in parts]


def fitting(kind: Any, frame: str = "survival_function_", **options: Any) -> Callable[..., Any]:
    """Frames are built when first read, so reading one is part of the time."""

    def fit(T: Any, groups: Any, E: Any, order: Any = CHAIN, weights: Any = None) -> Any:
        return getattr(kind(order, **options).fit(T, E, groups=groups, weights=weights), frame)

    return fit


def show(title: str, header: list[str], table: dict[str, list[str]]) -> None:
    """Print the table, and put it in place of its last run in docs/results/speed.csv."""
    cells = [
        (title, name, column, value)
        for name, values in table.items()
        for column, value in zip(header[1:], values, strict=True)
    ]
    found = pd.DataFrame(cells, columns=["table", "row", "column", "value"])
    if STORED.exists():
        earlier = pd.read_csv(STORED, dtype=str)
        found = pd.concat([earlier[earlier["table"] != title], found])
    found.to_csv(STORED, index=False)
    lines = [header, ["---"] * len(header), *([name, *cells] for name, cells in table.items())]
    print(
        f"### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True
    )


def yardsticks(data: Rows) -> dict[str, float]:
    return {
        "KM": seconds(kaplan_meier(data)),
        "LR": seconds(lambda: multivariate_logrank_test(*data)),
    }


def unit(name: str) -> str:
    return "LR" if "_test" in name else "KM"
