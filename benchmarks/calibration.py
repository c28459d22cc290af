"""Measure the tests' level and power and the curves' accuracy, and print Markdown tables."""

import argparse

from study import curves, level, power

PARTS = {"level": (level, 4000), "power": (power, 1000), "curves": (curves, 2000)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part (default: all)")
    defaults = ", ".join(f"{count} for {name}" for name, (_, count) in PARTS.items())
    parser.add_argument("--data-sets", type=int, help=f"per design (default: {defaults})")
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    arguments = parser.parse_args()
    for name, (part, count) in PARTS.items():
        if arguments.only in (None, name):
            print(part.report(arguments.data_sets or count, arguments.jobs), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
