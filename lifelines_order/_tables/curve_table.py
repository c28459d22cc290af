"""The counts that curves are built from, and how long each curve is known."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats
from .._core.own_curves import AllCauses, OwnCurves
from .._input.columns import just_above, just_below
from .competing_risks import gray_table
from .risk_table import RiskTable


class CurveTable(NamedTuple):
    own: OwnCurves
    is_settled: np.ndarray  # by group: its last subjects had events, so the curve is known for good


def curve_table(table: RiskTable) -> CurveTable:
    """Return the curves of a table that has been cut to its common start."""
    one_cause, all_causes = gray_table(table), None
    if table.competing is not None:
        all_causes = AllCauses(table.times, table.at_risk, table.events, table.competing)
    own = OwnCurves(one_cause.times, one_cause.at_risk, one_cause.events, all_causes)
    return CurveTable(own, ((table.at_risk == table.events) & (table.events > 0)).any(axis=1))


def count_at_risk(
    durations: Floats, entry: Floats | None, weights: Floats, times: Floats, from_start: bool
) -> Floats:
    """Count one group's subjects, sorted by duration, at each time or just after it."""

    def total_before(ascending: Floats, counts: Floats, inclusive: bool) -> Floats:
        bounds = just_above(times) if inclusive else just_below(times)
        places = np.searchsorted(ascending, bounds, "right" if inclusive else "left")
        return np.append(0.0, np.cumsum(counts))[places]

    entered = np.where(times >= 0, weights.sum(), 0.0)
    if entry is not None:
        rows = np.argsort(entry)
        so_far, earlier = (total_before(entry[rows], weights[rows], x) for x in (True, False))
        # The first to enter are counted at once, as everybody is at time 0.
        entered = np.where(from_start & (earlier > 0), earlier, so_far)
    return np.maximum(entered - total_before(durations, weights, not from_start), 0.0)
