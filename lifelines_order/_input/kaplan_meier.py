"""Reading the rows and options back from fitted Kaplan-Meier fitters."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.utils import CensoringType
from scipy.special import ndtr

from .._core.arrays import Flags, Floats
from .._labels import check_group_count, listed, plain_label
from .._lifelines import greenwood_sums
from .groups import label_index


class FittedRows(NamedTuple):
    durations: Floats
    event_observed: np.ndarray
    entry: Floats
    weights: Floats
    groups: pd.Index

    def take(self, rows: Flags) -> "FittedRows":
        return FittedRows._make(column[rows] for column in self)


def check_fitters(fitters: Sequence[KaplanMeierFitter]) -> None:
    for place, fitter in enumerate(fitters):
        if not isinstance(fitter, KaplanMeierFitter):
            raise TypeError(
                f"from_fitters takes KaplanMeierFitters as separate arguments, but argument "
                f"{place} is a {type(fitter).__name__}. Unpack a list with *."
            )
        if not hasattr(fitter, "durations") or not CensoringType.is_right_censoring(fitter):
            raise ValueError(
                f"from_fitters needs right-censored fits; call fit on argument {place} first."
            )
    check_group_count(len(fitters), (fitter.label for fitter in fitters))


def _entry(fitter: KaplanMeierFitter) -> Floats:
    return np.zeros(len(fitter.durations)) if fitter.entry is None else fitter.entry


def _is_unchanged(fitter: KaplanMeierFitter) -> bool:
    """Check the rows, which may be views of the user's columns, against the fit's own counts."""
    table = fitter.event_table
    weights = np.asarray(fitter.weights, np.float64)
    counted = {
        "removed": (fitter.durations, weights),
        "observed": (fitter.durations, weights * (fitter.event_observed != 0)),
        "entrance": (_entry(fitter), weights),
    }
    for name, (times, counts) in counted.items():
        places = table.index.get_indexer(np.asarray(times))
        if places.min() < 0 or not np.allclose(
            np.bincount(places, counts, len(table)), table[name]
        ):
            return False
    return True


def check_unchanged(fitters: Sequence[KaplanMeierFitter]) -> None:
    for fitter in fitters:
        if np.min(fitter.durations) >= 0 and not _is_unchanged(fitter):
            raise ValueError(
                f"The rows that {plain_label(fitter.label)!r} was fitted to have changed since: "
                "they no longer match its event_table. lifelines keeps your arrays without copying "
                "them. Fit it again."
            )


def fitted_rows(fitters: Sequence[KaplanMeierFitter], labels: Sequence[Hashable]) -> FittedRows:
    if len(set(labels)) < len(labels):
        raise ValueError(
            f"The fitters' labels are {listed(labels)}, and one is repeated. Fit a separate "
            "KaplanMeierFitter for each group, with its own label=."
        )
    return FittedRows(
        np.concatenate([fitter.durations for fitter in fitters]),
        np.concatenate([fitter.event_observed for fitter in fitters]),
        np.concatenate([_entry(fitter) for fitter in fitters]),
        np.concatenate([fitter.weights for fitter in fitters]),
        label_index(labels).repeat([len(fitter.durations) for fitter in fitters]),
    )


def given_timeline(fitters: Sequence[KaplanMeierFitter]) -> Floats | None:
    given = [f.timeline for f in fitters if not np.array_equal(f.timeline, f.event_table.index)]
    return np.unique(np.concatenate(given)) if given else None


def _printed_level(fitter: KaplanMeierFitter) -> float | None:
    """Return the level in the interval's column names, unless the user gave others."""
    start, _, level = str(fitter.confidence_interval_.columns[0]).rpartition("_lower_")
    is_default = start == str(fitter.label) and level.replace(".", "", 1).isdigit()
    return float(level) if is_default else None


def given_ci_labels(fitter: KaplanMeierFitter) -> list[str] | None:
    names = map(str, fitter.confidence_interval_.columns)
    endings = [name.removeprefix(f"{fitter.label}_") for name in names]
    return endings if _printed_level(fitter) is None else None


def given_alpha(fitters: Sequence[KaplanMeierFitter]) -> float:
    """Return the first fit's level. One given to `fit` is kept only in the interval itself."""
    for fitter in fitters:
        if (level := _printed_level(fitter)) is not None:
            is_own = f"{1 - fitter.alpha:g}" == f"{level:g}"
            return float(fitter.alpha) if is_own else round(1 - level, 12)
        survival = fitter.survival_function_.to_numpy()[:, 0]
        lower = fitter.confidence_interval_.to_numpy()[:, 0]
        if len(inner := np.flatnonzero((lower > 0) & (lower < survival))):
            row = inner[len(inner) // 2]
            hazard = -np.log(survival[row])
            deviation = np.sqrt(greenwood_sums(fitter)[row])
            z = np.log(-np.log(lower[row]) / hazard) * hazard / deviation
            return float(f"{2 * ndtr(-z):.6g}")
    return float(fitters[0].alpha)
