"""Counts at risk and of events by group and time: all that the survival methods see."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Flags, Floats, Ints
from .._errors import NotApplicableError
from .._input.columns import just_above, just_below
from .._input.options import Window
from .._input.sample import Sample

MOST_CELLS = 50_000_000


def is_within(times: Floats, window: Window) -> Flags:
    return (times >= just_below(window[0])) & (times <= just_above(window[1]))


@dataclass(frozen=True)
class RiskTable:
    """One column per pooled event time. With strata, each stratum's times follow the last's.

    The counts are indexed [group, time], or [resample, group, time] in a permutation test.
    """

    times: Floats
    at_risk: Floats
    events: Floats
    strata: Ints
    has_entrants: bool  # whether a group's risk set grows between two event times of a stratum
    competing: Floats | None = None  # the part of `events` that has other causes
    # For Gray's risk sets with late entry: the table of all causes that they are estimated from.
    all_causes: "RiskTable | None" = None
    sizes: Floats | None = None  # by resample and group, if resampling changes them

    def take(self, columns: Flags | Ints | slice) -> "RiskTable":
        return replace(
            self,
            times=self.times[columns],
            at_risk=self.at_risk[:, columns],
            events=self.events[:, columns],
            strata=self.strata[columns],
            competing=None if self.competing is None else self.competing[:, columns],
        )

    def where(self, flags: Flags) -> "RiskTable":
        """Return the flagged columns, without a copy if those are all."""
        return self if flags.all() else self.take(np.flatnonzero(flags))

    def counts_at(self, flags: Flags) -> tuple[Floats, Floats]:
        """Return the flagged columns' numbers at risk and events, of all resamples end to end."""
        return np.moveaxis(self.at_risk, -2, 0)[:, flags], np.moveaxis(self.events, -2, 0)[:, flags]

    def by_stratum(self) -> list[slice]:
        """Return each stratum's columns."""
        edges = [0, *(np.flatnonzero(np.diff(self.strata)) + 1), len(self.times)]
        return list(map(slice, edges[:-1], edges[1:]))

    @property
    def events_of_interest(self) -> Floats:
        return self.events if self.competing is None else self.events - self.competing

    @property
    def extent(self) -> tuple[float, float]:
        return float(self.times.min()), float(self.times.max())

    def within(self, window: Window) -> Flags:
        return is_within(self.times, window)

    def in_window(self, window: Window) -> "RiskTable":
        return self.where(self.within(window))

    @property
    def all_survive(self) -> Flags:
        """The times at which every group has a survivor at risk."""
        return np.asarray((self.at_risk > self.events).all(axis=-2))

    def refuse_no_events(self) -> None:
        if len(self.times) == 0:
            raise NotApplicableError(
                "There are no events, so there is nothing to test. Check that event_observed is "
                "1 or True for an event, and that any bins reach the first event."
            )


def check_cells(n_groups: int, n_times: int) -> None:
    if n_groups * n_times > MOST_CELLS:
        raise ValueError(
            f"{n_groups} groups by {n_times:,} times is {n_groups * n_times:,} cells, and the "
            f"limit is {MOST_CELLS:,} (5e7). Round the times to a coarser unit, or merge groups."
        )


def _stratified(sample: Sample, strata: Ints) -> tuple[Sample, Floats, Ints]:
    """Give each stratum its own stretch of a new clock, which its subjects enter late.

    Also returns the real time and the stratum of each row.
    """
    distinct = np.unique(sample.durations)
    offset = strata.astype(np.float64) * (len(distinct) + 1)
    clock = offset + np.searchsorted(distinct, sample.durations, "right")
    entry = offset
    if sample.entry is not None:
        entry = offset + np.searchsorted(distinct, sample.entry, "right") * (sample.entry > 0)
    rows = np.argsort(clock)
    moved = replace(sample, durations=clock, entry=entry, strata=None).take(rows)
    return moved, sample.durations[rows], strata[rows]


def risk_table(sample: Sample) -> RiskTable:
    """Count the sample. With competing risks, the events are those of every cause."""
    real_times = sample.durations
    strata = np.broadcast_to(np.int64(0), sample.durations.shape)
    if sample.strata is not None:
        sample, real_times, strata = _stratified(sample, sample.strata)
    observed = sample.has_any_event
    event_rows = np.flatnonzero(observed)
    is_new_time = np.diff(sample.durations, prepend=-1.0) > 0
    ranks = np.cumsum(is_new_time) - 1
    is_event_time = np.zeros(np.count_nonzero(is_new_time), np.bool_)
    is_event_time[ranks[event_rows]] = True
    first_rows = np.flatnonzero(is_new_time)[is_event_time]
    times = sample.durations[first_rows]
    size, n_times = len(sample.labels), len(times)
    check_cells(size, n_times)

    row_start = sample.groups.astype(np.int64) * (n_times + 1)

    def count(
        columns: Ints, weights: Floats | None, rows: Flags | Ints | slice = slice(None)
    ) -> Floats:
        cells = (row_start + columns)[rows]
        kept = np.ones(len(cells)) if weights is None else weights[rows]
        return (
            np.bincount(cells, kept, size * (n_times + 1))
            .reshape(size, -1)
            .astype(float, copy=False)
        )

    # A row survives the event times from number `entered` up to, but not including, `left`.
    left = np.cumsum(is_event_time)[ranks] - observed
    entered = None
    if sample.entry is not None:
        entered = np.searchsorted(times, sample.entry, "right") * (sample.entry > 0)

    def survivors(weights: Floats | None) -> Floats:
        leaving = count(left, weights)
        if entered is not None:
            leaving -= count(entered, weights)
        return np.cumsum(leaving[:, :0:-1], axis=1)[:, ::-1]

    events = count(left, sample.weights, event_rows)[:, :-1].copy()
    surviving = survivors(sample.weights)
    if entered is not None and sample.weights is not None:
        surviving[survivors(None) == 0] = 0.0  # fractional weights do not cancel exactly
    competing = None
    if sample.competing is not None:
        competing = count(left, sample.weights, np.flatnonzero(sample.competing))[:, :-1]
    at_risk, has_entrants = events + surviving, False
    if entered is not None:
        # Fractional weights leave rounding in the running sums.
        grows = at_risk[:, 1:] > surviving[:, :-1] + 1e-12 * at_risk.max(initial=0.0)
        has_entrants = bool((grows.any(axis=0) & (np.diff(strata[first_rows]) == 0)).any())
    return RiskTable(
        times=real_times[first_rows],
        at_risk=at_risk,
        events=events,
        strata=strata[first_rows],
        has_entrants=has_entrants,
        competing=competing,
    )
