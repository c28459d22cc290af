"""The test of ordered coefficients in a fitted regression model."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from scipy.special import chdtrc

from .._core.arrays import Floats
from .._core.hazard.logrank import root_bias
from .._core.regression import (
    SmallSample,
    binding_shares,
    events_behind,
    project,
    small_sample_null,
)
from .._input.labels import label_index
from .._input.model import FactorEffects, read_factor_effects
from .._input.options import read_choice, read_resampler
from .._warn import warn
from ..order import Order, _as_order
from ._details import Details, ordered_alternative
from ._nulls import chi_bar_result, simulated_result
from .result import OrderTestResult

__all__ = ["regression_order_test"]

_NAME = "regression_order_test"
_FEW_EVENTS = 15  # in a level, or per parameter of a parametric model
# Under these the sandwich is too small, and the test liberal; see the level study.
_FEW_EFFECTIVE_EVENTS = 30
_FEW_CLUSTERS = 50
_UNEVEN_WEIGHTS = 1.25  # events over their worth; past this it takes ten times as many


def _warn_if_liberal(effects: FactorEffects, order: Order) -> None:
    if effects.event_weights is None:
        return
    counts = np.array([len(weights) for weights in effects.event_weights])
    worth = np.array([w.sum() ** 2 / (w @ w) if len(w) else 0.0 for w in effects.event_weights])
    is_uneven = counts > _UNEVEN_WEIGHTS * worth
    is_thin = worth < _FEW_EFFECTIVE_EVENTS * np.where(is_uneven, 10, 1)
    why = None
    if effects.n_clusters is not None and effects.n_clusters < _FEW_CLUSTERS:
        why = f"there are only {effects.n_clusters} clusters"
    elif is_thin.any():
        group = np.where(is_thin, worth, np.inf).argmin()
        why = f"{order.labels[group]!r} has the worth of only {worth[group]:.0f} events"
        why += f", from {counts[group]} with uneven weights" * bool(is_uneven[group])
    if why:
        warn(
            f"Robust errors are too small in small samples, and {why}, so this p-value may be too "
            "small. Merge levels, trim extreme weights, or adjust with covariates instead."
        )


def _small_sample(effects: FactorEffects, is_weibull: bool) -> SmallSample | None:
    """Return what distorts the statistic, if the chi-bar-squared limit is too far off."""
    n_events, degrees = effects.n_events * effects.sizes / effects.sizes.sum(), 0.0
    if effects.are_time_ratios:
        degrees = max(effects.n_events - effects.n_parameters, 1.0)
    else:
        n_events = events_behind(effects.covariance, effects.sizes)
    if n_events.min() >= _FEW_EVENTS and not 0 < degrees < _FEW_EVENTS * effects.n_parameters:
        return None
    n_events = np.maximum(n_events, 0.5)
    return SmallSample(
        n_events=n_events,
        bias=root_bias(n_events, effects.sizes),
        is_skewed=is_weibull or not effects.are_time_ratios,
        scale_degrees=degrees,
        n_parameters=effects.n_parameters,
    )


def _simulation_error(mixture: Floats, statistic: float, n_resamples: int) -> float:
    """Return the p-value's standard error; the even and odd weights each sum to exactly a half."""
    tails = np.append(0.0, chdtrc(np.arange(1, len(mixture)), statistic))
    halves = [(2 * mixture[parity::2], tails[parity::2]) for parity in (0, 1)]
    return math.sqrt(sum(w @ (x - w @ x) ** 2 for w, x in halves) / 2 / n_resamples)


def regression_order_test(
    model: Any,
    covariate: str | Mapping[Hashable, str | None],
    *,
    order: Order | Iterable[Hashable],
    data: pd.DataFrame | None = None,
    kind: str = "order",
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test equal effects of a factor's levels against ordered ones, adjusted as in your model.

    With b the factor's coefficients and V their covariance, D is the least (b - x)' V^-1 (b - x)
    over the x that obey the order. The statistic is b' V^-1 b - D, or D for a violation. Both nulls
    are chi-bar-squared, with weights that are simulated from V. If a level has few events,
    the null itself is simulated, with the skewness of its coefficient.

    A penalised fit, an interaction or ancillary term in the factor, contrasts other than treatment
    contrasts, and a level with no events are refused.

    Parameters
    ----------
    model : CoxPHFitter, CoxTimeVaryingFitter or accelerated failure time fitter
        Already fitted. It is not changed.
    covariate : str or dict
        The factor's column name, as a formula or ``pd.get_dummies`` coded it. Or a dict from each
        label to its coefficient's name, with None for the reference.
    order : sequence or Order
        The levels, longest-lived first.
    data : pandas.DataFrame, optional
        What the model was fitted to. It is needed after ``robust=True`` or ``cluster_col``, since
        lifelines does not keep the robust covariance.
    kind : {"order", "violation"}, default "order"
        ``"violation"`` tests the null that the order holds.
    n_resamples, rng, n_jobs, show_progress
        As in `stochastic_order_test`.

    Returns
    -------
    OrderTestResult
        `estimates` has each group's ``ratio`` and ``ordered_ratio`` to the first group: of hazards
        in a Cox model, and of times otherwise.

    Examples
    --------
    >>> from lifelines import CoxPHFitter
    >>> from lifelines_order import load_oropharynx, regression_order_test
    >>> cph = CoxPHFitter().fit(load_oropharynx(), "T", "E", formula="C(nodes)")
    >>> result = regression_order_test(cph, "nodes", order=[0, 1, 2, 3])
    >>> round(result.test_statistic, 2), result.estimates["ordered_ratio"].round(2).tolist()
    (7.8, [1.0, 1.0, 1.0, 1.6])
    """
    order, resampler = _as_order(order), read_resampler(n_resamples, rng, n_jobs, show_progress)
    is_violation = read_choice("kind", kind, ("order", "violation")) == "violation"
    effects = read_factor_effects(model, covariate, order, data)
    _warn_if_liberal(effects, order)
    sign, quantity, symbol = (-1, "time", ">=") if effects.are_time_ratios else (1, "hazard", "<=")
    fit = project(sign * effects.estimates, effects.covariance, order._poset)
    statistic = fit.violation if is_violation else fit.explained
    quantity = f"adjusted {quantity}"
    details = Details(
        order=order,
        alternative=f"{quantity} breaks {order._describe(symbol)}"
        if is_violation
        else ordered_alternative(quantity, order, symbol),
        model=type(model).__name__,
        covariate=covariate if isinstance(covariate, str) else None,
        covariance="robust" if effects.is_robust else "model-based",
        kind=kind,
        method="wald",
    )
    if small := _small_sample(effects, isinstance(model, WeibullAFTFitter)):
        draws = small_sample_null(effects.covariance, small, order._poset, resampler)
        result = simulated_result(_NAME, statistic, draws[:, int(is_violation)], details)
    else:
        shares = binding_shares(effects.covariance, order._poset, resampler)
        mixture = shares if is_violation else shares[::-1].copy()
        error = _simulation_error(mixture, statistic, resampler.n_resamples)
        details |= Details(n_resamples=resampler.n_resamples, p_value_se=error)
        result = chi_bar_result(_NAME, statistic, mixture, details)
    ratios = {"ratio": effects.estimates, "ordered_ratio": np.round(sign * fit.ordered, 12)}
    columns = {name: np.exp(np.append(0.0, logs)) for name, logs in ratios.items()}
    result.estimates = pd.DataFrame(columns, label_index(order.labels))
    return result
