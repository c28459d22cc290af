"""Reading a column of causes, for competing risks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Flags
from .._labels import listed, plain_label, shown
from .._types import Label
from .columns import Column, factorize, refuse_missing, refuse_rows
from .groups import folded


@dataclass(frozen=True)
class Cause:
    """Which value marks the event of interest, and which a censored row."""

    event_of_interest: Label
    censored: Label


def read_cause(event_of_interest: Any, censored: Any) -> Cause | None:
    if event_of_interest is None:
        if not (np.ndim(censored) == 0 and censored == 0):
            raise ValueError("censored applies only with event_of_interest. Name the cause too.")
        return None
    if np.ndim(event_of_interest) or np.ndim(censored):
        raise TypeError(
            f"event_of_interest and censored must be single values, not {event_of_interest!r} and "
            f"{censored!r}. To merge several causes, recode event_observed."
        )
    if _meaning(event_of_interest) == _meaning(censored):
        raise ValueError(
            f"event_of_interest and censored are both {censored!r}. Give censored= the value that "
            "marks a censored row."
        )
    return Cause(plain_label(event_of_interest), censored)


def _meaning(value: Any) -> Any:
    """Return what is left of a cause once the way it was typed is ignored."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return folded(value)


def read_causes(column: Column | None, cause: Cause, counted: Flags | None) -> tuple[Flags, Flags]:
    """Flag the rows with the event of interest, and those with a competing event."""
    if column is None:
        raise ValueError("event_of_interest needs event_observed, the column of causes.")
    refuse_missing(column)
    codes, found = factorize(column)
    meanings = list(map(_meaning, found))
    is_wanted = np.array([x == _meaning(cause.event_of_interest) for x in meanings])
    is_censored = np.array([x == _meaning(cause.censored) for x in meanings])
    values = listed(sorted(found, key=str))
    observed = is_wanted[codes]
    if not (observed if counted is None else observed[counted]).any():
        raise ValueError(
            f"event_of_interest={shown(cause.event_of_interest)} never occurs: {column.name} "
            f"holds {values}."
        )
    is_text = np.array([not isinstance(x, float) for x in meanings])
    # Data with numbered causes may well have no censoring. Elsewhere it is likelier a slip, which
    # would turn every censored row into a competing event.
    if not is_censored.any() and cause.censored is not None:
        is_default = _meaning(cause.censored) == 0
        refuse_rows(
            column,
            (is_text | (not is_default))[codes],
            f"has no value {shown(cause.censored)} to mark a censored row",
            f"It holds {values}. Name the censoring value with censored=, or pass censored=None "
            "if nobody is censored.",
        )
    return observed, (~is_wanted & ~is_censored)[codes]
