"""Analyse the bundled oropharynx data: print the ordered fit and both tests, and draw a figure."""

import argparse
import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from matplotlib.figure import Figure

from . import StochasticOrderFitter, hazard_order_test, load_oropharynx, stochastic_order_test


def _unused_name() -> Path:
    names = (Path(f"oropharynx{f'-{n}' if n > 1 else ''}.png") for n in count(1))
    return next(name for name in names if not name.exists())


def _main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m lifelines_order", description=__doc__)
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE.png",
        help="where to write the figure (default: oropharynx.png, or the next free name)",
    )
    output = parser.parse_args(arguments).output or _unused_name()
    if output.suffix.lower() != ".png" or output.is_dir():
        parser.error(f"--output must name a .png file, not {output}")
    if not output.parent.is_dir():
        parser.error(f"--output is in a folder that does not exist: {output.parent}")

    print("Carcinoma of the oropharynx: days survived, by lymph node class (0 is best).")
    print("The first run after installing compiles for some seconds.\n", flush=True)
    df, order = load_oropharynx(), [0, 1, 2, 3]
    fitter = StochasticOrderFitter(order).fit(df["T"], df["E"], groups=df["nodes"])
    fitter.print_summary()
    results = [
        test(df["T"], df["nodes"], df["E"], order=order)
        for test in (stochastic_order_test, hazard_order_test)
    ]
    for result in results:
        print()
        result.print_summary()

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    curves, evidence = figure.subplots(1, 2, width_ratios=(4, 3))
    fitter.plot_survival_function(
        ax=curves,
        show_unrestricted=True,
        show_censors=True,
        at_risk_counts=True,
        label="Lymph node class",
        title="Survival curves that respect the order",
        xlabel="Days",
    )
    results[0].plot(evidence, xlabel="Days")
    try:
        figure.savefig(output, dpi=150)
    except OSError as error:
        sys.exit(f"Could not write {output}: {error.strerror}. Choose another place with --output.")
    print(f"\nWrote the figure to {output.resolve()}")


if __name__ == "__main__":
    _main()
