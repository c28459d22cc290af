"""The effects between two groups, with pointwise intervals, from their rows alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.curves import with_start
from .._core.hazard.ratio import log_hazard_ratio
from .._core.intervals.log_log import normal_point
from .._input.columns import just_above
from .._input.options import Window
from .._input.pairs import Pair
from .._input.sample import Sample
from .._tables.competing_risks import compared_table
from .._tables.curve_table import curve_table
from .._tables.late_entry import common_start
from .._tables.risk_table import RiskTable, risk_table

Interval = tuple[float, float, float]  # the estimate, then its limits
_UNKNOWN = math.nan, math.nan, math.nan


@dataclass(frozen=True)
class PairEffects:
    sample: Sample
    counts: Callable[[np.ndarray], RiskTable]  # of some groups, given by rising place
    window: Window
    at: float | None
    alpha: float

    @cached_property
    def _follow_up(self) -> np.ndarray:
        last = np.zeros(len(self.sample.labels))
        np.maximum.at(last, self.sample.groups, self.sample.durations)
        return last

    def _interval(self, estimate: float, error: float) -> Interval:
        margin = normal_point(self.alpha) * error if error > 0 else math.nan
        return estimate, estimate - margin, estimate + margin

    def _ratio(self, table: RiskTable, pair: Pair, notes: list[str]) -> Interval:
        labels = [self.sample.labels[group] for group in sorted(pair)]
        table = compared_table(table, labels)[0]
        inside = table.within(self.window)
        table = table if inside.all() else table.take(np.flatnonzero(inside))
        sequence = slice(None, None, 1 if pair[0] < pair[1] else -1)
        estimate, error = log_hazard_ratio(table.at_risk[sequence], table.events[sequence])
        if math.isnan(estimate):
            notes.append("There are no events while both groups are at risk.")
        elif math.isinf(estimate):
            without, size = (pair[0], "infinite") if estimate > 0 else (pair[1], "zero")
            notes.append(
                f"{self.sample.labels[without]} has no events while both groups are at risk, so "
                f"the ratio is {size}."
            )
        value, lower, upper = np.exp(self._interval(estimate, error))
        return value, lower, upper

    def _differences(
        self, table: RiskTable, pair: Pair, at: float, notes: list[str]
    ) -> list[Interval]:
        groups = np.sort(pair)
        if self.sample.strata is not None:
            table = risk_table(replace(self.sample.among(groups), strata=None))
            notes.append("The differences ignore the strata.")
        if table.has_late_entry:
            start = common_start(table)
            if not table.all_survive[start] or table.times[start] > just_above(at):
                notes.append(f"The two groups are not both followed by {at:g}.")
                return [_UNKNOWN] * 2
            table = table.take(slice(start, None))
            notes.append(f"The differences are conditional on survival to {table.times[0]:g}.")
        own, is_settled = curve_table(table)
        if len(ended := groups[~is_settled & (just_above(self._follow_up[groups]) < at)]):
            first = ended[self._follow_up[ended].argmin()]
            notes.append(
                f"The follow-up of {self.sample.labels[first]} ends at "
                f"{self._follow_up[first]:g}, before {at:g}."
            )
            return [_UNKNOWN] * 2
        column, sign = (
            np.searchsorted(own.times, just_above(at), "right"),
            np.sign(pair[1] - pair[0]),
        )
        at_time = with_start(own.survival, 1.0)[:, column], with_start(own.variance, 0.0)[:, column]
        intervals = [
            self._interval(sign * (value[0] - value[1]) + 0.0, math.sqrt(variance.sum()))
            for value, variance in (at_time, (own.area(at), own.area_variance(at)))
        ]
        if any(math.isnan(lower) for _, lower, _ in intervals):
            notes.append(f"A difference at {at:g} has no variance to go by, so it has no interval.")
        return intervals

    def row(self, pair: Pair) -> dict[str, Any]:
        names = ["hazard_ratio", "survival_difference", "restricted_mean_difference"]
        if self.sample.event_of_interest is not None:
            names = ["subdistribution_hazard_ratio", "incidence_difference", "time_lost_difference"]
        notes: list[str] = []
        table = self.counts(np.sort(pair))
        effects = [self._ratio(table, pair, notes)]
        if self.at is not None:
            effects += self._differences(table, pair, self.at, notes)
        columns = {
            name + end: value
            for name, interval in zip(names, effects, strict=False)
            for end, value in zip(("", "_lower", "_upper"), interval, strict=True)
        }
        return {**columns, "note": " ".join(notes)}
