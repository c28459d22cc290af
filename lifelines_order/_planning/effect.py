"""What a plan's curves show before any study is drawn: whether there is an effect to find."""

import numpy as np
from scipy.special import expit

from .._core.arrays import Floats
from .._errors import NotApplicableError, warn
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


def _leads(survival: Floats) -> Floats:
    """Return, as [a, b], the most by which a's curve lies above b's."""
    return np.array([(curve - survival).max(axis=1, initial=0.0) for curve in survival])


def _reversal(plan: Plan, leads: Floats) -> str | None:
    """Tell of a plan whose widest gap between two ranked curves is against the order."""
    along = leads * plan.order._poset.above
    against = leads.T * plan.order._poset.above
    if against.max() <= along.max():
        return None
    pair = np.unravel_index(against.argmax(), against.shape)
    greater, lesser = (shown(plan.order.labels[place]) for place in pair)
    return (
        f"The largest effect is against the order: {lesser} outlives {greater}, by up to "
        f"{against.max():.2g} in survival. List the groups longest-lived first, which is "
        "lowest hazard first."
    )


def warn_if_reversed(plan: Plan) -> None:
    if reversal := _reversal(plan, _leads(_survival_curves(plan))):
        warn(reversal)


def refuse_unless_detectable(plan: Plan, is_ordered: bool) -> None:
    """Refuse a plan that has no events, equal groups, or an effect mainly against the order."""
    survival = _survival_curves(plan)
    if survival.size == 0:
        raise NotApplicableError(
            "There are too few events for any size: under one subject in a million has one during "
            "the follow-up. Check that lifetimes and follow_up are in the same unit."
        )
    leads = _leads(survival)
    above = plan.order._poset.above
    compared_leads = leads[above | above.T] if is_ordered else leads
    if not compared_leads.any():
        raise NotApplicableError(
            "The groups that are compared have equal survival during the follow-up, or too nearly "
            "so for any size to give more power than alpha. Plan for the least effect that matters."
        )
    if is_ordered and (reversal := _reversal(plan, leads)):
        raise NotApplicableError(f"{reversal} power_under_order gives the power of such a plan.")
