"""What a plan's curves show before any study is drawn: whether there is an effect to find."""

import numpy as np
from scipy.special import expit

from .._core.arrays import Floats
from .._errors import NotApplicableError
from .._input.columns import just_above
from .._input.plan import Plan
from .._labels import shown

# Falling levels of survival, evenly spaced in their logit so as to see risks of one in a million.
_LEVELS = expit(np.linspace(14, -14, 2801))


def _survival_curves(plan: Plan) -> Floats:
    """Return the survival up to the closing time, indexed [group, time].

    It is read from the quantiles, to within 0.0025, which keeps equal curves exactly equal.
    """
    quantiles = np.sort([group.lifetimes_at(_LEVELS) for group in plan.groups], axis=1)
    is_seen = np.isfinite(quantiles) & (quantiles <= just_above(plan.closing_time))
    times = just_above(np.unique(quantiles[is_seen]))
    n_passed = np.array([np.searchsorted(row, times, "right") for row in quantiles])
    return np.asarray(np.append(1.0, _LEVELS)[n_passed])


def refuse_unless_detectable(plan: Plan, is_ordered: bool) -> None:
    """Refuse a plan that has no events, equal groups, or an effect mainly against the order."""
    survival = _survival_curves(plan)
    if survival.size == 0:
        raise NotApplicableError(
            "There are too few events for any size: under one subject in a million has one during "
            "the follow-up. Check that lifetimes and follow_up are in the same unit."
        )
    # leads[a, b] is the most by which a's curve lies above b's.
    leads = np.array([(curve - survival).max(axis=1, initial=0.0) for curve in survival])
    is_ranked = plan.order._poset.above if is_ordered else np.ones(leads.shape, np.bool_)
    along = leads * is_ranked
    against = leads.T * is_ranked
    if not along.any() and not against.any():
        raise NotApplicableError(
            "The groups that are compared have equal survival during the follow-up, or too nearly "
            "so for any size to give more power than alpha. Plan for the least effect that matters."
        )
    if is_ordered and against.max() > along.max():
        pair = np.unravel_index(against.argmax(), against.shape)
        greater, lesser = (shown(plan.order.labels[place]) for place in pair)
        raise NotApplicableError(
            f"The largest effect is against the order: {lesser} outlives {greater}, by up to "
            f"{against.max():.2g} in survival. List the groups longest-lived first, which is "
            "lowest hazard first. power_under_order gives the power of such a plan."
        )
