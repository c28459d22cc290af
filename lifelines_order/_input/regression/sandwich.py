"""Rebuilding a model's robust covariance, of which lifelines keeps only the diagonal."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from lifelines.fitters import RegressionFitter

from ... import _lifelines
from ..._core.arrays import Floats, Ints
from ..._core.cox_residuals import score_residuals
from ..._types import Label
from ..columns import read_column, refuse_rows

_OTHER_DATA = "data is not the DataFrame that the model was fitted to"
# The score, in standard errors, that an optimiser may leave. Other data give about 1 or more.
_LARGEST_SCORE = 0.02


class Sandwich(NamedTuple):
    """A robust covariance, with the rows that it came from."""

    covariance: Floats
    design: pd.DataFrame
    event_weights: Floats
    clusters: Ints | None  # by row


class _NotRebuiltError(ValueError):
    def __init__(self, why: str) -> None:
        super().__init__(f"The model's robust errors cannot be rebuilt: {why}")


def _cox_sandwich(model: RegressionFitter, data: pd.DataFrame) -> Sandwich:
    def column(name: Label, default: float) -> Floats:
        return np.full(len(data), default) if name is None else data[name].to_numpy(np.float64)

    design = model.regressors.transform_df(data.reset_index(drop=True))["beta_"]
    entry, durations = column(model.entry_col, -np.inf), column(model.duration_col, np.nan)
    observed = column(model.event_col, 1) != 0
    weights = column(model.weights_col, 1)
    fitted = np.array([model.durations, model.event_observed, model.weights], np.float64)
    given = np.array([durations, observed, weights])
    if not np.array_equal(fitted[:, np.lexsort(fitted)], given[:, np.lexsort(given)]):
        raise _NotRebuiltError(f"{_OTHER_DATA}: its times, events or weights differ.")

    strata = {0: np.arange(len(data))}
    if model.strata is not None:
        strata = data.groupby(model.strata, observed=True).indices
    columns = entry, durations, observed, weights
    covariates = design.to_numpy()
    residuals = np.zeros(design.shape)
    for rows in strata.values():
        of_stratum: list[Any] = [x[rows] for x in columns]
        residuals[rows] = score_residuals(covariates[rows], model.params_.to_numpy(), *of_stratum)
    clusters = pd.factorize(data[model.cluster_col])[0] if model.cluster_col else None
    if clusters is not None:
        residuals = pd.DataFrame(residuals).groupby(clusters).sum()
    influence = np.asarray(residuals) @ model.variance_matrix_.to_numpy()
    covariance = influence.T @ influence
    if not (np.abs(influence.sum(axis=0)) <= _LARGEST_SCORE * np.sqrt(covariance.diagonal())).all():
        raise _NotRebuiltError(
            f"{_OTHER_DATA}, or the fit did not converge: its coefficients do not solve the score "
            "equations of these rows."
        )
    return Sandwich(covariance, design, weights * observed, clusters)


def _parametric_sandwich(model: RegressionFitter, data: pd.DataFrame) -> Sandwich:
    if (np.asarray(model.weights) != 1).any():
        raise _NotRebuiltError(
            "in a parametric model lifelines leaves the weights out of them. Use the default "
            "CoxPHFitter, or pass (coefficients, covariance) from other software."
        )
    sandwich = Sandwich(*_lifelines.parametric_sandwich(model, data), None)
    if not np.allclose(np.sqrt(sandwich.covariance.diagonal()), model.standard_errors_, 1e-6, 0):
        raise _NotRebuiltError(f"{_OTHER_DATA}, since it does not give its standard_errors_.")
    return sandwich


def rebuild_sandwich(model: RegressionFitter, data: pd.DataFrame | None) -> Sandwich:
    if not isinstance(data, pd.DataFrame):
        raise _NotRebuiltError(
            "lifelines keeps only their diagonal. Pass data=, the DataFrame that it was fitted to."
        )
    if len(data) != len(model.weights):
        raise _NotRebuiltError(
            f"{_OTHER_DATA}: it has {len(data):,} rows and not {len(model.weights):,}."
        )
    if (name := getattr(model, "cluster_col", None)) and name in data:
        refuse_rows(
            read_column(f"The cluster column {name!r}", data[name]),
            data[name].isna().to_numpy(),
            "must not be missing",
            "Give each such row a cluster of its own, or drop those rows, and fit again.",
        )
    is_parametric = isinstance(model.params_.index, pd.MultiIndex)
    try:
        return (_parametric_sandwich if is_parametric else _cox_sandwich)(model, data)
    except _NotRebuiltError:
        raise
    except Exception as error:  # lifelines, pandas and formulaic each have their own
        raise _NotRebuiltError(f"{_OTHER_DATA} ({type(error).__name__}: {error}).") from error
