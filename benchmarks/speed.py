"""Time the package beside lifelines in one run, and print ratios and peak memory as Markdown."""

import argparse
import compileall
import importlib.util
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import corners
import numpy as np
import robust
from scipy import stats
from timing import CHAIN, HAZARDS, fitting, rows, seconds, show, unit, yardsticks

import lifelines_order as lo

SIZES = [200, 10_000, 100_000, 1_000_000]
ROUNDS = 2

DEFAULTS: dict[str, Callable[..., Any]] = {
    "StochasticOrderFitter": fitting(lo.StochasticOrderFitter),
    "HazardOrderFitter": fitting(lo.HazardOrderFitter),
    "StochasticOrderFitter, isotonic": fitting(lo.StochasticOrderFitter, method="isotonic"),
    "stochastic_order_test": partial(lo.stochastic_order_test, order=CHAIN),
    "hazard_order_test": partial(lo.hazard_order_test, order=CHAIN),
}
OTHERS: dict[str, Callable[..., Any]] = {
    "survival_equality_test": lo.survival_equality_test,
    "order_violation_test": partial(lo.order_violation_test, order=CHAIN),
    "order_violation_test, hazard": partial(lo.order_violation_test, order=CHAIN, kind="hazard"),
    "logrank_trend_test": partial(lo.logrank_trend_test, order=CHAIN),
    "logrank_order_test": partial(lo.logrank_order_test, order=CHAIN),
    "combined_order_test": partial(lo.combined_order_test, order=CHAIN),
    "ordered intervals": fitting(
        lo.StochasticOrderFitter, "confidence_interval_", ci_method="ordered"
    ),
    "iqr_order_test": partial(lo.iqr_order_test, order=CHAIN),
    "LikelihoodRatioOrderFitter": lambda T, groups, E: fitting(lo.LikelihoodRatioOrderFitter)(
        T, groups // 2, E, [0, 1]
    ),
}
NOT_DEFAULT: dict[str, Callable[..., Any]] = {
    "isotonic, with intervals": fitting(
        lo.StochasticOrderFitter, "confidence_interval_", method="isotonic"
    ),
    "StochasticOrderFitter, mle": fitting(lo.StochasticOrderFitter, method="mle"),
    "HazardOrderFitter, mle": fitting(lo.HazardOrderFitter, method="mle"),
    "stochastic_order_test, integral": partial(
        DEFAULTS["stochastic_order_test"], statistic="integral"
    ),
    "stochastic_order_test, brownian": partial(
        DEFAULTS["stochastic_order_test"], method="brownian"
    ),
    "hazard_order_test, chi-bar, 20 bins": partial(
        DEFAULTS["hazard_order_test"], method="chi-bar", bins=20
    ),
}


def ratios() -> None:
    for scenario, hazards in HAZARDS.items():
        times = {name: np.full(len(SIZES), np.inf) for name in ["KM", "LR", *DEFAULTS, *OTHERS]}
        # Several rounds, so that a slow spell of the machine does not fall on one size alone.
        for seed, (place, size) in product(range(ROUNDS), enumerate(SIZES)):
            data = rows(size, hazards, seed)
            own = {
                name: seconds(partial(call, *data)) for name, call in (DEFAULTS | OTHERS).items()
            }
            for name, value in (yardsticks(data) | own).items():
                times[name][place] = min(times[name][place], value)
        table = {}
        for name, found in times.items():
            cells = [f"{ratio:.2f} {unit(name)}" for ratio in found / times[unit(name)]]
            if name in ("KM", "LR"):
                cells = [f"{value:.3f} s" for value in found]
            table[name] = [*cells, f"{max(found[2:] / found[1:-1]):.1f}"]
        header = ["call", *(f"{size:,} rows" for size in SIZES), "cost of 10x rows"]
        show(f"Default methods, hazards {scenario}", header, table)


def other_methods() -> None:
    table: dict[str, list[str]] = {name: [] for name in NOT_DEFAULT}
    for size in SIZES[:3]:
        data = rows(size, HAZARDS["equal"])
        base = yardsticks(data)
        for name, call in NOT_DEFAULT.items():
            table[name].append(
                f"{seconds(partial(call, *data)) / base[unit(name)]:.2f} {unit(name)}"
            )
    show("Other methods", ["call", *(f"{size:,} rows" for size in SIZES[:3])], table)

    cells = []
    for size in (200, 2000, 20_000):
        T, groups, E = rows(size, [1, 1])
        call = partial(lo.likelihood_ratio_order_test, T, groups, E, order=[0, 1], n_resamples=999)
        cells.append(f"{seconds(call):.2f} s")
    header = ["call", "200 rows", "2,000 rows", "20,000 rows"]
    show("Refitting every resample", header, {"likelihood_ratio_order_test, 999 resamples": cells})


def shapes() -> None:
    orders = {
        "chain of 20": lo.Order.chain(range(20)),
        "tree of 30 arms": lo.Order.tree(0, range(1, 31)),
        "5 by 5 grid": lo.Order.grid(range(5), range(5)),
    }
    table: dict[str, list[str]] = {name: [] for name in DEFAULTS}
    for order in orders.values():
        T, codes, E = data = rows(10_000, np.ones(len(order.labels)))
        base, groups = yardsticks(data), [order.labels[code] for code in codes]
        for name, call in DEFAULTS.items():
            taken = seconds(partial(call, T, groups, E, order=order))
            table[name].append(f"{taken:.2f} s, {taken / base[unit(name)]:.1f} {unit(name)}")
    show("Many groups, 10,000 rows", ["call", *orders], table)


