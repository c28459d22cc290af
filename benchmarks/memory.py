"""Print the peak memory of a whole process at each call's limit on groups times event times.

Each call runs in a process of its own, on 100 groups of untied, uncensored times. This needs Linux,
whose VmHWM is a process's own peak, and 4 GB to spare.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from timing import fitting

import lifelines_order as lo
from lifelines_order._core.hazard import projection
from lifelines_order._tables import risk_table

N_GROUPS = 100
CHAIN = range(N_GROUPS)
HAZARDS = {"equal": np.ones(N_GROUPS), "apart": np.geomspace(1, 8, N_GROUPS)}
CALLS: dict[str, Any] = {
    "StochasticOrderFitter": fitting(lo.StochasticOrderFitter),
    "HazardOrderFitter": fitting(lo.HazardOrderFitter),
    "logrank_order_test": partial(lo.logrank_order_test, rng=0),
}


def n_rows(name: str) -> int:
    limit = projection.MOST_CELLS if name == "HazardOrderFitter" else risk_table.MOST_CELLS
    return limit // N_GROUPS - 1000


def peak_gigabytes(name: str, hazards: str) -> float:
    groups = np.arange(n_rows(name)) % N_GROUPS
    durations = np.random.default_rng(0).exponential(1 / HAZARDS[hazards][groups])
    warnings.simplefilter("ignore")
    CALLS[name](durations, groups, None, order=CHAIN)
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CALLS, default=list(CALLS))
    parser.add_argument("--hazards", choices=HAZARDS, default="apart")
    options = parser.parse_args()
    print("| call | rows | GB |", "| --- | --- | --- |", sep="\n")
    for name in options.only:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            peak = process.submit(peak_gigabytes, name, options.hazards).result()
        print(f"| {name} | {n_rows(name):,} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    main()
