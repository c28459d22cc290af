"""From a statistic and its null distribution to a p-value, and from that to a result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .._core.arrays import Floats
from .._core.p_values import (
    ROUNDING,
    Null,
    count_at_least,
    resampled_p,
    round_bound,
    rounding_margin,
)
from .._errors import warn
from .._input.options import Window
from .._report.report import format_value
from ..chi_bar import ChiBarSquared
from .result import OrderTestResult

SPARSE_COUNT = 5  # Cochran's rule

Findings = dict[str, Any]  # the attributes of a result


class Heading(NamedTuple):
    name: str  # the function's
    title: str  # for figures
    finding: str  # what a small p-value points to, for tables of several tests
    quantity: str = "survival"  # what is compared, as a key of QUANTITIES


class Limit(NamedTuple):
    """A large-sample null that needs no simulation."""

    name: str
    tail: Callable[[float], float]
    mixture: Floats | None = None  # the weight of each number of degrees of freedom


NORMAL = Limit("normal", lambda z: ndtr(-z))


def chi_bar(mixture: Floats) -> Limit:
    distribution = ChiBarSquared(mixture)
    return Limit("chi-bar squared", lambda x: distribution.sf(x) if x > ROUNDING else 1.0, mixture)


class Outcome(NamedTuple):
    statistic: float
    p_value: float
    null: Null | Limit
    is_at_floor: bool = False  # no resample was as extreme as the data, so `p_value` is a bound
    least_p_value: float = 0.0  # of the most extreme arrangement, if all were counted
    parts: tuple[Any, ...] = ()  # the outcomes that this one combines

    @property
    def method(self) -> str | None:
        """How the data were resampled, or None for a large-sample null."""
        return self.null.method if isinstance(self.null, Null) else None

    @property
    def is_exact(self) -> bool:
        return isinstance(self.null, Null) and self.null.is_exact

    @property
    def error(self) -> float:
        """The Monte Carlo standard error."""
        if isinstance(self.null, Limit) or self.null.is_exact:
            return 0.0
        return math.sqrt(self.p_value * (1 - self.p_value) / len(self.null.draws))

    @property
    def bound(self) -> float:
        """What to print in place of the p-value, or NaN."""
        if isinstance(self.null, Limit) or self.null.is_exact:
            return math.nan
        return printed_bound(self.p_value, len(self.null.draws))


def round_up(p: float) -> float:
    """Return a bound with one significant digit."""
    unit = 10.0 ** math.floor(math.log10(max(p, 1e-300)))
    return float(f"{max(math.ceil(p / unit - 1e-9), 1) * unit:.0e}")


def printed_bound(p_value: float, n_resamples: int) -> float:
    """Return the bound for a simulated p-value that lies under the floor's, and else NaN."""
    floor = 1 / (n_resamples + 1)
    if p_value < floor * (1 - 1e-9):  # it is a bound already
        return round_up(p_value)
    return round_bound(floor) if p_value < round_bound(floor) < 1 else math.nan


def ranked(observed: float, null: Null | Limit) -> Outcome:
    if isinstance(null, Limit):
        return Outcome(observed, float(null.tail(observed)), null)
    draws = np.sort(null.column(0).draws)
    if np.isnan(draws[-1]) or math.isnan(observed):
        raise ArithmeticError("The test met a NaN. Please report this data set.")
    is_at_floor = not null.is_exact and count_at_least(draws, observed) == 0
    p_value = float(resampled_p(draws, observed, null.is_exact))
    least = float(resampled_p(draws, draws[-1], True)) if null.is_exact else 0.0
    return Outcome(observed, p_value, null, bool(is_at_floor), least)


def _of_null(outcome: Outcome) -> Findings:
    observed, null = outcome.statistic, outcome.null
    if isinstance(null, Limit):
        return {"null_distribution": null.name, "_null_mixture": null.mixture}
    draws = np.sort(null.column(0).draws)
    # So that rounding cannot put the statistic past a critical value that it ties with.
    draws[np.abs(draws - observed) <= rounding_margin(observed)] = observed
    found: Findings = {"null_distribution": "simulated"}
    if null.method is not None:
        found["method"] = null.method
    if null.method == "permutation":
        found |= {"null_distribution": null.method, "exact": null.is_exact}
    return found | {
        "n_resamples": len(draws),
        "p_value_se": outcome.error,
        "_null_draws": draws,
        "_bounds": [outcome.bound],
    }


def changed(**settings: tuple[Any, Any]) -> dict[str, Any]:
    """Return the settings, each given as (value, default), that the printout should show."""
    return {name: value for name, (value, default) in settings.items() if value != default}


def window_text(window: Window) -> str:
    start, end = (format_value(x) if math.isfinite(x) else None for x in window)
    return " ".join(filter(None, [start and f"from {start}", end and f"up to {end}"]))


def new_result(
    heading: Heading, p_value: object, statistic: object, findings: Findings, rows: object = None
) -> OrderTestResult:
    result = OrderTestResult(p_value, statistic, rows, heading.name)
    result.__dict__.update({name: x for name, x in findings.items() if x is not None})
    result._title, result._finding, result._quantity = heading[1:]
    return result


def result_of(heading: Heading, outcome: Outcome, findings: Findings) -> OrderTestResult:
    return new_result(heading, outcome.p_value, outcome.statistic, findings | _of_null(outcome))


def warn_of_sparse_cells(expected: Floats, method: str, instead: str) -> None:
    """Apply Cochran's rule to a table of expected counts."""
    n_small = np.count_nonzero(expected < SPARSE_COUNT)
    if n_small > 0.2 * expected.size or expected.min(initial=1.0) < 1:
        warn(
            f"method={method!r} needs well-filled cells, but {n_small:,} of {expected.size:,} "
            f"expected counts are under {SPARSE_COUNT}, the smallest "
            f"{expected.min():.2g}. Its p-value may be far off. {instead}"
        )
