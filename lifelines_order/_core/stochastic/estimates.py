"""The curves that impose the stochastic order one time at a time."""

from .. import curves
from ..arrays import Floats
from ..isotonic.engine import least_squares
from ..isotonic.poset import Poset
from .local_likelihood import pointwise_survival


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
            weights = sizes[:, None] * (at_risk > 0)
            survival = least_squares((weights * survival).T, weights.T, poset.solver())[0].T.copy()
    return curves.carry_forward(survival, curves.is_past_follow_up(at_risk), poset)
