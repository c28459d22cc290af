"""Measure the tests' level and power and the curves' accuracy, and write docs/results."""

import argparse

from study import competing, curves, figures, intervals, level, pairs, power, regression

PARTS = {
    "level": (level, 3000),
    "competing": (competing, 3000),
    "regression": (regression, 1500),
    "pairs": (pairs, 2000),
    "intervals": (intervals, 3000),
    "power": (power, 500),
    "curves": (curves, 2000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*PARTS, "figures"], help="default: all")
    defaults = ", ".join(f"{count} for {name}" for name, (_, count) in PARTS.items())
    parser.add_argument("--data-sets", type=int, help=f"per design (default: {defaults})")
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    arguments = parser.parse_args()
    for name in arguments.only or [*PARTS, "figures"]:
        if name == "figures":
            figures.draw()
        else:
            part, count = PARTS[name]
            print(part.report(arguments.data_sets or count, arguments.jobs), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
