"""Where curves begin when subjects enter late."""

import numpy as np

from .._input.columns import listed
from .._input.sample import Sample
from .._warn import warn
from .risk_table import RiskTable


def from_common_start(table: RiskTable, sample: Sample) -> tuple[RiskTable, float | None]:
    """With late entry, begin when every group has a survivor at risk, and return that time."""
    if not table.has_late_entry:
        return table, None
    start = int(table.all_survive.argmax())
    start_time = float(table.times[start])
    if start > 0:
        warn(
            f"With this late entry, every group first has a survivor at risk at time "
            f"{start_time:g}. The curves are conditional on survival to then, which "
            f"leaves out the {table.events[:, :start].sum():g} earlier events."
        )
    table = table.take(slice(start, None))
    has_gap = (np.diff((table.at_risk > 0).astype(np.int8), axis=1) > 0).any(axis=1)
    if has_gap.any():
        warn(
            f"Nobody is at risk in {listed(sample.labels[g] for g in np.flatnonzero(has_gap))} "
            "for a while before others enter. The data say nothing about survival across such a "
            "gap, so the curves are unreliable from there on."
        )
    return table, start_time
