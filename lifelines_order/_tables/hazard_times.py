"""Which times, or intervals, the hazard tests compare."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Flags
from .._core.hazard.mle import is_informative
from .._core.hazard.part_exposure import binning_bias, effective_counts
from .._errors import NotApplicableError, warn
from .._input.options import Bins, Window
from .._input.sample import Sample
from .bins import binned, equal_event_ends
from .risk_table import RiskTable, risk_table

_MOST_DEFAULT_BINS = 20
# The squared bias, in standard errors, past which binning draws a warning.
_HARMFUL_BIAS = 0.5


def informative_times(table: RiskTable, window: Window) -> Flags:
    table.refuse_no_events()
    kept = table.within(window) & is_informative(table.at_risk, table.events)
    if not kept.any():
        raise NotApplicableError(
            "The window has no event time with two groups at risk and a survivor, so there is "
            f"nothing to compare. The events run from {table.times.min():g} to "
            f"{table.times.max():g}; widen the window, or use more bins."
        )
    return kept


def informative(table: RiskTable, window: Window) -> RiskTable:
    kept = informative_times(table, window)
    return table if kept.all() else table.take(kept)


def warn_if_bins_bias(sample: Sample, coarse: RiskTable, bins: Bins) -> None:
    """Warn if counting part-exposed subjects in full shifts the groups' expected events."""
    if bins is None or len(coarse.times) == 0 or (sample.observed.all() and sample.entry is None):
        return
    fine = risk_table(sample)
    fine = fine.take(fine.within((-np.inf, binned(sample, bins).durations[-1])))
    so_far, by_interval = (np.cumsum(table.events.sum(axis=0)) for table in (fine, coarse))
    starts = np.append(0, np.searchsorted(so_far, by_interval[:-1], "right"))
    bias = binning_bias(fine.at_risk, fine.events, coarse.at_risk, starts)
    # Censoring that differs only by chance adds a little in every interval.
    if bias > _HARMFUL_BIAS + 0.1 * len(starts) * (len(sample.labels) - 1):
        warn(
            "The groups are censored, or enter, so differently within these bins that binning "
            "biases the test: whoever is followed for part of an interval counts for all of it. "
            "Use narrower bins, or leave bins out."
        )


def default_intervals(table: RiskTable, window: Window) -> RiskTable:
    """Merge informative times into about events ** (1/3) intervals, allowing for part exposure.

    An interval's counts stand at its last time, and the other times are left empty.
    """
    is_used = table.within(window) & is_informative(table.at_risk, table.events)
    pooled = table.events.sum(axis=-2) * is_used
    n_bins = np.rint(pooled.sum(axis=-1, keepdims=True) ** (1 / 3)).astype(np.int64)
    is_end = equal_event_ends(pooled, np.clip(n_bins, 2, _MOST_DEFAULT_BINS))
    merged = np.zeros((2, *table.events.shape))
    if is_used.any():
        starts = np.append(0, np.flatnonzero(is_end[is_used])[:-1] + 1)
        np.moveaxis(merged, -2, 1)[:, :, is_end] = effective_counts(
            *table.counts_at(is_used), starts
        )
    return replace(table, at_risk=merged[0], events=merged[1])
