"""Checking the arguments that are not columns of data."""

import math
from collections.abc import Sequence
from numbers import Integral, Number, Real
from typing import TypeVar

import numpy as np

from .._core.runtime.resampler import Resampler
from .._labels import listed
from .._types import Seed
from .columns import read_column, read_numbers, refuse_rows

MOST_RESAMPLES = 10_000_000

Choice = TypeVar("Choice")
Window = tuple[float, float]
ALL_TIMES = (-math.inf, math.inf)


def read_choice(name: str, value: Choice, choices: Sequence[object]) -> Choice:
    if not isinstance(value, str | None) or value not in choices:
        raise ValueError(f"{name} must be one of {listed(choices)}, not {value!r}.")
    return value


def read_number(name: str, value: object) -> float:
    if not isinstance(value, Real) or isinstance(value, bool | np.timedelta64):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if math.isnan(value):
        raise ValueError(f"{name} must not be NaN.")
    return float(value)


def read_fraction(name: str, value: object) -> float:
    fraction = read_number(name, value)
    if not 0 < fraction < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}.")
    return fraction


def read_count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < 1:
        raise ValueError(f"{name} must be at least 1, not {value!r}.")
    return int(value)


def read_pair(name: str, value: object, form: str) -> tuple[object, object]:
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(value) != (2,):
        raise ValueError(f"{name} must be a pair {form}, not {value!r}.")
    return value[0], value[1]


def read_fractions(name: str, value: object) -> tuple[float, float]:
    low, high = (read_fraction(name, end) for end in read_pair(name, value, "(low, high)"))
    if low >= high:
        raise ValueError(f"{name} must be (low, high) with low < high, not {value!r}.")
    return low, high


def read_window(window: object) -> Window:
    start, end = (None, None) if window is None else read_pair("window", window, "(start, end)")
    start = -math.inf if start is None else read_number("window", start)
    end = math.inf if end is None else read_number("window", end)
    if start > end:
        raise ValueError(f"window must be (start, end) with start <= end, not {window!r}.")
    return start, end


def read_jobs(n_jobs: object) -> int | None:
    return None if n_jobs is None or n_jobs == -1 else read_count("n_jobs", n_jobs)


def read_resampler(
    n_resamples: object, rng: Seed, n_jobs: object, show_progress: object
) -> Resampler:
    count = read_count("n_resamples", n_resamples)
    if count > MOST_RESAMPLES:
        raise ValueError(
            f"n_resamples is {count:,}, and the limit is {MOST_RESAMPLES:,} (1e7). Use fewer."
        )
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise TypeError(
            f"rng must be a seed of 0 or more, a numpy.random.Generator or None, not {rng!r}."
        ) from None
    seeds = tuple(generator.integers(2**63, size=2).tolist())
    show = None if show_progress is None else bool(show_progress)
    return Resampler(count, seeds, read_jobs(n_jobs), show)


Bins = int | list[float] | None


def read_bins(bins: object) -> Bins:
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
