"""Where curves begin when subjects enter late."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._core.arrays import Flags
from .._errors import warn
from .omitted import Omission, named
from .risk_table import RiskTable

_SAFE_RISK_SET = 10


def _lacks_survivor(table: RiskTable) -> Flags:
    """Flag the times at which a group has none. One that is never at risk takes no part."""
    return np.asarray((table.at_risk == table.events) & table.at_risk.any(axis=1, keepdims=True))


def common_start(table: RiskTable, inside: Flags | bool = True) -> int:
    """Return the first column `inside` at which every group has a survivor at risk."""
    if not table.has_late_entry:
        return 0
    return int((inside & ~_lacks_survivor(table).any(axis=0)).argmax())


def safe_start(table: RiskTable) -> float:
    """Return the first time after a gap with ten survivors in each group, or as near as can be."""
    survivors = table.at_risk - table.events
    has_emptied = np.logical_or.accumulate(survivors[has_gap(table)] == 0, axis=1).all(axis=0)
    fewest = survivors[table.at_risk.any(axis=1)].min(axis=0)
    return float(table.times[(np.minimum(fewest, _SAFE_RISK_SET) * has_emptied).argmax()])


def has_gap(table: RiskTable) -> Flags:
    """Flag the groups that have no survivor at risk at some time, and then have entrants."""
    has_emptied = np.logical_or.accumulate(table.at_risk == table.events, axis=1)
    return np.asarray((has_emptied[:, :-1] & (table.at_risk[:, 1:] > 0)).any(axis=1))


def gap_reason(table: RiskTable, labels: Sequence[Hashable], flags: Flags) -> str:
    return (
        f"{named(labels, flags)} has nobody at risk for a while, and leaves the test then. Start "
        f"when each group has enough at risk, with window=({safe_start(table):g}, None), or "
        "merge or drop that group."
    )


def omitted_before(
    table: RiskTable, labels: Sequence[Hashable], start: int, inside: Flags | bool = True
) -> Omission:
    is_late = _lacks_survivor(table)[:, start - 1]
    return Omission(
        (table.events * inside)[:, :start].sum(axis=1),
        f"{named(labels, is_late)} first has a survivor at risk at time {table.times[start]:g}, so "
        "the answer is conditional on survival to then. To use the earlier events, merge or drop "
        "that group, or compare hazards with hazard_order_test.",
    )


def from_common_start(
    table: RiskTable, labels: Sequence[Hashable]
) -> tuple[RiskTable, float | None]:
    """With late entry, begin when every group has a survivor at risk, and return that time."""
    if not table.has_late_entry:
        return table, None
    start = common_start(table)
    if start > 0:
        by_group, why = omitted_before(table, labels, start)
        share = by_group.sum() / table.events.sum()
        warn(f"With this late entry, {by_group.sum():g} events ({share:.0%}) are left out. {why}")
    table = table.take(slice(start, None))
    if (flags := has_gap(table)).any():
        warn(
            f"Nobody is at risk in {named(labels, flags)} for a while before others enter. The "
            "data say nothing about survival across such a gap, so the curves are unreliable from "
            f"there on. Pass only the rows with durations of at least {safe_start(table):g}, which "
            "makes them conditional on survival to then."
        )
    return table, float(table.times[0])
