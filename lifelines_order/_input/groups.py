"""Matching the rows' labels to an order's."""

import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Flags
from .._errors import warn
from .._labels import check_group_count, listed, plain_label, read_sequence, shown
from .._types import KeysLike, Label
from .columns import Column, factorize, frame_columns, read_column, refuse_missing, refuse_rows

_SWAPPED = (
    "Check also that no arguments are swapped: tests take (durations, groups, event_observed)."
)


def in_label_sequence(
    name: str, values: Any, labels: Sequence[Hashable], given: Sequence[Hashable] = ()
) -> list[Any]:
    """Return one value per group, from a sequence, a dict or a Series keyed by label.

    A sequence may instead follow `given`, the labels before any empty levels were left out.
    """
    if isinstance(values, pd.Series) and (
        set(values.index) in (set(labels), set(given))
        or not isinstance(values.index, pd.RangeIndex)
    ):
        values = values.to_dict()
    if not isinstance(values, Mapping):
        values = read_sequence(name, values)
        if len(values) not in (len(labels), len(given) or len(labels)):
            raise ValueError(
                f"{name} must have one entry for each of {listed(labels)}, but it has "
                f"{len(values)}."
            )
        values = dict(zip(labels if len(values) == len(labels) else given, values, strict=True))
    if missing := [label for label in labels if label not in values]:
        raise ValueError(
            f"{name} must have one entry for each of {listed(labels)}, but {listed(missing)} is "
            "missing."
        )
    return [values[label] for label in labels]


def read_keys(name: str, values: KeysLike) -> Column:
    """Read labels; several columns give one tuple per row."""
    parts = frame_columns(values)
    if parts is None and isinstance(values, np.ndarray) and values.ndim == 2:
        parts = list(enumerate(values.T))
    if parts is None or len(parts) < 2:
        column = read_column(name, values)
        refuse_missing(column)
        return column
    columns = [read_keys(f"{name}[{key!r}]", part) for key, part in parts]
    rows = pd.MultiIndex.from_arrays([column.values for column in columns]).to_flat_index()
    factors = tuple(column.values for column in columns)
    return Column(name, pd.Series(rows, factors[0].index), columns[0].has_index, factors)


def folded(label: Label) -> Label:
    """Return the label without its outer spaces, case and Unicode form."""
    if isinstance(label, tuple):
        return tuple(map(folded, label))
    if not isinstance(label, str):
        return label
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", label).casefold()).strip()


def _by_folded(labels: Iterable[Label]) -> dict[Label, list[Label]]:
    alike: dict[Label, list[Label]] = {}
    for label in labels:
        alike.setdefault(folded(label), []).append(label)
    return alike


def warn_of_lookalikes(name: str, found: Iterable[Label]) -> None:
    """Warn of labels that no order vouches for, and that were probably meant to be one."""
    if sets := [same for same in _by_folded(found).values() if len(same) > 1]:
        warn(
            f"{name} has labels that differ only in outer spaces, case or Unicode form: "
            f"{'; '.join(map(listed, sets[:3]))}. They are kept apart. If they are one, clean the "
            "column first, as with .str.strip().str.lower()."
        )


def is_declared(column: Column, label: Hashable) -> bool:
    """Say whether the label is a level of a categorical column, which may have no rows."""

    def is_level(values: pd.Series, level: Label) -> bool:
        is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
        return is_categorical and folded(level) in _by_folded(values.cat.categories)

    if not column.parts:
        return is_level(column.values, label)
    if not isinstance(label, tuple) or len(label) != len(column.parts):
        return False
    return all(map(is_level, column.parts, label))


def _loosely(label: Label) -> Label:
    if isinstance(label, tuple):
        return tuple(map(_loosely, label))
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    try:
        return float(text)
    except ValueError:
        return "".join(text.split()).casefold()


def _near_misses(found: Iterable[Label], labels: Iterable[Hashable]) -> str:
    close = {_loosely(label): label for label in labels}
    misses = [(value, close[_loosely(value)]) for value in found if _loosely(value) in close]
    return "".join(
        f"The data have {shown(value)} where order has {shown(label)}: they differ only in type, "
        "case or spaces. "
        for value, label in misses[:3]
    )


def match_groups(
    column: Column, labels: Sequence[Hashable] | None, counted: Flags | None
) -> tuple[np.ndarray, tuple[Hashable, ...]]:
    """Return each row's place among the labels that have rows, and those labels.

    With no labels given they are the ones found. Rows that are not `counted` have no weight, and
    may hold any label.
    """
    codes, found = factorize(column)
    n_rows = np.bincount(codes if counted is None else codes[counted], minlength=len(found))
    used = [found[code] for code in np.flatnonzero(n_rows)]
    if labels is None:
        check_group_count(len(used), used)
        warn_of_lookalikes(column.name, used)
        labels = sorted(map(plain_label, used), key=repr)
    exact = set(labels)
    alike = _by_folded(labels)
    meant = {value: value for value in used if value in exact}
    retyped = {
        value: alike[folded(value)][0]
        for value in used
        if value not in exact and len(alike.get(folded(value), ())) == 1
    }
    meant |= retyped
    if unknown := [value for value in used if value not in meant]:
        hint = "Add each to order, correct it, or leave out its rows."
        if all(isinstance(label, tuple) and len(label) == 2 for label in labels):
            hint += " If order lists (greater, lesser) pairs, pass Order(pairs)."
        refuse_rows(
            column,
            ((n_rows > 0) & [value not in meant for value in found])[codes],
            f"must hold only the labels in order ({listed(labels)})",
            f"Not in order: {listed(unknown)}. {_near_misses(unknown, labels)}{hint} {_SWAPPED}",
        )
    present = tuple(label for label in labels if label in meant.values())
    empty = [label for label in labels if label not in present]
    if absent := [label for label in empty if len(present) < 2 or not is_declared(column, label)]:
        fix = "Leave it out of order."
        if len(present) > 1 and all(isinstance(label, tuple) for label in labels):
            fix = (
                "To let the order pass through untested cells, make every factor categorical, as "
                "in df[['stage', 'grade']].astype('category'), with all its levels."
            )
        raise ValueError(
            f"order has {listed(absent)}, but {column.name} has no rows with that label, only "
            f"{listed(used)}. {fix} {_SWAPPED}"
        )
    if retyped:
        count = int(n_rows[[value in retyped for value in found]].sum())
        examples = (f"{shown(value)} as {shown(label)}" for value, label in retyped.items())
        warn(
            f"{count:,} row{'s' * (count != 1)} of {column.name} matched a label in order but for "
            f"outer spaces, case or Unicode form. Read {', '.join(list(examples)[:5])}."
        )
    place = {value: present.index(label) for value, label in meant.items()}
    return np.array([place.get(value, -1) for value in found], np.int8)[codes], present


def label_index(labels: Iterable[Hashable], name: str | None = None) -> pd.Index:
    """Return an index that keeps tuples whole and mixed types as they are."""
    labels = list(labels)
    is_mixed = len(set(map(type, labels))) > 1
    return pd.Index(labels, dtype=object if is_mixed else None, name=name, tupleize_cols=False)
