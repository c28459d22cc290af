"""Grouping times into intervals."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Flags, Floats, Ints, divide
from .._input.columns import just_above, just_below
from .._input.options import Bins
from .._input.sample import Sample


def equal_event_ends(events: Floats, n_bins: int | Ints) -> Flags:
    """Flag the last place of each run that holds about the same number of events."""
    running = np.cumsum(events, axis=-1)
    total = running[..., -1:]
    n_runs = np.minimum(n_bins, np.floor(np.minimum(total + 1, 1e7)))
    n_filled = np.floor(divide(running * n_runs, just_below(total)))
    return np.asarray(np.diff(n_filled, axis=-1, prepend=0.0) > 0)


def _right_edges(sample: Sample, bins: int | list[float]) -> Floats:
    if isinstance(bins, int):
        weights = np.ones(len(sample.durations)) if sample.weights is None else sample.weights
        times = sample.durations[sample.observed]
        if len(times) == 0:
            return sample.durations[-1:]
        return np.unique(times[equal_event_ends(weights[sample.observed], min(bins, 10**7))])
    if n_early := np.count_nonzero(sample.durations < just_below(bins[0])):
        raise ValueError(
            f"bins start at {bins[0]:g}, but {n_early:,} rows have an earlier time, the first "
            f"{sample.durations[0]:g}. Start the edges at 0."
        )
    return np.array(bins[1:])


def binned(sample: Sample, bins: Bins) -> Sample:
    """Move every time to the right edge of its interval, and censor at the last edge."""
    if bins is None:
        return sample
    edges = _right_edges(sample, bins)
    places = np.searchsorted(just_above(edges), sample.durations)
    entry = sample.entry
    if entry is not None:
        # An entry that equals an edge but for rounding is on it.
        nearest = edges[np.minimum(np.searchsorted(just_above(edges), entry), len(edges) - 1)]
        entry = np.where(entry >= just_below(nearest), nearest, entry)
    return replace(
        sample,
        durations=edges[np.minimum(places, len(edges) - 1)],
        observed=sample.observed & (places < len(edges)),
        entry=entry,
    )
