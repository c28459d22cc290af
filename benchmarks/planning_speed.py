"""Time the planning functions beside a plain loop, and write docs/results/planning-speed.csv."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from study.runner import save

import lifelines_order as lo

HAZARDS = {0: 1, 1: 1.5, 2: 2, 3: 3}
FOLLOW_UPS = {"closing date": 1, "random censoring": stats.uniform(0.5, 1)}
SEEDS = {"closing date": range(3), "random censoring": range(1)}
CLOCKS = {"CPU, one thread": (time.process_time, 1), "wall, default": (time.perf_counter, None)}


def plain_loop(follow_up, n_jobs, rng, n_studies) -> float:
    """Return the power of four doses of 15 as a user would find it, with the same resamples."""
    generator, doses = np.random.default_rng(rng), np.repeat(list(HAZARDS), 15)
    scales = 1 / np.repeat(list(HAZARDS.values()), 15)
    lives = generator.exponential(scales, (n_studies, len(doses)))
    ends = follow_up if follow_up == 1 else follow_up.rvs(lives.shape, random_state=generator)
    test = partial(
        lo.combined_order_test, order=list(HAZARDS), n_resamples=199, rng=generator, n_jobs=n_jobs
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        studies = zip(np.minimum(lives, ends), lives <= ends, strict=True)
        return np.mean([test(T, doses, E).p_value <= 0.05 for T, E in studies])


def seconds(clock: Callable[[], float], call: Callable[[], object]) -> float:
    start = clock()
    call()
    return clock() - start


def one_row(design: str, clock: Callable[[], float], n_jobs: int | None, seed: int) -> dict:
    options = {"follow_up": FOLLOW_UPS[design], "n_jobs": n_jobs, "rng": seed}
    plan = {"lifetimes": stats.expon(), "hazard_ratios": HAZARDS, "show_progress": False, **options}
    loop = partial(plain_loop, **options | {"rng": np.random.default_rng(seed)}, n_studies=500)
    power = partial(lo.power_under_order, 15, **plan)
    search = partial(lo.sample_size_necessary_under_order, 0.8, **plan)
    for call in (loop, power):  # the first call may compile
        call(n_studies=5)
    # Half of the loop's 1,000 studies come first and half last, in case the machine's pace drifts.
    before, planned, after = (seconds(clock, call) for call in (loop, power, loop))
    row = {"loop (s)": before + after, "power (s)": planned}
    row["power / loop"] = planned / (before + after)
    if design == "closing date":
        row["search (s)"] = seconds(clock, search)
        row["search / power"] = row["search (s)"] / row["power (s)"]
    return row


def main() -> None:
    rows = {
        f"{design}; {name}; seed {seed}": one_row(design, clock, n_jobs, seed)
        for design in FOLLOW_UPS
        for name, (clock, n_jobs) in CLOCKS.items()
        for seed in SEEDS[design]
    }
    print(save(pd.DataFrame(rows.values(), list(rows)), "planning-speed"))


if __name__ == "__main__":
    main()
