"""The log-rank scores and their covariance, and the ordered log-rank statistic."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, xlogy

from ..arrays import Floats, Ints
from ..curves import hazards_of, survival_of, with_start
from ..isotonic.engine import least_squares
from ..isotonic.poset import Poset
from ..runtime.resampler import Resampler


def time_weights(
    at_risk: Floats, events: Floats, strata: Ints, weightings: str | None, p: float, q: float
) -> Floats:
    """Return lifelines' weight for each time; survival restarts in each stratum."""
    n, d = at_risk.sum(axis=0), events.sum(axis=0)
    if weightings is None:
        return np.ones(len(n))
    if weightings in ("wilcoxon", "tarone-ware"):
        return n if weightings == "wilcoxon" else np.sqrt(n)
    cuts = np.flatnonzero(np.diff(strata)) + 1
    if weightings == "peto":
        return np.concatenate([survival_of(part) for part in np.split(d / (n + 1), cuts)])
    before = np.concatenate(
        [with_start(survival_of(part), 1.0)[:-1] for part in np.split(d / n, cuts)]
    )
    return before**p * (1 - before) ** q


def logrank_scores(at_risk: Floats, events: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each group's observed minus expected events, and their null covariance."""
    n, d = at_risk.sum(axis=0), events.sum(axis=0)
    shares = at_risk / n
    spread = weights**2 * d * hazards_of(n - 1, n - d)
    covariance = -(shares * spread) @ shares.T
    np.fill_diagonal(covariance, (shares * (1 - shares)) @ spread)
    return (events - shares * d) @ weights, covariance


def third_cumulant(at_risk: Floats, events: Floats, weights: Floats, scores: Floats) -> float:
    """Return the null third cumulant of the scored sum of observed minus expected events."""
    n, d = at_risk.sum(axis=0), events.sum(axis=0)
    mean, second, third = np.array([scores, scores**2, scores**3]) @ at_risk / n
    central = third - mean * (3 * second - 2 * mean * mean)
    draws = d * hazards_of((n - 1) * (n - 2), (n - d) * (n - 2 * d))
    return float((weights * weights * weights * draws) @ central)


def any_difference(at_risk: Floats, events: Floats) -> tuple[float, int]:
    """Return the k-sample log-rank statistic and its degrees of freedom."""
    scores, covariance = logrank_scores(at_risk, events, np.ones(at_risk.shape[1]))
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-12 * max(variances[-1], 1e-3)
    return float(((scores @ axes[:, kept]) ** 2 / variances[kept]).sum()), int(kept.sum())


class Surplus(NamedTuple):
    """Each group's observed and expected events, and the null covariance of their difference."""

    observed: Floats
    expected: Floats
    covariance: Floats
    shift: Floats  # the mean at which normal draws of O - E best imitate the deviance


def root_bias(n_events: Floats, sizes: Floats) -> Floats:
    """Return the mean of a group's signed root deviance, times the root of its events.

    An early event cuts its own group's expected events short, and the more so the fewer are
    censored. In a small group that inflates the deviance.
    """
    return np.asarray(np.minimum(n_events / sizes, 1.0) / 2 - 1 / 6)


def surplus_of(at_risk: Floats, events: Floats, sizes: Floats) -> Surplus:
    hazard = events.sum(axis=0) / at_risk.sum(axis=0)
    observed, expected = events.sum(axis=1), at_risk @ hazard
    covariance = logrank_scores(at_risk, events, np.ones(len(hazard)))[1]
    scale = np.sqrt(hazards_of(np.maximum(observed, expected), expected))
    shift = np.maximum(root_bias(observed, sizes), 0.0) * scale
    return Surplus(observed, expected, covariance, shift - expected * shift.sum() / expected.sum())


def ordered_ratios(surplus: Surplus, poset: Poset) -> Floats:
    """Return the isotonic regression of O / E with weights E; greater groups are lower."""
    return 0.0 - least_squares(-surplus.observed, surplus.expected, poset.solver())[0]


def ordered_deviance(surplus: Surplus, poset: Poset) -> float:
    deviance = 2 * xlogy(surplus.observed, ordered_ratios(surplus, poset)).sum()
    return float(deviance) if deviance > 1e-14 * surplus.observed.sum() else 0.0


def null_deviances(scores: Floats, surplus: Surplus, poset: Poset) -> Floats:
    """Return the normal limit of the deviance for each centred draw of O - E."""
    return (
        least_squares(-scores - surplus.shift, surplus.expected, poset.solver())[0] ** 2
        @ surplus.expected
    )


def matrix_root(covariance: Floats) -> Floats:
    """Return the symmetric square root, which unlike a factor does not hang on LAPACK's signs."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T)


def ordered_null(surplus: Surplus, poset: Poset, resampler: Resampler) -> Floats:
    root = matrix_root(surplus.covariance)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        return null_deviances(generator.standard_normal((size, poset.size)) @ root, surplus, poset)

    # A draw is so cheap that threads and small chunks would only cost time.
    return replace(resampler, largest_chunk=10_000).run(draw, 10 * poset.size)


def two_group_p(surplus: Surplus, poset: Poset) -> float:
    """Return the p-value that `ordered_null` tends to for a chain of two."""
    deviance = ordered_deviance(surplus, poset)
    score = np.sqrt(deviance / (1 / surplus.expected).sum()) - surplus.shift[poset.descending[1]]
    return float(ndtr(-score / np.sqrt(surplus.covariance[0, 0]))) if deviance > 0 else 1.0
