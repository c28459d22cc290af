"""The risk tables of resampled subjects, indexed [resample, group, column].

A column is an event time or a bin. The splitting of ties is ours.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..runtime.jit import kernel


class Columns(NamedTuple):
    """How the grid of times falls into a table's columns."""

    last: Ints  # by time: the last column in which whoever leaves then is at risk, or -1
    takes_events: Flags  # by time: False past the last bin
    strata: Ints  # by column


@kernel
def _count(
    groups: Ints,
    lifetimes: Ints,
    follow_ups: Ints,
    weights: Floats,
    columns: Columns,
    at_risk: Floats,
    events: Floats,
) -> None:
    # groups, lifetimes and follow_ups are [resample or 1, subject]; weights is [subject].
    for resample in range(len(events)):
        labels = groups[resample % len(groups)]
        lives = lifetimes[resample % len(lifetimes)]
        ends = follow_ups[resample % len(follow_ups)]
        for subject in range(len(labels)):
            time = min(lives[subject], ends[subject])
            last = columns.last[time]
            if last >= 0:
                has_event = (lives[subject] == time) & columns.takes_events[time]
                at_risk[resample, labels[subject], last] += weights[subject]
                events[resample, labels[subject], last] += weights[subject] * has_event
        # So far `at_risk` counts those who leave. Sum them backwards, within each stratum.
        for group in range(at_risk.shape[1]):
            counts, later = at_risk[resample, group], 0
            for column in range(len(counts) - 1, 0, -1):
                later += int(counts[column])
                counts[column] = later
                later *= columns.strata[column] == columns.strata[column - 1]
            counts[0] += later


def count_tables(
    groups: Ints,
    lifetimes: Ints,
    follow_ups: Ints,
    weights: Floats,
    columns: Columns,
    n_groups: int,
) -> tuple[Floats, Floats]:
    """Return the numbers at risk and of events. What all resamples share may be given once."""
    groups, lifetimes, follow_ups = np.atleast_2d(groups, lifetimes, follow_ups)
    n_resamples = max(len(groups), len(lifetimes))
    at_risk, events = np.zeros((2, n_resamples, n_groups, len(columns.strata)))
    _count(groups, lifetimes, follow_ups, weights, columns, at_risk, events)
    return at_risk, events


@kernel
def _deal_events(
    at_risk: Floats, events: Floats, n_parts: Ints, uniforms: Floats, out: Floats, origins: Ints
) -> None:
    """Deal each column's events, in random sequence, into new columns. This uses up the input.

    `n_parts` is [resample, column], `origins` is [resample, new column], and `out` stacks the new
    numbers at risk and of events.
    """
    for resample in range(len(events)):
        new = n_dealt = 0
        for column in range(events.shape[2]):
            n_left = 0
            for group in range(events.shape[1]):
                n_left += int(events[resample, group, column])
            for parts_left in range(n_parts[resample, column], 0, -1):
                origins[resample, new] = column
                for group in range(events.shape[1]):
                    out[0, resample, group, new] = at_risk[resample, group, column]
                for _ in range(n_left // parts_left):
                    group, place = 0, uniforms[resample, n_dealt] * n_left
                    while place >= events[resample, group, column]:
                        place -= events[resample, group, column]
                        group += 1
                    out[1, resample, group, new] += 1
                    events[resample, group, column] -= 1
                    at_risk[resample, group, column] -= 1
                    n_left, n_dealt = n_left - 1, n_dealt + 1
                new += 1


def split_ties(
    at_risk: Floats, events: Floats, tie_sizes: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats, Ints]:
    """Split columns into about `tie_sizes` events each, and also return where each came from.

    Imputed lifetimes fall on the data's own event times, so resamples have more ties than the data.
    That would lower any statistic that has one term per time.
    """
    pooled = events.sum(axis=1)
    n_parts = np.maximum(np.rint(pooled / tie_sizes), pooled > 0).astype(np.int64)
    width = max(int(n_parts.sum(axis=1).max()), 1)
    out, origins = np.zeros((2, *events.shape[:2], width)), np.zeros((len(events), width), np.int64)
    uniforms = generator.random((len(events), int(pooled.sum(axis=1).max())))
    _deal_events(at_risk, events, n_parts, uniforms, out, origins)
    return out[0], out[1], origins
