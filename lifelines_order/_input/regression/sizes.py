"""How many subjects and events lie behind each level, as far as the model or its data say."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from lifelines import CoxTimeVaryingFitter
from lifelines.fitters import RegressionFitter
from lifelines.utils import CensoringType

from ... import _lifelines
from ..._core.arrays import Flags, Floats
from ..._types import Label
from ..sample import Sample
from .factor import Coding


class ModelSize(NamedTuple):
    """What is not known is None. Sizes and subjects that `rows` can give are left to them."""

    group_sizes: Floats | None
    n_subjects: float | None
    n_events: float
    n_parameters: int
    rows: Sample | None = None  # by level; those of any level that is not in the order come last


class ModelCounts(NamedTuple):
    """What to report. Weights are counts, unless the model was told that they are not."""

    n_rows: float
    n_events: float
    has_entry: bool
    n_identified: int | None  # the subjects, if a column names them


def _counts_weights(fitted: RegressionFitter) -> bool:
    return not fitted.robust and not (np.asarray(fitted.weights) % 1).any()


def model_counts(fitted: RegressionFitter, data: pd.DataFrame | None) -> ModelCounts:
    counts = np.asarray(fitted.weights) if _counts_weights(fitted) else np.ones(len(fitted.weights))
    if not isinstance(fitted, CoxTimeVaryingFitter):
        has_entry = fitted.entry_col is not None
        return ModelCounts(float(counts.sum()), count_events(fitted, counts), has_entry, None)
    n_identified = None
    has_ids = fitted.id_col and (counts == 1).all()
    if has_ids and data is not None and _fitted_design(fitted, data, counts) is not None:
        n_identified = data[fitted.id_col].nunique() if fitted.id_col in data else None
    return ModelCounts(float(counts.sum()), count_events(fitted, counts), True, n_identified)


def level_rows(design: pd.DataFrame, coding: Coding) -> list[Flags]:
    """Flag each group's rows."""
    design = design.rename(columns=str)
    dummies = {name: design[name].to_numpy() != 0 for name in coding.every_level if name}
    is_reference = ~np.any(list(dummies.values()), axis=0)
    return [dummies[name] if name else is_reference for name in coding.names]


def _time_columns(cox: RegressionFitter) -> tuple[Label, Label]:
    if isinstance(cox, CoxTimeVaryingFitter):
        return cox.start_col, cox.stop_col
    return cox.entry_col, cox.duration_col


def _fitted_design(
    cox: RegressionFitter, data: pd.DataFrame | None, weights: Floats
) -> pd.DataFrame | None:
    """Return the design of `data`, if those are the rows that the model was fitted to."""
    if not isinstance(data, pd.DataFrame) or len(data) != len(weights):
        return None
    try:
        design = cox.regressors.transform_df(data.reset_index(drop=True))["beta_"]
        total = data[cox.weights_col].sum() if cox.weights_col else len(data)
        _ = data[[name for name in (*_time_columns(cox), cox.event_col) if name is not None]]
        _ = data[cox.strata or []]
    except Exception:  # lifelines, pandas and formulaic each have their own
        return None
    means = _lifelines.column_means(cox)
    is_same = means is None or np.allclose(design.mean(), means)
    return design if is_same and np.isclose(total, weights.sum()) else None


def _rows_by_level(
    cox: RegressionFitter, coding: Coding, data: pd.DataFrame | None
) -> Sample | None:
    if data is None or (design := _fitted_design(cox, data, np.asarray(cox.weights))) is None:
        return None

    def column(name: Label) -> Floats:
        return np.ones(len(data)) if name is None else data[name].to_numpy(np.float64)

    start, stop = _time_columns(cox)
    durations, entry = column(stop), None if start is None else column(start)
    origin = min(durations.min(), 0.0 if entry is None else entry.min())
    levels = np.array([*level_rows(design, coding), np.ones(len(data), np.bool_)])
    strata = None
    if cox.strata:
        strata = data.reset_index(drop=True).groupby(cox.strata, observed=True).ngroup().to_numpy()
    rows = Sample(
        labels=tuple(range(len(levels))),
        given_order=None,
        durations=durations - origin,
        observed=column(cox.event_col) != 0,
        groups=levels.argmax(axis=0),
        weights=column(cox.weights_col) if _counts_weights(cox) else None,
        entry=None if entry is None else entry - origin,
        strata=strata,
        clusters=None,
        event_of_interest=None,
        competing=None,
    )
    return rows.take(np.argsort(durations, kind="stable"))


def _sizes_from_means(cox: RegressionFitter, coding: Coding) -> Floats | None:
    """Return the levels' sizes, if the rows are subjects and all are compared with each other."""
    weights, means = np.asarray(cox.weights), _lifelines.column_means(cox)
    if means is None or (weights != 1).any() or _time_columns(cox)[0] is not None or cox.strata:
        return None
    shares = means.rename(str)
    rest = max(1 - sum(shares[name] for name in coding.every_level if name), 1 / len(weights))
    return np.array([shares[name] if name else rest for name in coding.names]) * len(weights)


def _information_shares(covariance: Floats, selection: Floats, shift: Floats) -> Floats:
    """Return each group's share of a parametric model's information about all log times.

    That is its share of the events, exactly so in a Weibull model.
    """
    information = np.linalg.pinv(covariance, 1e-30)
    shares = np.abs(selection @ information @ shift / (shift @ information @ shift))
    is_reference = ~selection.any(axis=1)
    return np.maximum(np.where(is_reference, 1 - shares.sum(), shares), 1e-9)


def count_events(fitted: RegressionFitter, counts: Floats) -> float:
    is_interval = CensoringType.is_interval_censoring(fitted)
    has_event = np.isfinite(fitted.upper_bound) if is_interval else fitted.event_observed
    return float(counts @ np.asarray(has_event))


def parametric_size(
    fitted: RegressionFitter, selection: Floats, shift: Floats, counts: Floats
) -> ModelSize:
    n_events = count_events(fitted, counts)
    n_subjects = None if np.any(fitted.entry) else float(counts.sum())
    shares = _information_shares(np.asarray(fitted.variance_matrix_), selection, shift)
    return ModelSize(shares * (n_subjects or n_events), n_subjects, n_events, len(fitted.params_))


def cox_size(
    cox: RegressionFitter, coding: Coding, data: pd.DataFrame | None, counts: Floats
) -> ModelSize:
    return ModelSize(
        group_sizes=_sizes_from_means(cox, coding),
        n_subjects=None if _time_columns(cox)[0] is not None else float(counts.sum()),
        n_events=count_events(cox, counts),
        n_parameters=len(cox.params_),
        rows=_rows_by_level(cox, coding, data),
    )
