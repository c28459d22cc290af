"""Hold every test and fitter to the laws in tests/laws.py, on many designs of up to 3 options."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.designs import CALLS, crossings, draw
from tests.laws import LAWS


def check(seed: int) -> tuple[Counter[str], list[str]]:
    """Return how often each law applied, and where one broke."""
    applied, broken = Counter[str](), []
    for name in CALLS:
        for options in crossings(name, 3):
            design = draw(options, seed)
            for law in LAWS:
                try:
                    applied[law.__name__] += law(name, design, np.random.default_rng(seed))
                except Exception as error:
                    what = f"{type(error).__name__}: {' '.join(str(error).split())[:150]}"
                    broken.append(f"{law.__name__}, {name}, {options}, seed {seed}: {what}")
    return applied, broken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40, help="designs for each set of options")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    applied, n_broken = Counter[str](), 0
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for counts, broken in pool.map(check, seeds):
            applied += counts
            n_broken += len(broken)
            print(*broken, sep="\n", end="\n" * bool(broken), flush=True)
    for law, count in applied.items():
        print(f"{count:7,} held: {law.replace('_', ' ')}")
    sys.exit(f"{n_broken} broke." if n_broken else 0)


if __name__ == "__main__":
    main()
