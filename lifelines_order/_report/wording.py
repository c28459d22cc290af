"""The words for an order, a p-value and an effect, which printouts and figures share."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult

from .._lifelines import result_rows
from ..order import Order
from .report import AT_LEAST, AT_MOST, END_SUB, SUB, format_p


class _Quantity(NamedTuple):
    null: str
    first: str  # the group that an order lists first
    symbol: str = ""
    sign: str = AT_LEAST


QUANTITIES = {
    "survival": _Quantity("equal survival", "longest-lived", "S"),
    "hazards": _Quantity("equal hazards", "lowest hazard", "h", AT_MOST),
    "incidence": _Quantity("equal incidence", "lowest incidence", "F", AT_MOST),
    "ranges": _Quantity("equal ranges", "widest", "range"),
    "hazard ratios": _Quantity("equal effects", "longest-lived", "h", AT_MOST),
    "time ratios": _Quantity("equal effects", "longest-lived", "T"),
    "density": _Quantity("equal distributions", "longer-lived"),
    "intensity": _Quantity("a constant intensity ratio", "the gaining process"),
    "joint": _Quantity("equal joint distributions", "larger"),
}
# lifelines' results carry no wording of their own.
_LIFELINES_TESTS = dict.fromkeys(
    ("logrank_test", "multivariate_logrank_test"), ("Log-rank test", "hazards differ")
)


def label_text(label: Hashable) -> str:
    return f"({', '.join(map(str, label))})" if isinstance(label, tuple) else str(label)


def order_text(order: Order, quantity: str, form: str = "{} ({} first)") -> str:
    """List a chain, with `form` to say which end is first. Write other orders as inequalities."""
    _, first, symbol, sign = QUANTITIES[quantity]
    if not order._poset.is_chain:
        return order._describe(sign, lambda x: f"{symbol}{SUB}{label_text(x)}{END_SUB}")
    names = [label_text(order.labels[group]) for group in order._poset.descending]
    return form.format(("; " if any("," in name for name in names) else ", ").join(names), first)


def wording(result: StatisticalResult) -> tuple[str, str]:
    """Return the test's title, and what a small p-value points to."""
    if getattr(result, "_title", None):
        return result._title, result._finding
    plain_name = str(result.test_name or "test").replace("_", " ").capitalize()
    return _LIFELINES_TESTS.get(result.test_name, (plain_name, ""))


def bounds(result: StatisticalResult) -> list[float]:
    """Return each row's bound, if its p-value is too small for the resamples, and else NaN."""
    return list(getattr(result, "_bounds", ())) or [math.nan] * len(result_rows(result).p_values)


def p_texts(p_values: Iterable[float], bounds: Iterable[float], decimals: int) -> list[str]:
    return [
        format_p(p, decimals) if math.isnan(bound) else f"<{bound:g}"
        for p, bound in zip(p_values, bounds, strict=True)
    ]


def p_phrase(text: str) -> str:
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def first_p_phrase(result: StatisticalResult, decimals: int = 2) -> str:
    return p_phrase(p_texts(result_rows(result).p_values, bounds(result), decimals)[0])


def result_caption(result: Any) -> str | None:
    if result is None or isinstance(result, str):
        return result
    if not isinstance(result, StatisticalResult):
        raise TypeError(f"result must be the result of a test, or text, not {result!r:.80}.")
    if (n_rows := len(result_rows(result).p_values)) != 1:
        raise ValueError(
            f"result must hold one test, but it has {n_rows} rows. Choose one, as in "
            "result.results[name], or pass your own text."
        )
    return f"{wording(result)[0]}, {first_p_phrase(result)}"


def with_interval(row: pd.Series, name: str, decimals: int) -> str:
    value, lower, upper = (row[name + end] for end in ("", "_lower", "_upper"))
    if not lower < upper:
        return "-" if np.isnan(value) else f"{value:.{decimals}f}"
    # Days need no decimals.
    places = 0 if min(abs(upper - lower), max(abs(lower), abs(value))) >= 100 else decimals
    return f"{value:z.{places}f} ({lower:z.{places}f}, {upper:z.{places}f})"
