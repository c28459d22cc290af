"""The steps shared by the tests that compare survival one time at a time."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core import curves
from .._core.arrays import Floats
from .._core.isotonic.poset import Poset
from .._core.runtime.threads import Resampler
from .._core.stochastic import multiplier_null as multiplier
from .._core.stochastic.local_likelihood import local_statistics
from .._input.columns import listed
from .._input.errors import NotApplicableError
from .._input.sample import Sample
from .._tables.risk_table import RiskTable
from .._warn import warn
from ._nulls import simulated_p, simulated_result
from .result import OrderTestResult


class Span(NamedTuple):
    """The times that the curves are built from; the window is those from `first` on."""

    table: RiskTable
    first: int


def comparable_span(table: RiskTable, sample: Sample, window: tuple[float, float]) -> Span:
    """Cut the window to the times at which every group has had a survivor at risk throughout."""
    table.refuse_no_events()
    inside, usable = table.within(window), table.all_survive
    start = int((inside & usable).argmax()) if table.has_late_entry else 0
    stop = start + int(np.append(usable[start:], False).argmin())
    kept = np.flatnonzero(inside[start:stop])
    if len(kept) == 0:
        asked = int(inside.argmax())
        empty = np.flatnonzero(table.at_risk[:, asked] == table.events[:, asked])
        why = f"The events run from {table.times[0]:g} to {table.times[-1]:g}; widen the window."
        if inside.any():
            why = (
                f"At time {table.times[asked]:g} there is none in "
                f"{listed(sample.labels[group] for group in empty)}. Move the window, merge or "
                "drop that group, or use hazard_order_test."
            )
        raise NotApplicableError(
            f"The window has no event time at which every group has a survivor at risk. {why}"
        )
    if (inside & usable)[stop:].any():
        empty = np.flatnonzero(table.at_risk[:, stop] == table.events[:, stop])
        warn(
            f"The window ends early, at {table.times[stop - 1]:g}, because "
            f"{listed(sample.labels[group] for group in empty)} then has no survivor at risk "
            "until others enter. Start it later, when each group has about ten at risk: "
            "window=(start, None)."
        )
    return Span(table.take(slice(start, start + kept[-1] + 1)), int(kept[0]))


def integral_mass(span: Span, sample: Sample) -> Floats:
    return np.asarray(span.table.events[:, span.first :].sum(axis=0) / sample.sizes.sum())


def multiplier_grid(span: Span, sample: Sample) -> multiplier.Grid:
    variance = multiplier.null_variance(span.table.at_risk, span.table.events)
    return multiplier.data_grid(variance[:, span.first :], integral_mass(span, sample))


def worst_pair(excess: Floats, variance: Floats, poset: Poset, sample: Sample) -> Any:
    """Return the ordered pair in which the lesser group's `excess` is most deviations higher."""
    score = (excess - excess[:, None]) / np.sqrt(variance + variance[:, None])
    score = np.where(poset.above, score, 0.0)
    greater, lesser = np.unravel_index(score.argmax(), score.shape)
    return (sample.labels[greater], sample.labels[lesser]) if score.max() > 1e-9 else None


def local_test(
    name: str,
    contrast: str,
    span: Span,
    grid: multiplier.Grid,
    sample: Sample,
    poset: Poset,
    resampler: Resampler,
    **details: Any,
) -> OrderTestResult:
    table, integrate = span.table, details["statistic"] == "integral"
    times = table.times[span.first :]
    local = local_statistics(table.at_risk, table.events, poset, contrast, resampler.n_jobs)
    local = local[span.first :]
    peak = int((local >= local.max() * (1 - 1e-10)).argmax())
    details["window"] = (float(times[0]), float(times[-1]))
    details["start_time"] = float(table.times[0]) if table.has_late_entry else None
    details["peak_time"] = float(times[peak])
    if contrast == "violation":
        so_far = table.at_risk[:, : span.first + peak + 1], table.events[:, : span.first + peak + 1]
        log_survival = np.log1p(-curves.hazards_of(*so_far)).sum(axis=1)
        variance = multiplier.null_variance(*so_far)[:, -1]
        details["violating_pair"] = worst_pair(log_survival, variance, poset, sample)

    peaks, integrals = multiplier.simulate_null(grid, poset, contrast, integrate, resampler).T
    peaks = np.sort(peaks)
    observed = (local * integral_mass(span, sample)).sum() if integrate else local.max()
    result = simulated_result(name, float(observed), integrals if integrate else peaks, **details)
    result._peak_draws = peaks if integrate else None
    result.local = pd.DataFrame(
        {"statistic": local, "p": simulated_p(peaks, local)}, pd.Index(times, name="timeline")
    )
    return result
