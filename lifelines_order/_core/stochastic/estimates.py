"""The curves that impose the stochastic order one time at a time.

The pointwise estimator is that of Park, Taylor and Kalbfleisch (2012), and the isotonic one that of
El Barmi and Mukerjee (2005). Curves are [group, time], and `sizes` is [group].
"""

import numpy as np

from .. import curves
from ..arrays import Floats
from ..isotonic.engine import least_squares
from ..isotonic.poset import Poset
from .local_likelihood import pointwise_survival


def _regress(survival: Floats, at_risk: Floats, sizes: Floats, poset: Poset) -> None:
    """Replace the times that break the order by their isotonic regression."""
    is_broken = np.zeros(survival.shape[1], np.bool_)
    for greater, lesser in np.argwhere(poset.covers):
        is_broken |= survival[greater] < survival[lesser]
    times = np.flatnonzero(is_broken)
    weights = np.multiply((at_risk > 0).take(times, axis=1).T, sizes, order="C")
    totals = np.multiply(survival.take(times, axis=1).T, weights, order="C")
    for curve, fit in zip(
        survival, least_squares(totals, weights, poset.solver())[0].T, strict=True
    ):
        curve[times] = fit


def survival_by_time(
    at_risk: Floats, events: Floats, sizes: Floats | None, poset: Poset, n_jobs: int | None
) -> Floats:
    """Return the regression of Kaplan-Meier with weights `sizes` or, if None, the pointwise MLE."""
    survival = curves.kaplan_meier(at_risk, events)
    if not curves.obeys(survival, poset):
        if sizes is None:
            restricted = pointwise_survival(at_risk, events, poset, n_jobs)
            survival = curves.raise_to_kaplan_meier(restricted, survival, poset)
        else:
            _regress(survival, at_risk, sizes, poset)
    return curves.carry_forward(survival, curves.is_past_follow_up(at_risk), poset)
