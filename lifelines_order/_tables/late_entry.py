"""What to tell the user when late entry costs events, or leaves a gap."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._input.options import ALL_TIMES, Window
from .._input.sample import Sample
from .observation import Gap, Observation, lacks_survivor
from .omitted import MOST_SILENT_SHARE, Omission, named
from .risk_table import RiskTable

_SAFE_RISK_SET = 10


def omitted_before(
    table: RiskTable, labels: Sequence[Hashable], seen: Observation, window: Window = ALL_TIMES
) -> Omission:
    """Return the events of this table that come before the start."""
    is_late = lacks_survivor(table)[:, seen.first_column - 1]
    return Omission(
        (table.events * table.within(window))[:, : seen.first_column].sum(axis=1),
        f"Among the event times, {named(labels, is_late)} first has a survivor at risk at time "
        f"{table.times[seen.first_column]:g}. The answer is conditional on survival to "
        f"{seen.start:g}. To use the earlier events, merge or drop that group, or compare hazards "
        "with hazard_order_test.",
    )


def _times_in_advice(table: RiskTable, gap: Gap) -> tuple[str, str, str]:
    """Return the gap in words, its start, and a time after it at which to begin.

    Curves that begin on one or two subjects are erratic, so that time waits for a few more.
    """
    later = table.take(np.flatnonzero(table.times > gap.end))
    restart = gap.end
    if len(later.times):
        survivors = (later.at_risk - later.events)[later.at_risk.any(axis=1)].min(axis=0)
        n_events = later.events.sum(axis=0)
        is_soon = np.cumsum(n_events) - n_events <= MOST_SILENT_SHARE * n_events.sum()
        restart = later.times[(np.minimum(survivors, _SAFE_RISK_SET) * is_soon).argmax()]
    digits = 6
    while gap.start < gap.end and f"{gap.start:.{digits}g}" == f"{gap.end:.{digits}g}":
        digits += 2
    start, end, begin = (f"{time:.{digits}g}" for time in (gap.start, gap.end, restart))
    if gap.start == gap.end:
        return f"after all its subjects had events at {start}", start, begin
    return f"from {start} to {end}", start, begin


def _best_stretch(table: RiskTable, seen: Observation) -> str:
    """Say where most events lie between several gaps, since mending the first may keep few."""
    if len(seen.gaps) == 1:
        return ""
    starts = np.maximum.accumulate([seen.start, *(gap.end for gap in seen.gaps)])
    ends = np.array([*(gap.start for gap in seen.gaps), np.inf])
    so_far = np.append(0.0, np.cumsum(table.events.sum(axis=0)))
    by_start, by_end = so_far[np.searchsorted(table.times, [starts, ends], "right")]
    best = (by_end - by_start).argmax()
    until = "on" if best == len(seen.gaps) else f"to {ends[best]:g}"
    return (
        f" There are {len(seen.gaps)} gaps in all. The stretch without one that has most events, "
        f"{by_end[best] - by_start[best]:g} of {so_far[-1]:g}, runs from {starts[best]:g} {until}."
    )


def gap_in_test(table: RiskTable, labels: Sequence[Hashable], seen: Observation) -> str:
    extent, start, begin = _times_in_advice(table, seen.gaps[0])
    return (
        f"{labels[seen.gaps[0].group]!r} has nobody at risk for a while, {extent}, and leaves the "
        f"test then. Begin after the gap with window=({begin}, None), end at it with "
        f"window=(None, {start}), or merge or drop that group.{_best_stretch(table, seen)}"
    )


def gap_in_curves(table: RiskTable, labels: Sequence[Hashable], seen: Observation) -> str:
    extent, start, begin = _times_in_advice(table, seen.gaps[0])
    return (
        f"Nobody is at risk in {labels[seen.gaps[0].group]!r} for a while, {extent}. The data say "
        "nothing about survival across such a gap, so estimates past it are unreliable. Either "
        f"censor every row at {start}, leaving out those that enter later, or begin after the gap: "
        f"pass only the rows with durations of at least {begin}, which makes the estimates "
        f"conditional on survival to then.{_best_stretch(table, seen)}"
    )


def late_entry_warnings(sample: Sample, table: RiskTable, seen: Observation) -> list[str]:
    """Return what a user must know of curves that run from the start, and on through any gap."""
    messages = []
    if seen.first_column:
        by_group, why = omitted_before(table, sample.labels, seen)
        n_lost, share = by_group.sum(), by_group.sum() / table.events.sum()
        loss = f"With this late entry, {n_lost:g} events ({share:.0%}) are left out."
        messages.append(f"{loss} {why}")
    if seen.gaps:
        messages.append(gap_in_curves(table, sample.labels, seen))
    return messages
