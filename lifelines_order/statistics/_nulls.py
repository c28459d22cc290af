"""From a statistic and its null distribution to a p-value, and from that to a result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .._core.arrays import Floats
from .._core.p_values import ROUNDING, Null, count_at_least, resampled_p, rounding_margin
from .._errors import warn
from ..chi_bar import ChiBarSquared
from .result import OrderTestResult

SPARSE_COUNT = 5  # Cochran's rule

Findings = dict[str, Any]  # the attributes of a result


class Heading(NamedTuple):
    name: str  # the function's
    title: str  # for figures
    finding: str  # what a small p-value points to, for tables of several tests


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
    observed, p_value, null, is_at_floor = outcome[:4]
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
        "p_value_se": 0.0 if null.is_exact else math.sqrt(p_value * (1 - p_value) / len(draws)),
        "_null_draws": draws,
        "_at_floor": [is_at_floor],
    }


def new_result(
    heading: Heading, p_value: object, statistic: object, findings: Findings, rows: object = None
) -> OrderTestResult:
    unprinted = {
        name: value
        for name, value in findings.items()
        if name.startswith("_") or name in ("estimates", "local", "components")
    }
    printed = {name: value for name, value in findings.items() if name not in unprinted}
    result = OrderTestResult(p_value, statistic, rows, heading.name, **printed)
    result.__dict__.update(unprinted, _title=heading.title, _finding=heading.finding)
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
