"""Gray's risk set, whose product-limit curve is one minus a cause's cumulative incidence."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._core.competing_risks import gray_risk_sets
from .._input.sample import Sample
from .late_entry import common_start, loss_before
from .risk_table import RiskTable, risk_table
from .set_aside import Tally


def _stretches(table: RiskTable) -> list[slice]:
    """Return each stratum's columns."""
    edges = [0, *(np.flatnonzero(np.diff(table.strata)) + 1), len(table.times)]
    return list(map(slice, edges[:-1], edges[1:]))


def gray_table(table: RiskTable) -> RiskTable:
    """Return the table of the one cause, from that of all causes."""
    if table.competing is None or len(table.times) == 0:
        return table
    at_risk, events = np.empty(table.events.shape), np.empty(table.events.shape)
    for own in _stretches(table):
        at_risk[:, own], events[:, own] = gray_risk_sets(
            table.at_risk[:, own], table.events[:, own], table.competing[:, own]
        )
    one_cause = replace(table, at_risk=at_risk, events=events, competing=None)
    return one_cause.take(np.flatnonzero(events.any(axis=0)))


def compared_table(table: RiskTable, labels: Sequence[Hashable]) -> tuple[RiskTable, Tally]:
    """Return the table that a test compares: of survival, or of the cause of interest.

    Incidences are comparable only from one time, so with late entry even a log-rank test needs
    the common start.
    """
    kept, losses = np.ones(len(table.times), np.bool_), []
    if table.competing is not None and table.has_late_entry:
        for own in _stretches(table):
            if start := common_start(part := table.take(own)):
                kept[own.start : own.start + start] = False
                losses.append(loss_before(part, labels, start))
    if not losses:
        return gray_table(table), Tally([], 0.0)
    worst = max(losses)._replace(n_events=sum(loss.n_events for loss in losses))
    return gray_table(table.take(kept)), Tally([worst], table.events.sum())


def tested_table(sample: Sample) -> RiskTable:
    table, tally = compared_table(risk_table(sample), sample.labels)
    tally.warn()
    return table
