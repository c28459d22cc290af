"""One factor's effects in a fitted lifelines regression model, if they can be trusted."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, CoxTimeVaryingFitter
from lifelines.fitters import ParametericAFTRegressionFitter
from lifelines.utils import CensoringType

from .. import _lifelines
from .._core.arrays import Floats
from ..order import Order
from .columns import listed
from .factor import Coding, read_coding, uses_factor

# No level with an event has a standard error near this, on the log scale.
_RUNAWAY_ERROR = 8.0


@dataclass(frozen=True, kw_only=True)
class FactorEffects:
    """Log ratios of each later group to the first."""

    estimates: Floats
    covariance: Floats
    are_time_ratios: bool
    is_robust: bool
    sizes: Floats  # by group
    n_events: float
    n_parameters: int
    event_weights: list[Floats] | None  # by group, under a robust covariance
    n_clusters: int | None


def _check_model(model: Any) -> Any:
    if not isinstance(model, CoxPHFitter | CoxTimeVaryingFitter | ParametericAFTRegressionFitter):
        raise TypeError(
            "model must be a fitted CoxPHFitter, CoxTimeVaryingFitter or accelerated failure time "
            f"fitter, not a {type(model).__name__}."
        )
    fitted = _lifelines.fitted_model(model)
    if "params_" not in vars(fitted):
        raise ValueError(f"This {type(model).__name__} is not fitted yet. Call fit first.")
    if np.any(np.asarray(fitted.penalizer) != 0):
        raise ValueError(
            "The model is penalised, which shrinks the effects and their variances, so no p-value "
            "from it is valid. Fit it again with penalizer=0."
        )
    return fitted


def _robust(model: Any, data: Any) -> _lifelines.Sandwich:
    def refusal(why: str) -> ValueError:
        return ValueError(f"The model's robust errors cannot be rebuilt: {why}")

    if not isinstance(data, pd.DataFrame):
        raise refusal(
            "lifelines keeps only their diagonal. Pass data=, the DataFrame that it was fitted to."
        )
    is_cox = not isinstance(model.params_.index, pd.MultiIndex)
    if is_cox and model.entry_col is not None:
        raise refusal("lifelines computes them as if nobody entered late. Fit without robust=True.")
    if not is_cox and (np.asarray(model.weights) != 1).any():
        raise refusal(
            "in a parametric model lifelines leaves the weights out of them. Use CoxPHFitter."
        )
    other_data = "data is not the DataFrame that the model was fitted to"
    if len(data) != len(model.weights):
        raise refusal(f"{other_data}: it has {len(data):,} rows and not {len(model.weights):,}.")
    try:
        sandwich = (_lifelines.cox_sandwich if is_cox else _lifelines.parametric_sandwich)(
            model, data
        )
    except Exception as error:  # lifelines, pandas and formulaic each have their own
        raise refusal(f"{other_data} ({type(error).__name__}: {error}).") from error
    if not np.allclose(np.sqrt(sandwich.covariance.diagonal()), model.standard_errors_, 1e-6, 0):
        raise refusal(f"{other_data}, since it does not give its standard_errors_.")
    return sandwich


def _refuse_entangled(index: pd.Index, primary: str, coding: Coding) -> None:
    for key in index:
        part, name = key if isinstance(index, pd.MultiIndex) else (primary, key)
        if not uses_factor(str(name), coding) or (part == primary and name in coding):
            continue
        if (
            part == primary
            and ":" not in name
            and name.split("[")[0] in {x and x.split("[")[0] for x in coding}
        ):
            continue  # a level that the user's dict leaves out
        how = "an interaction" if part == primary else f"an ancillary term of {part}"
        raise ValueError(
            f"The factor is also in {how}, {name!r}, so its effect is no single ratio per group. "
            "Fit the model without that term, or within each subgroup."
        )


def _refuse_runaway(covariance: Floats, order: Order) -> None:
    """Refuse a level whose contrasts with most others have exploded."""
    own = covariance.diagonal()
    between = np.nan_to_num(own + own[:, None] - 2 * covariance, nan=np.inf)
    is_huge = np.abs(between) > _RUNAWAY_ERROR**2
    if is_huge.any():
        counts = is_huge.sum(axis=1)
        levels = [x for x, count in zip(order.labels, counts, strict=True) if count == counts.max()]
        raise ValueError(
            f"The coefficient for {listed(levels)} ran away, as happens when a level has no "
            "events, and a Wald statistic is then near zero however large the effect. Merge that "
            "level with a neighbour, or use logrank_order_test with strata."
        )


def _event_weights(sandwich: _lifelines.Sandwich, coding: Coding) -> list[Floats]:
    dummies = {name: sandwich.design[name].to_numpy() != 0 for name in coding if name}
    is_reference = ~np.any(list(dummies.values()), axis=0)
    weights = [sandwich.event_weights[dummies[name] if name else is_reference] for name in coding]
    return [own[own > 0] for own in weights]


def read_factor_effects(model: Any, covariate: Any, order: Order, data: Any) -> FactorEffects:
    fitted = _check_model(model)
    index, primary = fitted.params_.index, _lifelines.primary_parameter(fitted)
    is_split = isinstance(index, pd.MultiIndex)
    names = [str(name) for name in (fitted.params_[primary].index if is_split else index)]
    coding = read_coding(covariate, order.labels, names, partial(_lifelines.formula_levels, fitted))
    _refuse_entangled(index, primary, coding)

    selection = np.zeros((len(coding), len(index)))
    for group, name in enumerate(coding):
        if name is not None:
            selection[group, index.get_loc((primary, name) if is_split else name)] = 1.0
    covariance, weights = np.asarray(fitted.variance_matrix_), np.asarray(fitted.weights)
    _refuse_runaway(selection @ covariance @ selection.T * min(weights.mean(), 1.0), order)
    sandwich = None
    if fitted.robust or getattr(fitted, "cluster_col", None):
        sandwich = _robust(fitted, data)
        covariance = sandwich.covariance
    elif (weights % 1).any():
        raise ValueError(
            "The model's weights are not whole numbers, so its plain variances are wrong. Fit "
            "CoxPHFitter with robust=True, and pass data=."
        )
    contrasts = selection[1:] - selection[0]
    covariance = contrasts @ covariance @ contrasts.T
    variances = np.linalg.eigvalsh(covariance)
    if not variances[0] > 1e-10 * variances[-1]:
        raise ValueError(
            "The covariance of the factor's coefficients is singular: there are too few clusters, "
            "or the fit did not converge."
        )
    keys = [(primary, name) if is_split else name for name in coding if name]
    shares = _lifelines.dummy_shares(fitted, keys)
    shares = np.maximum(np.insert(shares, coding.index(None), 1 - shares.sum()), 1 / len(weights))
    counts = np.ones(len(weights)) if sandwich else weights
    is_interval = CensoringType.is_interval_censoring(fitted)
    has_event = np.isfinite(fitted.upper_bound) if is_interval else fitted.event_observed
    return FactorEffects(
        sizes=shares / shares.sum() * counts.sum(),
        n_events=float(counts @ np.asarray(has_event)),
        n_parameters=len(index),
        estimates=contrasts @ fitted.params_.to_numpy(),
        covariance=covariance,
        are_time_ratios=isinstance(model, ParametericAFTRegressionFitter),
        is_robust=sandwich is not None,
        event_weights=None if sandwich is None else _event_weights(sandwich, coding),
        n_clusters=None if sandwich is None else sandwich.n_clusters,
    )