def counts() -> None:
    table: dict[str, list[str]] = {name: [] for name in DEFAULTS}
    edges = np.linspace(0, 3, 501)
    counted = [a.ravel() for a in np.meshgrid(edges[1:], CHAIN, [True, False], indexing="ij")]
    for hazards in HAZARDS.values():
        rng, rates = np.random.default_rng(0), np.array(hazards) / np.mean(hazards) * 4 / 3
        leaving = -np.diff(np.exp(-np.outer(edges, rates)), axis=0)
        chances = leaving[:, :, None] * [0.75, 0.25]
        chances[-1, :, 1] += np.exp(-3 * rates)
        weights = rng.multinomial(10**9, chances.ravel() / chances.sum())
        untied = rows(100_000, hazards)
        for name, call in DEFAULTS.items():
            ratio = seconds(partial(call, *counted, weights=weights)) / seconds(
                partial(call, *untied)
            )
            table[name].append(f"{ratio:.2f}")
    show("A billion subjects on 500 times, over 100,000 untied rows", ["call", *HAZARDS], table)


def joint() -> None:
    rng, table = np.random.default_rng(0), {}
    for size, n_coordinates in [
        (10**4, 2),
        (10**5, 2),
        (10**6, 2),
        (5000, 3),
        (5000, 5),
        (20_000, 5),
    ]:
        X, groups = rng.normal(size=(size, n_coordinates)), np.arange(size) % 2
        taken = seconds(partial(lo.JointOrderFitter([0, 1]).fit, X, groups=groups))
        table[f"two samples, {size:,} points in {n_coordinates} dimensions"] = [f"{taken:.2f}"]
    for size, n_coordinates in [(1000, 2), (2000, 2), (60, 3)]:
        fitter = lo.JointReferenceFitter([stats.norm()] * n_coordinates)
        taken = seconds(partial(fitter.fit, rng.normal(size=(size, n_coordinates))))
        table[f"continuous reference, {size:,} points in {n_coordinates} dimensions"] = [
            f"{taken:.2f}"
        ]
    show("Joint order", ["fit", "seconds"], table)


def python(code: str, **environment: str) -> str:
    command, here = [sys.executable, "-c", code], Path(__file__).parent
    return subprocess.check_output(command, cwd=here, env=os.environ | environment, text=True)


def memory() -> None:
    """Needs Linux, whose VmHWM is a process's own peak."""
    table = {}
    for name, extra in [
        *((name, "") for name in DEFAULTS),
        ("stochastic_order_test", "n_resamples=99_999"),
    ]:
        code = f"import speed; speed.DEFAULTS[{name!r}](*speed.rows(10**6, [1] * 4), {extra})"
        status = python(code + "; print(open('/proc/self/status').read())")
        peak = int(status.partition("VmHWM:")[2].split()[0]) / 2**20
        table[f"{name}, {extra}".strip(", ")] = [f"{peak:.2f}"]
    show("Peak memory of the whole process at a million rows", ["call", "GiB"], table)


def start_up() -> None:
    compileall.compile_dir(Path(lo.__file__).parent, quiet=1)  # as pip does
    table = {}
    for name in ("stochastic_order_test", "hazard_order_test"):
        code = "import lifelines_order as lo; df = lo.load_oropharynx(); "
        code += f"lo.{name}(df['T'], df['nodes'], df['E'], order=[0, 1, 2, 3])"
        with tempfile.TemporaryDirectory() as cache:
            run, start = partial(python, code, NUMBA_CACHE_DIR=cache), time.perf_counter()
            run()
            first = time.perf_counter() - start
            pair = partial(python, "import lifelines"), run
            base, later = np.min([[seconds(call) for call in pair] for _ in range(ROUNDS)], axis=0)
        table[name] = [f"{base:.2f} s", f"{first / base:.1f}", f"{later / base:.2f}"]
    header = ["call", "import lifelines", "first run, compiling", "later runs"]
    show("A new process, over one that only imports lifelines", header, table)


def peer() -> None:
    if importlib.util.find_spec("isodistrreg") is None:
        print("isodistrreg is not installed (it needs Python 3.13), so it is not timed.\n")
        return
    import isodistrreg

    table: dict[str, list[str]] = {}
    for hazards in HAZARDS.values():
        T, groups, E = data = rows(2000, hazards)
        theirs = seconds(partial(isodistrreg.fit_park, -1.0 * groups, T, E))
        ours = seconds(partial(DEFAULTS["StochasticOrderFitter"], *data))
        table.setdefault("fit_park over our pointwise, 2,000 rows", []).append(
            f"{theirs / ours:.0f} times"
        )
        found = []
        for seed in range(5):
            T, groups, E = data = rows(100_000, hazards, seed)
            ours = seconds(partial(DEFAULTS["StochasticOrderFitter, isotonic"], *data))
            found.append(ours / seconds(partial(isodistrreg.IDR, T, -1.0 * groups, E)))
        table.setdefault("our isotonic over IDR, 100,000 rows, median of 5 seeds", []).append(
            f"{np.median(found):.2f}"
        )
    show(f"Beside isodistrreg {isodistrreg.__version__}", ["call", *HAZARDS], table)


def main() -> None:
    parts = {
        f.__name__: f
        for f in (
            ratios,
            counts,
            other_methods,
            shapes,
            joint,
            memory,
            start_up,
            peer,
            robust.robust_curves,
            *corners.PARTS,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().only
    warnings.simplefilter("ignore")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    for call in (DEFAULTS | OTHERS).values():
        call(*rows(5000, HAZARDS["equal"]))  # compiles
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
