"""P-values and critical values from draws of a null distribution."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints

# Statistics this close are ties: the same value, reached by sums in another sequence.
ROUNDING = 1e-9


class Null(NamedTuple):
    """Draws of a statistic. Any further columns are by-products of the same resamples."""

    draws: Floats  # [resample] or [resample, column]
    method: str | None = None  # None for a large-sample simulation
    is_exact: bool = False  # the draws are every arrangement, the observed one among them

    def column(self, number: int) -> "Null":
        return self._replace(draws=self.draws.reshape(len(self.draws), -1)[:, number])


def rounding_margin(values: float | Floats) -> Floats:
    return ROUNDING * np.maximum(values, 1.0)


def count_at_least(ascending: Floats, values: float | Floats) -> Ints:
    """Count the draws that are at least as large; a tie within rounding is one."""
    return len(ascending) - np.searchsorted(ascending, values - rounding_margin(values))


def resampled_p(ascending: Floats, observed: float | Floats, is_exact: bool) -> Floats:
    """Return the share of draws at least as large. Random draws are joined by the data."""
    # Under the null the data are one more draw, so (1 + count) / (1 + B) holds its level at any B.
    n_added = 0 if is_exact else 1
    return (n_added + count_at_least(ascending, observed)) / (n_added + len(ascending))


def upper_point(ascending: Floats, alpha: float, is_exact: bool) -> float:
    """Return the draw that a statistic must exceed for its p-value to be at most `alpha`."""
    n_added = 0 if is_exact else 1
    n_allowed = math.floor(alpha * (len(ascending) + n_added) + 1e-9)
    place = max(len(ascending) - n_allowed - 1 + n_added, 0)
    return float(ascending[place]) if n_allowed else math.inf


def tail_counts(values: Floats) -> Ints:
    """Count, for each value, those that are at least as large."""
    rising = np.argsort(values)
    counts = np.empty(len(values), np.int64)
    counts[rising] = count_at_least(values[rising], values[rising])
    return counts


def round_bound(p: float) -> float:
    """Return a round number that a p-value at its floor lies under, with 99% confidence.

    No exceedance in B draws has chance 0.01 when the true p-value is -log(0.01) / B.
    """
    limit = max(-math.log(0.01) * p, 1e-300)
    bounds = (10.0 ** math.ceil(math.log10(limit)), 0.05, 0.5, 1.0)
    return min((bound for bound in bounds if bound >= limit), key=float) if limit < 1 else 1.0
