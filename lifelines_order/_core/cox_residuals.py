"""The score residuals of a Cox model, with Efron's ties, from which its sandwich is made.

The sandwich is that of Lin and Wei (1989). A row's residual is the integral of x - mean(t) against
its martingale residual. `design` is [row, covariate], as is the result; the other data are [row].
"""

import numpy as np

from .arrays import Flags, Floats, Ints


def _sums(places: Ints, values: Floats, length: int) -> Floats:
    return np.column_stack([np.bincount(places, column, length) for column in values.T])


def score_residuals(
    design: Floats,
    coefficients: Floats,
    entry: Floats,
    durations: Floats,
    observed: Flags,
    weights: Floats,
) -> Floats:
    """Return each row's weighted share of one stratum's score. Risk sets are (entry, duration]."""
    times, event_times = np.unique(durations[observed], return_inverse=True)
    if len(times) == 0:
        return np.zeros(design.shape)
    design = design - design.mean(axis=0)  # keeps exp from overflowing
    risk = np.exp(design @ coefficients)
    # The first column sums the risks, and the others the risks times the covariates.
    terms = (weights * risk)[:, None] * np.column_stack([np.ones(len(design)), design])
    entered, left = (np.searchsorted(times, x, "right") for x in (entry, durations))
    leaving = _sums(left, terms, len(times) + 1) - _sums(entered, terms, len(times) + 1)
    at_risk = np.cumsum(leaving[:0:-1], axis=0)[::-1]  # [time, 1 + covariate]
    tied = _sums(event_times, terms[observed], len(times))

    # Efron takes the d events at one time in turn, with k / d of the tied rows gone at turn k.
    n_tied, turns = np.bincount(event_times), np.sort(event_times)
    gone = (np.arange(len(turns)) - np.searchsorted(turns, turns)) / n_tied[turns]
    risk_sets = at_risk[turns] - gone[:, None] * tied[turns]
    means = risk_sets / risk_sets[:, :1]
    mean_weight = np.bincount(event_times, weights[observed]) / n_tied
    # By turn: the baseline hazard's step, and that times the mean of each covariate.
    steps = means * (mean_weight[turns] / risk_sets[:, 0])[:, None]

    cumulative = np.cumsum(_sums(turns + 1, steps, len(times) + 1), axis=0)
    exposure = cumulative[left] - cumulative[entered]
    # A row with an event is only partly at risk in the turns of its own time.
    exposure[observed] -= _sums(turns, steps * gone[:, None], len(times))[event_times]
    residuals = risk[:, None] * (exposure[:, 1:] - design * exposure[:, :1])
    mean_at_events = _sums(turns, means[:, 1:], len(times)) / n_tied[:, None]
    residuals[observed] += design[observed] - mean_at_events[event_times]
    return np.asarray(weights[:, None] * residuals)
