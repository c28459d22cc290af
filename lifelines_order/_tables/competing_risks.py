"""Gray's risk set, whose product-limit curve is one minus a cause's cumulative incidence."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._core.competing_risks import gray_risk_sets
from .late_entry import common_start, omitted_before
from .omitted import OmittedEvents
from .risk_table import RiskTable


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


def compared_table(table: RiskTable, labels: Sequence[Hashable]) -> tuple[RiskTable, OmittedEvents]:
    """Return the table that a test compares: of survival, or of the cause of interest.

    Incidences are comparable only from one time, so with late entry even a log-rank test needs
    the common start.
    """
    kept, omissions = np.ones(len(table.times), np.bool_), []
    if table.competing is not None and table.has_late_entry:
        for own in table.by_stratum():
            if start := common_start(part := table.take(own)):
                kept[own.start : own.start + start] = False
                omissions.append(omitted_before(part, labels, start))
    if not omissions:
        return gray_table(table), OmittedEvents([], 0.0)
    worst = max(omissions)._replace(n_events=sum(omission.n_events for omission in omissions))
    return gray_table(table.take(kept)), OmittedEvents([worst], table.events.sum())
