"""Grouping times into intervals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._core.arrays import Flags, Floats, Ints, divide
from .._core.hazard.part_exposure import binning_bias
from .._input.columns import just_above, just_below
from .._input.options import Bins, Window
from .._input.sample import Sample
from .observation import cells, enters_late, find_cuts
from .omitted import Omission
from .risk_table import is_within, risk_table

# The squared bias, in standard errors, past which binning draws a warning.
_HARMFUL_BIAS = 0.5


def equal_event_ends(events: Floats, n_bins: int | Ints) -> Flags:
    """Flag the last place of each run that holds about the same number of events."""
    running = np.cumsum(events, axis=-1)
    total = running[..., -1:]
    n_runs = np.minimum(n_bins, np.floor(np.minimum(total + 1, 1e7)))
    n_filled = np.floor(divide(running * n_runs, just_below(total)))
    return np.asarray(np.diff(n_filled, axis=-1, prepend=0.0) > 0)


def bin_edges(sample: Sample, bins: int | list[float]) -> Floats:
    """Return the edges. No interval starts before anybody is observed."""
    origin = 0.0 if sample.entry is None else sample.entry.min()
    if isinstance(bins, int):
        times = sample.durations[sample.observed]
        if len(times) == 0:
            return np.array([origin, sample.durations[-1]])
        is_end = equal_event_ends(sample.unweighted.counts[sample.observed], min(bins, 10**7))
        return np.append(origin, np.unique(times[is_end]))
    if n_early := np.count_nonzero(sample.durations < just_below(bins[0])):
        raise ValueError(
            f"bins start at {bins[0]:g}, but {n_early:,} rows have an earlier time, the first "
            f"{sample.durations[0]:g}. Start the edges at 0."
        )
    edges = np.array(bins)
    if len(later := edges[edges > just_above(origin)]) in (0, len(edges)):
        return edges
    return np.append(origin, later)


def _intervals(edges: Floats, times: Floats) -> Ints:
    """Return the number of each time's interval (a, b]; past the last edge, one more."""
    return np.searchsorted(just_above(edges[1:]), times)


def _shared_out(totals: Floats, weights: Floats, cuts: Ints, are_counts: bool) -> Floats:
    """Divide each cut's total in proportion to its rows' weights, and counts into whole parts.

    `cuts` numbers the rows from 0, and rises.
    """
    sums = np.bincount(cuts, weights).astype(np.float64)
    shares = divide(totals, sums)[cuts]
    if not are_counts:
        return np.minimum(weights * shares, weights)
    running = np.cumsum(weights) - (np.cumsum(sums) - sums)[cuts]
    return np.minimum(np.rint(running * shares) - np.rint((running - weights) * shares), weights)


