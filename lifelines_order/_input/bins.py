"""Checking the edges, or the number, of intervals."""

from numbers import Number
from typing import Any

import numpy as np

from .columns import read_column, read_numbers, refuse_rows
from .options import read_count

Bins = int | list[float] | None


def read_bins(bins: Any) -> Bins:
    if bins is None:
        return None
    if isinstance(bins, Number):
        return read_count("bins", bins)
    column = read_column("bins", bins)
    edges = read_numbers(column, allow_infinite=True)
    if len(edges) < 2:
        raise ValueError(f"bins must be a count, or at least two edges, not {edges.tolist()}.")
    fix = "Start at 0 and end at a finite time; whoever outlives the last edge is censored there."
    refuse_rows(column, np.isinf(edges) | (edges < 0), "must be finite and not negative", fix)
    is_misplaced = np.diff(edges, prepend=-np.inf) <= 0
    refuse_rows(column, is_misplaced, "must increase", "Sort the edges and drop repeats.")
    return [float(edge) for edge in edges]
