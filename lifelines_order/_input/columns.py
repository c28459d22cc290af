"""Reading one column of any common kind as numbers or event flags."""

from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._core.arrays import Flags, Floats
from .._errors import warn
from .._labels import listed, shown
from .._types import Label

Time = TypeVar("Time", float, Floats)

# Times this close, relatively, are one time.
TIE_TOLERANCE = 1e-12
_EXACT_COUNTS = 2**53
_TEMPORAL = ("timedelta", "timedelta64", "datetime", "datetime64", "date", "time", "period")
_EVENT_WORDS = {"true": 1.0, "false": 0.0}


class Column(NamedTuple):
    name: str
    values: pd.Series
    has_index: bool  # whether the index is the user's own
    parts: tuple[pd.Series, ...] = ()  # the factors, if the values are tuples made from several


def frame_columns(values: Any) -> list[tuple[Any, Any]] | None:
    """Return the named columns of a pandas, Polars or Arrow table, and None for anything else."""
    if isinstance(values, pd.DataFrame):
        return list(values.items())
    if hasattr(values, "column_names"):
        return list(zip(values.column_names, values.columns, strict=True))
    if hasattr(values, "get_columns"):
        return [(column.name, column) for column in values.get_columns()]
    return None


def _as_series(name: str, values: Any) -> pd.Series:
    library = type(values).__module__.partition(".")[0]
    if library == "pyarrow":
        return values.to_pandas()
    if library == "polars" and hasattr(values, "to_numpy"):
        if str(values.dtype).startswith("Enum"):
            levels = values.dtype.categories.to_list()
            return pd.Series(pd.Categorical(values.to_list(), levels, ordered=True))
        return pd.Series(values.to_numpy(), name=values.name)
    if isinstance(values, str | bytes | Set | Mapping) or not isinstance(values, Iterable):
        raise TypeError(
            f"{name} must be a column with one value per row, not the {type(values).__name__} "
            f"{values!r:.60}. Pass the column itself, such as df['name']."
        )
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values.to_flat_index() if isinstance(values, pd.Index) else values)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim != 1 and array.shape[1:] != (1,):
            raise ValueError(f"{name} must be one column, but its shape is {array.shape}.")
        series = pd.Series(array.reshape(-1).astype(array.dtype.newbyteorder("="), copy=False))
        return series.mask(np.ma.getmaskarray(values).ravel()) if np.ma.isMA(values) else series
    return pd.Series(list(values))


def read_column(name: str, values: object) -> Column:
    if (columns := frame_columns(values)) is not None:
        if len(columns) != 1:
            raise ValueError(f"{name} must be one column, but it has {len(columns)}. Select one.")
        values = columns[0][1]
    if isinstance(values, pd.Series):
        return Column(name, values, True)
    return Column(name, _as_series(name, values), False)


def check_aligned(columns: Iterable[Column | None]) -> None:
    """Refuse columns whose rows might not belong together."""
    first, *others = (column for column in columns if column is not None)
    if len(first.values) == 0:
        raise ValueError(f"{first.name} is empty. Check the filter that selected the rows.")
    for column in others:
        if len(column.values) != len(first.values):
            raise ValueError(
                f"{column.name} has length {len(column.values):,} but {first.name} has length "
                f"{len(first.values):,}. Take all columns from the same rows."
            )
    indexed = [column for column in (first, *others) if column.has_index]
    for column in indexed[1:]:
        ours, theirs = column.values.index, indexed[0].values.index
        if not ours.equals(theirs):
            differs = np.flatnonzero(ours.map(str).to_numpy() != theirs.map(str).to_numpy())
            row = differs[0] if len(differs) else 0
            raise ValueError(
                f"{column.name} and {indexed[0].name} have different indexes, first at row {row} "
                f"({shown(ours[row])} and {shown(theirs[row])}); {_rows(len(differs))} affected. "
                "Take both from one DataFrame, or call .to_numpy() to pair rows by position."
            )


def _rows(count: int) -> str:
    return f"{count:,} row" + "s" * (count != 1)


def refuse_rows(column: Column, faulty: Flags, problem: str, fix: str) -> None:
    """Raise the standard refusal if any row is flagged."""
    if not faulty.any():
        return
    row = int(np.argmax(faulty))
    index = column.values.index[row]
    where = f"row {row}" + (f" (index {shown(index)})" if str(index) != str(row) else "")
    raise ValueError(
        f"{column.name} {problem}: found {shown(column.values.iloc[row])} at {where}; "
        f"{_rows(int(faulty.sum()))} affected. {fix}"
    )


def refuse_missing(column: Column) -> None:
    fix = "Fill in the missing values, or drop those rows from every column (DataFrame.dropna)."
    refuse_rows(column, column.values.isna().to_numpy(), "must not be missing", fix)


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def _decimals_meant(narrow: np.ndarray) -> Floats:
    """Widen float32 so that 0.1 stays 0.1, if all the values are such short decimals."""
    wide = narrow.astype(np.float64)
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.maximum(5 - np.floor(np.log10(np.abs(wide))), 0)
        short = np.where(wide == 0, 0.0, np.rint(wide * scale) / scale)
        return short if (short.astype(narrow.dtype) == narrow).all() else wide


