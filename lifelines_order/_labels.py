"""Group labels on their own: reading a list of them, and quoting them in messages."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

MOST_GROUPS = 100


def shown(value: object) -> str:
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    return f"{value!r:.80}"


def listed(values: Iterable[object], most: int = 10) -> str:
    values = list(values)
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + more


def plain_label(label: object) -> Hashable:
    """Return the label with NumPy scalars as Python's own, so that it prints as written."""
    if isinstance(label, tuple):
        return tuple(map(plain_label, label))
    if not isinstance(label, Hashable):
        raise TypeError(f"A group label must be a plain value or a tuple, not {label!r}.")
    if pd.isna(label) is True:
        raise ValueError(f"A group label must not be missing, but order has {label!r}.")
    if isinstance(label, np.datetime64):
        return pd.Timestamp(label)
    return label.item() if isinstance(label, np.generic) else label


def read_sequence(name: str, values: Any) -> list[Any]:
    is_unordered = isinstance(values, Set | Mapping) and name != "pairs"
    if isinstance(values, str | bytes) or is_unordered or not isinstance(values, Iterable):
        raise TypeError(
            f"{name} must be a list, not the {type(values).__name__} {values!r:.80}. "
            "List the groups longest-lived first, as in ['I', 'II', 'III']."
        )
    if isinstance(values, Set):
        return sorted(values, key=repr)
    return values.to_pylist() if hasattr(values, "to_pylist") else list(values)


def read_labels(name: str, values: object) -> tuple[Hashable, ...]:
    labels = tuple(map(plain_label, read_sequence(name, values)))
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(f"{name} repeats {listed(repeated)}. List each group once.")
    return labels


def check_group_count(count: int, labels: Iterable[Hashable] = ()) -> None:
    if count < 2:
        raise ValueError(
            f"At least two groups are needed, but there is only [{listed(labels)}]. "
            "For one group, use lifelines' KaplanMeierFitter."
        )
    if count > MOST_GROUPS:
        raise ValueError(
            f"There are {count:,} groups, and the limit is {MOST_GROUPS}. Merge neighbouring "
            "groups, as pd.qcut does for a continuous variable."
        )