def _rounds(sample: Sample, rows: Ints, cuts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the rows at the first cut of every group and stratum, then at the second, and so on.

    With them come the numbers of their cuts within the round.
    """
    assert sample.entry is not None
    cell_of_cut = np.zeros(cuts.max() + 1, np.int64)
    cell_of_cut[cuts] = cells(sample)[rows]
    rounds = (np.arange(len(cell_of_cut)) - np.searchsorted(cell_of_cut, cell_of_cut))[cuts]
    # Ties are sorted too, so that the sequence of the rows cannot matter.
    ties = sample.entry[rows], sample.observed[rows], sample.durations[rows]
    sequence = np.lexsort((*ties, cuts, rounds))
    for part in np.split(sequence, np.flatnonzero(np.diff(rounds[sequence])) + 1):
        yield rows[part], np.cumsum(np.diff(cuts[part], prepend=-1) > 0) - 1


def _counts_in_last_interval(sample: Sample, starts: Floats) -> Floats:
    """Return how much of each row was at risk at the start of the interval in which it ends.

    A row that continues a censored one within an interval takes over that row's place in it.
    """
    assert sample.entry is not None
    if sample.sampling_weights is not None:  # places are handed on in whole subjects
        return _counts_in_last_interval(sample.unweighted, starts) * sample.sampling_weights
    counts = sample.counts
    is_inside = sample.entry > just_above(starts)
    held = np.where(is_inside, 0.0, counts)
    cuts = find_cuts(sample)
    if not is_inside[cuts.entering].any():
        return held
    are_counts = not (counts % 1).any()
    for (ending, ending_cuts), (entering, entering_cuts) in zip(
        _rounds(sample, cuts.ending, cuts.ending_cuts),
        _rounds(sample, cuts.entering, cuts.entering_cuts),
        strict=True,
    ):
        is_heir = is_inside[entering]
        if not is_heir.any():
            continue
        n_ending = np.bincount(ending_cuts, counts[ending])
        n_continued = np.minimum(n_ending, np.bincount(entering_cuts, counts[entering]))
        n_held = n_continued * np.bincount(ending_cuts, held[ending]) / n_ending
        inherited = _shared_out(n_held, counts[entering], entering_cuts, are_counts) * is_heir
        held[entering] += inherited
        n_inherited = np.bincount(entering_cuts, inherited).astype(np.float64)
        held[ending] -= _shared_out(n_inherited, held[ending], ending_cuts, are_counts)
    return held


def count_cuts_inside(sample: Sample, bins: int | list[float]) -> int:
    """Return how many rows may continue another from a time that is no edge."""
    assert sample.entry is not None
    edges = bin_edges(sample, bins)
    entry = sample.entry[find_cuts(sample).entering]
    interval_ends = np.append(edges[1:], -np.inf)[_intervals(edges, entry)]
    return int(np.count_nonzero(entry < just_below(interval_ends)))


def _from_interval_starts(sample: Sample, edges: Floats) -> Sample:
    """Count a subject in an interval only if it was at risk at the interval's start.

    Otherwise those who enter within it would be credited with surviving its first part.
    """
    if sample.entry is None or not sample.has_staggered_entry:
        return sample
    intervals = _intervals(edges, sample.durations)
    starts = edges[intervals]
    next_edges = edges[np.minimum(np.searchsorted(just_above(edges), sample.entry), len(edges) - 1)]
    entry = np.where(sample.entry > edges[0], np.minimum(next_edges, starts), sample.entry)
    held = _counts_in_last_interval(sample, starts)

    # The rest of each row is censored at that start, which may leave it no time at risk. So that
    # it is not taken for at risk at 0, a row with none stands at its interval's end.
    has_time = (entry < starts) & (intervals > 0)
    exits = np.where(has_time, starts, np.append(edges[1:], edges[-1])[intervals])
    doubled = sample.take(np.tile(np.arange(len(held)), 2))
    parts = replace(
        doubled,
        durations=np.append(sample.durations, exits),
        entry=np.append(entry, np.where(has_time, entry, exits)),
        observed=np.append(sample.observed, np.zeros(len(held), np.bool_)),
        weights=np.append(held, sample.counts - held),
    )
    rows = np.argsort(parts.durations, kind="stable")
    return parts.take(rows[parts.counts[rows] > 1e-12 * doubled.counts[rows]])


def binned(sample: Sample, bins: Bins) -> Sample:
    """Move every time to the right edge of its interval, and censor at the last edge."""
    if bins is None:
        return sample
    edges = bin_edges(sample, bins)
    sample = _from_interval_starts(sample, edges)
    ends = _intervals(edges, sample.durations) + 1
    return replace(
        sample,
        durations=edges[np.minimum(ends, len(edges) - 1)],
        observed=sample.observed & (ends < len(edges)),
    )


def omitted_by_bins(sample: Sample, bins: Bins, window: Window) -> Omission | None:
    """Return the events of subjects who enter and have them within one interval."""
    if bins is None or sample.entry is None:
        return None
    edges = bin_edges(sample, bins)
    intervals = _intervals(edges, sample.durations)
    ends = np.append(edges[1:], np.nan)[intervals]
    is_asked = sample.observed & is_within(ends, window)
    lost = (sample.counts - _counts_in_last_interval(sample, edges[intervals])) * is_asked
    return Omission(
        np.bincount(sample.groups, lost, len(sample.labels)).astype(np.float64),
        "With bins, a subject counts only in the intervals at whose start it was at risk. Use "
        "narrower bins, or leave bins out.",
    )


def window_note(sample: Sample, bins: Bins, window: Window) -> str | None:
    """Say which times a window keeps, if it cuts through a bin."""
    if bins is None:
        return None
    edges = bin_edges(sample, bins)
    ends = edges[1:]
    kept = np.flatnonzero(is_within(ends, window))
    if len(kept) == 0:
        return None
    first, last = edges[kept[0]], ends[kept[-1]]
    if first >= just_below(window[0]) and last >= just_below(min(window[1], edges[-1])):
        return None
    return f"The window keeps the bins that end inside it, which run from {first:g} to {last:g}."


def bias_warning(sample: Sample, bins: Bins) -> str | None:
    """Warn if counting part-followed subjects in full shifts the groups' expected events."""
    if bins is None or sample.observed.all():
        return None
    coarse = risk_table(binned(sample, bins))
    if len(coarse.times) == 0:
        return None
    edges = bin_edges(sample, bins)
    # A row that continues another stays from its own start, or the cut would look like a censoring.
    fine = risk_table(_from_interval_starts(sample, edges) if enters_late(sample) else sample)
    fine = fine.in_window((-np.inf, edges[-1]))
    intervals = fine.strata * len(edges) + _intervals(edges, fine.times)
    starts = np.flatnonzero(np.diff(intervals, prepend=-1))
    bias = binning_bias(fine.at_risk, fine.events, coarse.at_risk, starts)
    # Censoring that differs only by chance adds a little in every interval.
    if bias <= _HARMFUL_BIAS + 0.1 * len(starts) * (len(sample.labels) - 1):
        return None
    return (
        "The groups are censored so differently within these bins that binning biases their "
        "comparison: whoever is followed for part of an interval counts for all of it. Use "
        "narrower bins, or leave bins out."
    )