def read_numbers(column: Column, allow_infinite: bool = False) -> Floats:
    """Return a new array of the column's values, none of them missing."""
    values = column.values
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(np.asarray(values))
    if values.dtype.kind in "mM" or pd.api.types.infer_dtype(values) in _TEMPORAL:
        raise TypeError(
            f"{column.name} must be numbers, but all {_rows(len(values))} hold dates or "
            f"timedeltas, such as {shown(values.iloc[0])} at row 0. Choose a unit, as in "
            "(end - start) / pd.Timedelta(days=1), or use lifelines.utils.datetimes_to_durations."
        )
    refuse_missing(column)
    array = values.to_numpy()
    if array.dtype.kind in "biuf":
        is_narrow = array.dtype.kind == "f" and array.dtype.itemsize < 8
        numbers = _decimals_meant(array) if is_narrow else array.astype(np.float64)
    else:
        numbers = np.array([_as_float(value) for value in values.tolist()], np.float64)
        fix = "Convert the column to plain numbers, with a point as the decimal mark."
        refuse_rows(column, np.isnan(numbers), "must be numbers", fix)
    if not allow_infinite:
        fix = "Use a finite value; a subject without an event is censored when last seen."
        refuse_rows(column, np.isinf(numbers), "must be finite", fix)
    return numbers


def read_times(column: Column) -> Floats:
    if pd.api.types.is_bool_dtype(column.values.dtype):
        raise TypeError(
            f"{column.name} must be times, not True and False. Are the arguments swapped?"
        )
    times = read_numbers(column)
    fix = "Measure every time from the start of follow-up."
    refuse_rows(column, times < 0, "must not be negative", fix)
    times += 0.0  # turns -0.0 into 0.0
    return times


def read_weights(column: Column) -> Floats:
    weights = read_numbers(column)
    refuse_rows(column, weights < 0, "must not be negative", "A weight counts a row's subjects.")
    if not 0 < weights.sum() < _EXACT_COUNTS:
        raise ValueError(
            f"{column.name} must sum to more than 0 and less than 2**53, not {weights.sum():g}. "
            "A weight counts a row's subjects."
        )
    return weights


def read_events(column: Column) -> Flags:
    refuse_missing(column)
    if column.values.name == "CNSR":
        warn(
            f"{column.name} is a column named 'CNSR'. In clinical trial (CDISC) files 1 there "
            "means censored, but here 1 means the event. Pass (df['CNSR'] == 0).rename('event'). "
            "If you have recoded it already, rename it to stop this warning."
        )
    if column.values.dtype == np.bool_:
        return np.array(column.values)
    codes, found = factorize(column)
    meanings = np.array(
        [_EVENT_WORDS.get(str(value).strip().lower(), _as_float(value)) for value in found]
    )
    is_flag = (meanings == 0) | (meanings == 1)
    if not is_flag.all():
        counts = (
            "If they count the events of each row, give each count of events, and of censored "
            "subjects, a row of its own, and pass the counts as weights. "
        ) * all(value >= 0 and value % 1 == 0 for value in meanings.tolist())
        refuse_rows(
            column,
            ~is_flag[codes],
            "must be 1 or True for an event and 0 or False for a censored row",
            f"Its values are {listed(sorted(found, key=str))}. Recode it by comparing with the "
            "value that marks your event, as in df['status'] == 2 or df['status'] == 'dead'. "
            f"{counts}If these are competing causes, use IncidenceOrderFitter, or a test's "
            "event_of_interest. If they are group labels, the arguments are swapped.",
        )
    return np.asarray(meanings == 1)[codes]


def factorize(column: Column) -> tuple[np.ndarray, list[Label]]:
    """Return each row's place among the distinct values, and those values."""
    try:
        codes, found = pd.factorize(column.values)
    except TypeError as error:
        raise TypeError(
            f"{column.name} must hold one plain value or tuple per row ({error})."
        ) from None
    return codes, found.tolist()


def merge_ties(ascending: Floats) -> Floats:
    """Replace each run of values that differ only by rounding with its first value."""
    is_new = np.ones(len(ascending), np.bool_)
    with np.errstate(under="ignore"):
        is_new[1:] = np.diff(ascending) > TIE_TOLERANCE * np.abs(ascending[1:])
    return ascending if is_new.all() else ascending[is_new][np.cumsum(is_new) - 1]


def just_above(values: Time) -> Time:
    """Return a bound that takes in whatever equals the values but for rounding."""
    return values * (1 + TIE_TOLERANCE * np.sign(values))


def just_below(values: Time) -> Time:
    return values * (1 - TIE_TOLERANCE * np.sign(values))
