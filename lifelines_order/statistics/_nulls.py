"""Turning a statistic and its null distribution into a result."""

import math
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._warn import warn
from ..chi_bar import ChiBarSquared
from ._details import Details
from .result import OrderTestResult

_ROUNDING = 1e-9
_SMALL_EXPECTED_COUNT = 5


def simulated_p(ascending: Floats, observed: Any) -> Any:
    """Return (1 + exceedances) / (1 + draws); a tie within rounding is an exceedance."""
    n_below = np.searchsorted(ascending, observed - _ROUNDING * np.maximum(observed, 1.0))
    return (1 + len(ascending) - n_below) / (1 + len(ascending))


def tail_shares(values: Floats) -> Floats:
    """Return the share of the values that are at least as large as each."""
    rising = np.argsort(values)
    shares = np.empty(len(values))
    shares[rising] = (simulated_p(values[rising], values[rising]) * (len(values) + 1) - 1) / len(
        values
    )
    return shares


def simulated_result(
    name: str, observed: float, draws: Floats, details: Details
) -> OrderTestResult:
    draws = np.sort(draws)
    if np.isnan(draws[-1]) or math.isnan(observed):
        raise ArithmeticError(f"{name} met a NaN. Please report this data set.")
    p = float(simulated_p(draws, observed))
    details = details | Details(
        null_distribution="simulated",
        n_resamples=len(draws),
        p_value_se=math.sqrt(p * (1 - p) / len(draws)),
    )
    result = OrderTestResult(p, observed, None, name, **details)
    result._null_draws = draws
    return result


def chi_bar_result(
    name: str, observed: float, mixture: Floats, details: Details
) -> OrderTestResult:
    p = 1.0 if observed <= _ROUNDING else ChiBarSquared(mixture).sf(observed)
    details.setdefault("null_distribution", "chi-bar squared")
    result = OrderTestResult(p, observed, None, name, **details)
    result._null_mixture = mixture
    return result


def warn_if_sparse(expected: Floats, method: str, instead: str) -> None:
    """Apply Cochran's rule to a table of expected counts."""
    n_small = np.count_nonzero(expected < _SMALL_EXPECTED_COUNT)
    if n_small > 0.2 * expected.size or expected.min(initial=1.0) < 1:
        warn(
            f"method={method!r} needs well-filled cells, but {n_small:,} of {expected.size:,} "
            f"expected counts are under {_SMALL_EXPECTED_COUNT}, the smallest "
            f"{expected.min():.2g}. Its p-value may be far off. {instead}"
        )
