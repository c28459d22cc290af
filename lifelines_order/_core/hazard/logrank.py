"""The weighted log-rank scores and their covariance."""

import numpy as np

from ..arrays import Floats, Ints
from ..curves import hazards_of, survival_of, with_start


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


def any_difference(at_risk: Floats, events: Floats) -> tuple[float, int]:
    """Return the k-sample log-rank statistic and its degrees of freedom."""
    scores, covariance = logrank_scores(at_risk, events, np.ones(at_risk.shape[1]))
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-12 * max(variances[-1], 1e-3)
    return float(((scores @ axes[:, kept]) ** 2 / variances[kept]).sum()), int(kept.sum())
