"""All that we take from lifelines beyond its public interface. `tests/test_private_names.py` checks
each item, so that a new lifelines fails there and says which.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult
from lifelines.utils import CensoringType

from ._core.arrays import Floats

# Names that lifelines reads from a fitter, and that ours therefore have.
READ_FROM_FITTERS = (
    "_censoring_type",
    "_class_name",
    "_cumulative_sq_",
    "_estimate_name",
    "_estimation_method",
    "_label",
)


class ResultRows(NamedTuple):
    p_values: Floats
    statistics: Floats
    details: dict[str, Any]


def result_rows(result: StatisticalResult) -> ResultRows:
    """Return the rows in their own sequence; lifelines' `summary` sorts them."""
    details = {key: value for key, value in result._kwargs.items() if key != "test_name"}
    return ResultRows(result._p_value, result._test_statistic, details)


def greenwood_sums(fitter: Any) -> Floats:
    return np.asarray(fitter._cumulative_sq_, np.float64)


def fitted_model(model: Any) -> Any:
    """Return the model behind a ``CoxPHFitter``, or any other as it is."""
    return vars(model).get("_model", model)


def primary_parameter(model: Any) -> str:
    return str(getattr(model, "_primary_parameter_name", "beta_"))


def column_means(cox_model: Any) -> pd.Series | None:
    """Return the design's means over the rows, which ignore weights. A spline model has none."""
    return vars(cox_model).get("_norm_mean")


def parametric_sandwich(model: Any, data: pd.DataFrame) -> tuple[Floats, pd.DataFrame, Floats]:
    """Return the robust covariance, the design, and the weight of each row's event."""
    times: tuple[Any, Any]
    if CensoringType.is_interval_censoring(model):
        times = np.asarray(model.lower_bound), np.clip(np.asarray(model.upper_bound), 0, 1e25)
    elif CensoringType.is_left_censoring(model):
        times = None, np.asarray(model.durations)
    else:
        times = np.asarray(model.durations), None
    # The fit keeps its outcomes in the sequence of its own rows.
    is_indexed = data.index.is_unique and model.weights.index.is_unique
    design = model.regressors.transform_df(data.loc[model.weights.index] if is_indexed else data)
    observed, weights, entry = map(np.asarray, (model.event_observed, model.weights, model.entry))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        covariance = model._compute_sandwich_errors(times, observed, weights, entry, design)
    has_event = observed if times[0] is None or times[1] is None else times[1] < 1e25
    return covariance, design[primary_parameter(model)], weights * has_event
