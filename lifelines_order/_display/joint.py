"""Figures of joint distributions."""

from typing import Any

import numpy as np
import pandas as pd

from . import Axes
from .style import PALETTE, figure_text

_MOST_TABLE_LEVELS = 10


def axes_grid(n_rows: int, n_columns: int, axes: Any, figsize: Any, **sharing: Any) -> np.ndarray:
    if axes is not None:
        if np.size(axes) != n_rows * n_columns:
            raise ValueError(f"axes must hold {n_rows * n_columns} axes, not {np.size(axes)}.")
        return np.reshape(axes, (n_rows, n_columns))
    from matplotlib import pyplot

    size = figsize or (0.4 + 3.8 * n_columns, 3.5 * n_rows)
    grid: np.ndarray = pyplot.subplots(
        n_rows, n_columns, figsize=size, squeeze=False, layout="constrained", **sharing
    )[1]
    return grid


def _draw_table(ax: Axes, pmf: pd.Series, highest: float) -> None:
    index = pmf.index
    table = np.zeros(index.levshape)
    table[tuple(index.codes)] = pmf
    ax.pcolormesh(*map(np.arange, table.shape), table.T, cmap="Blues", vmin=0, vmax=highest)
    for (x, y), mass in np.ndenumerate(table):
        colour = "white" if mass > 0.6 * highest else "black"
        text = f"{mass:.3f}".removeprefix("0") if mass else "0"
        size = "small" if len(table) <= 7 else "x-small"
        ax.text(x, y, text, ha="center", va="center", color=colour, fontsize=size)
    for axis, levels in zip((ax.xaxis, ax.yaxis), index.levels, strict=True):
        axis.set_ticks(range(len(levels)), [figure_text(level) for level in levels])


def _draw_bubbles(ax: Axes, pmf: pd.Series, area: float, colour: Any) -> None:
    positions = []
    for number, axis in enumerate((ax.xaxis, ax.yaxis)):
        values = pmf.index.get_level_values(number)
        if isinstance(values, pd.CategoricalIndex):
            axis.set_ticks(range(len(values.categories)), list(map(figure_text, values.categories)))
            values = values.codes
        positions.append(values)
    ax.scatter(positions[0], positions[1], s=area * pmf, color=colour, alpha=0.6, linewidths=0)


def plot_masses(
    restricted: pd.DataFrame, unrestricted: pd.DataFrame, axes: Any, figsize: Any
) -> np.ndarray:
    """Draw a row per group: a table for few levels, and otherwise bubbles with area as mass."""
    grid = axes_grid(restricted.shape[1], 2, axes, figsize, sharex=True, sharey=True)
    highest = max(restricted.max(axis=None), unrestricted.max(axis=None))
    for row, group in enumerate(restricted.columns):
        estimates = {"restricted": restricted, "unrestricted": unrestricted}
        for ax, (kind, estimate) in zip(grid[row], estimates.items(), strict=True):
            pmf = estimate.iloc[:, row]
            if max(pmf.index.levshape) <= _MOST_TABLE_LEVELS:
                _draw_table(ax, pmf, highest)
            else:
                _draw_bubbles(ax, pmf, min(3000, 400 / highest), PALETTE[row])
            x_name, y_name = map(figure_text, pmf.index.names)
            ax.set(title=figure_text(f"{group}, {kind}"), xlabel=x_name, ylabel=y_name)
            if axes is None:
                ax.label_outer()
    return grid
