"""From a test's account and outcome to its result."""

import math
from typing import NamedTuple

import numpy as np
from lifelines.exceptions import StatisticalWarning

from .._core.p_values import rounding_margin
from .._errors import warn
from .._input.options import Window
from .._report.account import OneTest
from .._report.report import format_value
from ._nulls import LimitingNull, Outcome
from .result import Attributes, OrderTestResult


class Caution(NamedTuple):
    """A doubt about a number. It is given as a warning, and kept in the result's notes."""

    message: str
    category: type[Warning] = StatisticalWarning


def cautions_from(*messages: str | None) -> list[Caution]:
    return [Caution(message) for message in messages if message]


def warned(cautions: list[Caution]) -> list[str]:
    """Give the warnings, and return the notes."""
    for caution in cautions:
        warn(*caution)
    return [caution.message for caution in cautions]


def changed_settings(**settings: tuple[object, object]) -> dict[str, object]:
    """Return the settings, each given as (value, default), that the printout should show."""
    return {name: value for name, (value, default) in settings.items() if value != default}


def window_text(window: Window) -> str:
    start, end = (format_value(x) if math.isfinite(x) else None for x in window)
    return " ".join(filter(None, [start and f"from {start}", end and f"up to {end}"]))


def _null_attributes(outcome: Outcome) -> Attributes:
    observed, null = outcome.statistic, outcome.null
    if isinstance(null, LimitingNull):
        return {"null_distribution": null.name, "_null_mixture": null.mixture}
    draws = np.sort(null.column(0).draws)
    # So that rounding cannot put the statistic past a critical value that it ties with.
    draws[np.abs(draws - observed) <= rounding_margin(observed)] = observed
    attributes: Attributes = {
        "null_distribution": "simulated",
        "n_resamples": len(draws),
        "p_value_se": outcome.error,
        "_null_draws": draws,
    }
    if null.method is not None:
        attributes["method"] = null.method
    if null.method == "permutation":
        attributes |= {"null_distribution": null.method, "exact": null.is_exact}
    return attributes


def result_of(
    name: str, account: OneTest, outcome: Outcome, attributes: Attributes
) -> OrderTestResult:
    """`attributes` are the public ones that follow from neither the account nor the null."""
    return OrderTestResult._of(name, account, attributes | _null_attributes(outcome))
