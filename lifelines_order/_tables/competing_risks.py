"""Gray's risk set, whose product-limit curve is one minus a cause's cumulative incidence."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.arrays import Flags
from .._core.competing_risks import gray_risk_sets
from .._input.options import ALL_TIMES, Window
from .._input.sample import Sample
from .late_entry import common_start, gap_reason, omitted_before
from .omitted import Omission, OmittedEvents
from .risk_table import RiskTable, risk_table


def gray_table(table: RiskTable) -> RiskTable:
    """Return the table of the one cause, from that of all causes."""
    if table.competing is None or len(table.times) == 0:
        return table
    at_risk, events = np.empty(table.events.shape), np.empty(table.events.shape)
    for own in table.by_stratum():
        at_risk[:, own], events[:, own] = gray_risk_sets(
            table.at_risk[:, own], table.events[:, own], table.competing[:, own]
        )
    all_causes = table if table.has_late_entry else None
    one_cause = replace(
        table, at_risk=at_risk, events=events, competing=None, all_causes=all_causes
    )
    return one_cause.take(np.flatnonzero(events.any(axis=0)))


class Compared(NamedTuple):
    """The table that a test compares, the rows that it counts, and what it has to leave out."""

    table: RiskTable
    rows: Sample
    omitted: OmittedEvents
    start_time: float | None = None  # to which an incidence is conditional


def _known_incidence(
    part: RiskTable, labels: Sequence[Hashable], window: Window
) -> tuple[Flags, Omission]:
    """Flag when each group's incidence is known, in one stratum from its common start.

    A group leaves if it is absent at the start, or when it dies out if others enter later.
    """
    ends = (part.at_risk == part.events) & (part.events > 0)
    ends[:, 0] |= part.at_risk[:, 0] == 0
    is_closed = np.logical_or.accumulate(ends, axis=1)
    leaves = np.asarray((is_closed[:, :-1] & (part.at_risk[:, 1:] > 0)).any(axis=1))
    is_known = ~(is_closed & leaves[:, None])
    is_alone = leaves.any() & (np.count_nonzero(part.at_risk * is_known, axis=0) < 2)
    lost = (part.events * (~is_known | is_alone)) @ part.within(window)
    return is_known, Omission(lost, gap_reason(part, labels, leaves) if leaves.any() else "")


def compared_table(sample: Sample, window: Window = ALL_TIMES) -> Compared:
    """Return the table of survival, or of the cause of interest.

    Incidences are comparable only from one time, so with late entry even a log-rank test needs
    the common start. It is no earlier than the window's.
    """
    table = risk_table(sample)
    start_time = None
    if table.competing is not None and table.has_late_entry and window[0] > 0:
        sample = sample.from_time(window[0])
        start_time = window[0]
        table = risk_table(sample)
    omitted = OmittedEvents([], table.events @ table.within(window), sample.labels)
    if table.competing is None or not table.has_late_entry:
        return Compared(gray_table(table), sample, omitted, start_time)

    is_kept = np.ones(len(table.times), np.bool_)
    is_known = np.ones(table.events.shape, np.bool_)
    inside = table.within(window)
    for own in table.by_stratum():
        if start := common_start(part := table.take(own)):
            is_kept[own.start : own.start + start] = False
            omitted.omissions.append(omitted_before(part, sample.labels, start, inside[own]))
        later = slice(own.start + start, own.stop)
        is_known[:, later], gap = _known_incidence(table.take(later), sample.labels, window)
        omitted.omissions.append(gap)
    known = replace(
        table,
        at_risk=table.at_risk * is_known,
        events=table.events * is_known,
        competing=table.competing * is_known,
    )
    gray = gray_table(known.take(is_kept))
    return Compared(gray, sample, omitted, float(table.times[is_kept].min()))
