"""The test of ordered coefficients in a fitted regression model."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._core.regression import binding_shares, project
from .._input.labels import label_index
from .._input.model import FactorEffects, read_factor_effects
from .._input.options import read_choice, read_resampler
from .._warn import warn
from ..order import Order, _as_order
from ._details import Details, ordered_alternative
from ._nulls import chi_bar_result
from .result import OrderTestResult

__all__ = ["regression_order_test"]

# Under these the sandwich is too small, and the test liberal; see the level study.
_FEW_EFFECTIVE_EVENTS = 30
_FEW_CLUSTERS = 50


def _warn_if_liberal(effects: FactorEffects, order: Order) -> None:
    events, why = effects.effective_events, None
    if effects.n_clusters is not None and effects.n_clusters < _FEW_CLUSTERS:
        why = f"there are only {effects.n_clusters} clusters"
    elif events is not None and events.min() < _FEW_EFFECTIVE_EVENTS:
        why = f"{order.labels[events.argmin()]!r} has the worth of only {events.min():.0f} events"
    if why:
        warn(
            f"Robust errors are too small in small samples, and {why}, so this p-value may be too "
            "small. Merge levels, trim extreme weights, or adjust with covariates instead."
        )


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
    are chi-bar-squared, with weights that are simulated from V.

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
    shares = binding_shares(effects.covariance, order._poset, resampler)
    statistic, mixture = (
        (fit.violation, shares) if is_violation else (fit.explained, shares[::-1].copy())
    )

    tails = np.append(0.0, chdtrc(np.arange(1, len(mixture)), statistic))
    spread = sum(
        2 * w @ (x - 2 * w @ x) ** 2 for w, x in ((mixture[i::2], tails[i::2]) for i in (0, 1))
    )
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
        n_resamples=resampler.n_resamples,
        p_value_se=math.sqrt(spread / 2 / resampler.n_resamples),
    )
    result = chi_bar_result("regression_order_test", statistic, mixture, details)
    ratios = {"ratio": effects.estimates, "ordered_ratio": np.round(sign * fit.ordered, 12)}
    columns = {name: np.exp(np.append(0.0, logs)) for name, logs in ratios.items()}
    result.estimates = pd.DataFrame(columns, label_index(order.labels))
    return result
