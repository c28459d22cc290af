"""Merging runs of event times into intervals that subjects enter and leave part way through.

The method is ours. Counts come in as [group, time], and merged ones, like `counted`, are
[group, interval]. `starts` has each interval's first time.
"""

import numpy as np

from ..arrays import Floats, Ints, divide


def _intervals(starts: Ints, n_times: int) -> Ints:
    return np.searchsorted(starts, np.arange(n_times), "right") - 1


def effective_counts(at_risk: Floats, events: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Merge the times from each start to the next, and return (effective at risk, events).

    A group's observed minus expected events, the sum of w (d - n h), has mean zero under equal
    hazards however the group is censored. The effective numbers at risk give a binomial table the
    same O - E and variance. Here w is the root of the pooled survival to the interval's end:
    halfway between the log-rank weights and a life table's, each of which rejects too often in some
    small samples.
    """

    def summed(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    pooled = events.sum(axis=0)
    hazard = pooled / at_risk.sum(axis=0)
    log_survival = np.cumsum(np.log1p(-hazard))
    ends = np.append(starts[1:], len(hazard)) - 1
    weight = np.exp((log_survival[ends][_intervals(starts, len(hazard))] - log_survival) / 2)  # w
    # Solve events - expected = sum w (d - n h), and then expected = at risk x effective hazard.
    expected = summed(events - weight * (events - at_risk * hazard))
    effective_hazard = 1 - summed(pooled * (1 - hazard) * weight**2) / summed(pooled)
    return np.maximum(np.rint(expected / effective_hazard), summed(events)), summed(events)


def binning_bias(at_risk: Floats, events: Floats, counted: Floats, starts: Ints) -> float:
    """Return the summed squared bias, in standard errors, of taking `counted` as fully exposed."""
    interval = _intervals(starts, events.shape[1])
    earlier = np.cumsum(events, axis=1) - events
    # The absent are counted, have had no event, and are not at risk.
    absent = counted[:, interval] - (earlier - earlier[:, starts[interval]]) - at_risk
    lost = np.add.reduceat(absent * events.sum(axis=0) / at_risk.sum(axis=0), starts, axis=1)
    n_events, shares = np.add.reduceat(events.sum(axis=0), starts), counted / counted.sum(axis=0)
    survival = 1 - n_events / counted.sum(axis=0)
    # Events that are missed early in an interval leave more subjects for later in it.
    bias = (lost - shares * lost.sum(axis=0)) * np.sqrt(np.maximum(survival, 0.0))
    return float(divide(bias**2, shares * n_events * survival).sum())
