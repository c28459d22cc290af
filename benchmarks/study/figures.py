"""The level and power figures of the docs, drawn from the saved tables."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .power import TESTS
from .runner import ALPHA, RESULTS

_MARKS = ["o", "s", "^", "D", "v", "x"]
_COLOURS = ["#9b1d20", "#12356f", "#e08a00", "#00705c", "#5fb0e5", "#707070"]


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=0)


def _level() -> Figure:
    survival, competing = _read("level"), _read("level-competing")
    caged = _read("level-clusters").filter(like=", clusters")
    caged.columns = caged.columns.str.removesuffix(", clusters")
    regression = _read("regression").filter(regex="^(Cox|Weibull)", axis=0)[["order", "violation"]]
    survival = pd.concat([survival, regression.add_prefix("regression ")])
    names = list(dict.fromkeys([*survival, *competing]))
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    ax = figure.subplots()
    for table, shift, mark, label in (
        (survival, -0.22, 1, "Survival"),
        (competing, 0, 2, "Competing risks"),
        (caged, 0.22, 3, "Clusters"),
    ):
        cells = table.melt().dropna()
        rows = cells["variable"].map(names.index) + shift
        ax.plot(
            cells["value"], rows, _MARKS[mark], color=_COLOURS[mark], ms=4, alpha=0.7, label=label
        )
    ax.axvline(ALPHA, color="0.3", linewidth=0.8)
    ax.axvline(0.065, color="0.3", linewidth=0.8, linestyle="--")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Share of true nulls rejected at 0.05; a point per design", xlim=(-0.002, None))
    ax.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def _power() -> Figure:
    table = _read("power-by-family").drop("worst shortfall")
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    ax, rows = figure.subplots(), np.arange(len(table))
    for number, test in enumerate(TESTS):
        style = {"color": _COLOURS[number], "ms": 9 if number == 0 else 5, "label": test}
        ax.plot(table[test], rows + 0.11 * (number - 2.5), _MARKS[number], **style)
    for row in rows[::2]:
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    ax.set_yticks(rows, table.index)
    ax.set(xlabel="Mean power", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    figure.legend(
        loc="outside upper center", ncols=6, frameon=False, columnspacing=0.8, handletextpad=0
    )
    return figure


def draw() -> None:
    for name, figure in (("level", _level()), ("power", _power())):
        figure.savefig(RESULTS / f"{name}.png", dpi=120)
