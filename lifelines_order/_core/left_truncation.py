"""The errors of statistics on Gray's risk sets when subjects enter late.

Those risk sets are estimated, and after thin early ones they are far from counts. So each statistic
is linearised in a group's two independent errors at each time: in its events of the cause, and in
its competing events. The method is ours. "Competing risks" in docs/methods.md derives it, and has
the symbols c, m, gamma, b and L. Columns are the times of every cause.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, divide, matrix_root
from .competing_risks import effective_sizes, gray_risk_sets
from .curves import kaplan_meier, product_limit, with_start


class GrayModel(NamedTuple):
    """Proportional subdistribution hazards, fitted to one stratum. All is by [group, time]."""

    shares: Floats  # of the expected events
    sizes: Floats  # m = Y / S(t-)
    hazard: Floats  # gamma
    incidence: Floats  # F
    reciprocal: Floats  # 1 / S, and 0 once S is
    variances: Floats  # [error, group, time]: dF / m of the cause, and d2 / m^2 of the others


def gray_model(at_risk: Floats, events: Floats, competing: Floats, ratios: Floats) -> GrayModel:
    """Fit the baseline, given each group's hazard ratio."""
    risk_sets, cause_events = gray_risk_sets(at_risk, events, competing)
    survival = kaplan_meier(at_risk, events)
    sizes = effective_sizes(at_risk, with_start(survival, 1.0)[:, :-1])
    total = ratios @ risk_sets
    hazard = np.minimum(np.outer(ratios, divide(cause_events.sum(axis=0), total)), 1.0)
    incidence = 1 - product_limit(hazard)
    variances = divide(np.diff(incidence, prepend=0.0), sizes), divide(competing, sizes**2)
    return GrayModel(
        shares=divide(ratios[:, None] * risk_sets, total),
        sizes=sizes,
        hazard=hazard,
        incidence=incidence,
        reciprocal=divide(1.0, survival),
        variances=np.array(variances),
    )


def _sum_after(values: Floats) -> Floats:
    return np.asarray(np.cumsum(values[..., ::-1], axis=-1)[..., ::-1] - values)


def _score_slopes(model: GrayModel, group: int, weights: Floats) -> Floats:
    """Return how one group's errors move every group's O - E, as [score, error, time]."""
    centred = (np.arange(len(model.sizes)) == group)[:, None] - model.shares  # c
    direct = centred * weights * model.sizes[group]
    direct += _sum_after(direct * model.hazard[group])  # b
    steps = np.diff(model.incidence[group], prepend=0.0)
    through_survival = _sum_after(direct * steps) * model.reciprocal[group]  # L
    return np.stack([direct - through_survival, -through_survival], axis=1)


def score_covariance(model: GrayModel, weights: Floats) -> Floats:
    """Return the covariance of the groups' O - E, with these weights over time."""
    covariance = np.zeros((len(model.sizes),) * 2)
    for group in range(len(covariance)):
        scaled = _score_slopes(model, group, weights) * np.sqrt(model.variances[:, group])
        covariance += np.tensordot(scaled, scaled, axes=([1, 2], [1, 2]))
    return covariance


class IncidenceErrors:
    """Each group's error in log(1 - F) under equal incidence, at some columns after a start.

    The error in F(t) is A(t) - F(t) B(t), for two correlated random walks. They take one step up
    to the start and one more to each column, from normals indexed [resample, step, group, walk].
    """

    def __init__(self, model: GrayModel, start: int, columns: Ints) -> None:
        self._model, self._edges = model, np.concatenate([[0, start], columns + 1])
        self._incidence = with_start(model.incidence[0], 0.0)[self._edges[1:], None]
        offset = model.incidence * model.reciprocal
        # How the two errors move the two walks, as [walk, error, group, time].
        self._slopes = np.array([[1 + offset, offset], [model.reciprocal] * 2])
        moments = np.einsum("aegt,begt,egt->tgab", self._slopes, self._slopes, model.variances)
        self._roots = matrix_root(self._by_step(moments))
        self.shape = self._roots.shape[:-1]

    def _by_step(self, by_time: Floats) -> Floats:
        return np.array([part.sum(axis=0) for part in np.split(by_time, self._edges[1:])[:-1]])

    def steps(self, normals: Floats) -> Floats:
        """Return the errors' increments, as [resample, column, group]."""
        first, second = (
            np.cumsum(row[..., 0] * normals[..., 0] + row[..., 1] * normals[..., 1], axis=1)
            for row in np.moveaxis(self._roots, 2, 0)
        )
        errors = divide(self._incidence * second - first, 1 - self._incidence)
        return np.diff(errors, axis=1)

    def score_loadings(self, weights: Floats) -> Floats:
        """Return the covariance of each normal with each group's O - E, as [normal, score]."""
        model, by_group = self._model, []
        for group in range(len(model.sizes)):
            slopes = self._slopes[:, :, group] * model.variances[:, group]
            by_time = np.einsum("aet,set->tas", slopes, _score_slopes(model, group, weights))
            by_group.append(self._by_step(by_time))
        # A step's root is singular if it lacks one kind of event. The cut-off is on the scale of a
        # root, so it drops variances under 1e-12 of the largest.
        loadings = np.linalg.pinv(self._roots, 1e-6) @ np.stack(by_group, axis=1)
        return np.asarray(loadings.reshape(-1, len(by_group)))
