"""The conditional null of log-rank statistics: redraw the groups that each time's events fall in.

The risk sets and each time's number of events stay, so only the observed events O change. Its use
with ordered statistics is ours. Counts are [group, time], and `weights` is [time].
"""

import numpy as np

from ..arrays import Flags, Floats
from ..hypergeometric import split_draws
from ..runtime.jit import kernel

# One hypergeometric draw takes about as long as this many draws of single events.
_EVENTS_PER_DRAW = 6


def _is_heavily_tied(events: Floats) -> Flags:
    return np.asarray(events.sum(axis=0) > _EVENTS_PER_DRAW * len(events))


def n_draws(events: Floats) -> float:
    """Return the work of one resample, in draws of single events."""
    return float(np.minimum(events.sum(axis=0), _EVENTS_PER_DRAW * len(events)).sum())


@kernel
def _draw_singly(
    running: Floats, n_events: Floats, weights: Floats, uniforms: Floats, left: Floats, out: Floats
) -> None:
    """Draw without replacement. `running` is [time, group]: those at risk, summed over groups."""
    for resample in range(len(out)):
        n_used = 0
        for time in range(len(running)):
            for group in range(len(left)):
                left[group] = running[time, group]
            for _ in range(int(n_events[time])):
                place, chosen = uniforms[resample, n_used] * left[-1], 0
                for group in range(len(left)):
                    is_past = left[group] <= place
                    chosen += is_past
                    left[group] -= 1 - is_past
                out[resample, chosen] += weights[time]
                n_used += 1


def redrawn_events(
    at_risk: Floats, events: Floats, weights: Floats, generator: np.random.Generator, size: int
) -> Floats:
    """Return each group's events, weighted over time, as [resample, group]."""
    n_events = events.sum(axis=0)
    is_tied = _is_heavily_tied(events)
    urns = at_risk[:, is_tied].astype(np.int64)
    out = weights[is_tied] @ split_draws(generator, urns, n_events[is_tied].astype(np.int64), size)
    running = np.cumsum(at_risk[:, ~is_tied], axis=0).T.copy()
    uniforms = generator.random((size, int(n_events[~is_tied].sum())))
    scratch = np.empty(len(events))
    _draw_singly(running, n_events[~is_tied], weights[~is_tied], uniforms, scratch, out)
    return np.asarray(out)
