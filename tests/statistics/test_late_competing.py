"""Competing risks with late entry, against the delta method worked numerically."""

import numpy as np
import pytest

from lifelines_order._core import left_truncation
from lifelines_order._core.competing_risks import gray_risk_sets
from lifelines_order._core.curves import kaplan_meier

N_TIMES = 300
TIMES = np.linspace(0, 1, N_TIMES)
# Expected counts in two groups with one incidence. Few are at risk at first.
AT_RISK = np.array([20 + 900 * TIMES, 60 + 300 * TIMES])
COMPETING_HAZARD, INCIDENCE_STEP = np.array([[1.0], [0.3]]) / N_TIMES, 0.3 / N_TIMES


def expected_counts():
    survival, own = np.ones((2, 1)), []
    for _ in TIMES:
        own.append(INCIDENCE_STEP / survival)
        survival = survival * (1 - own[-1] - COMPETING_HAZARD)
    return np.array([AT_RISK * np.hstack(own), AT_RISK * COMPETING_HAZARD])


def statistics(counts):
    """Return the second group's O - E, and each group's log(1 - F) at two times."""
    risk_sets, events = gray_risk_sets(AT_RISK, counts.sum(axis=0), counts[1])
    score = (events - risk_sets * events.sum(axis=0) / risk_sets.sum(axis=0))[1].sum()
    return np.append(score, np.log(kaplan_meier(risk_sets, events)[:, [99, -1]].T))


def test_scores_and_curves_have_the_covariance_of_poisson_counts():
    counts = expected_counts()
    slopes = []
    for cell in np.ndindex(counts.shape):
        moved = counts.copy()
        moved[cell] += 1e-6
        slopes.append((statistics(moved) - statistics(counts)) / 1e-6 * np.sqrt(counts[cell]))
    expected = np.array(slopes).T @ slopes

    model = left_truncation.gray_model(AT_RISK, counts.sum(axis=0), counts[1], np.ones(2))
    weights, errors = (
        np.ones(N_TIMES),
        left_truncation.IncidenceErrors(model, 0, np.array([99, 299])),
    )
    assert left_truncation.score_covariance(model, weights)[1, 1] == pytest.approx(
        expected[0, 0], rel=0.01
    )
    units = np.eye(np.prod(errors.shape)).reshape(-1, *errors.shape)
    by_normal = np.cumsum(errors.steps(units), axis=1).reshape(len(units), -1)
    np.testing.assert_allclose(by_normal.T @ by_normal, expected[1:, 1:], rtol=0.01, atol=1e-7)
    np.testing.assert_allclose(
        errors.score_loadings(weights)[:, 1] @ by_normal, expected[0, 1:], rtol=0.01
    )
