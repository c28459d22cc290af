"""The effects between two groups, with pointwise intervals, from their rows alone."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.curves import with_start
from .._core.hazard.ratio import log_hazard_ratio
from .._core.intervals.log_log import critical_z
from .._input.columns import just_above, just_below
from .._input.options import Window
from .._input.pairs import Pair
from .._input.sample import Sample
from .._tables.competing_risks import compared_table
from .._tables.curve_table import curve_table
from .._tables.late_entry import common_start
from .._tables.risk_table import RiskTable, risk_table
from .._tables.scores import score_covariance

Interval = tuple[float, float, float]  # the estimate, then its limits
_UNKNOWN = math.nan, math.nan, math.nan


@dataclass(frozen=True)
class PairEffects:
    sample: Sample
    window: Window
    at: float | None
    alpha: float

    @cached_property
    def _follow_up(self) -> np.ndarray:
        last = np.zeros(len(self.sample.labels))
        np.maximum.at(last, self.sample.groups, self.sample.durations)
        return last

    def _difference(
        self, values: Floats, variances: Floats, subjects: Floats, most: float
    ) -> Interval:
        """Return the first value minus the second, where both lie between 0 and `most`.

        A group with no events, no survivors or one subject has no variance to go by. Its margin
        comes from the share of the population that so few subjects could have missed.
        """
        unseen = 1 - (self.alpha / 2) ** (1 / subjects)
        margin = critical_z(self.alpha) * np.sqrt(variances)
        down, up = (
            np.where(variances > 0, margin, unseen * room) for room in (values, most - values)
        )
        estimate = float(values[0] - values[1])
        return (
            estimate,
            estimate - math.hypot(down[0], up[1]),
            estimate + math.hypot(up[0], down[1]),
        )

    def _ratio(self, table: RiskTable, pair: Pair, notes: list[str]) -> Interval:
        labels = [self.sample.labels[group] for group in sorted(pair)]
        table = compared_table(table, labels)[0]
        inside = table.within(self.window)
        table = table if inside.all() else table.take(np.flatnonzero(inside))
        sequence = slice(None, None, 1 if pair[0] < pair[1] else -1)
        estimate, information = log_hazard_ratio(table.at_risk[sequence], table.events[sequence])
        variance = 1 / information
        if table.all_causes is not None and math.isfinite(estimate):
            # Estimated risk sets need a sandwich.
            ratios = np.array([1.0, math.exp(estimate)])[sequence]
            variance *= (
                score_covariance(table, np.ones(len(table.times)), ratios)[0, 0] / information
            )
        if math.isnan(estimate):
            notes.append("There are no events while both groups are at risk.")
        elif math.isinf(estimate):
            without, size = (pair[0], "infinite") if estimate > 0 else (pair[1], "zero")
            notes.append(
                f"{self.sample.labels[without]} has no events while both groups are at risk, so "
                f"the ratio is {size}."
            )
        margin = critical_z(self.alpha) * math.sqrt(variance)
        return math.exp(estimate), math.exp(estimate - margin), math.exp(estimate + margin)

    def _differences(
        self, table: RiskTable, pair: Pair, at: float, notes: list[str]
    ) -> list[Interval]:
        groups = np.sort(pair)
        if self.sample.strata is not None:
            table = risk_table(replace(self.sample.among(groups), strata=None))
            notes.append("The differences ignore the strata.")
        first, last = self.window
        if len(table.times) and table.times[0] < just_below(first):
            notes.append(
                f"The differences count from time 0, but the p-values and the ratio from "
                f"{first:g}. For differences conditional on survival to {first:g}, pass only the "
                "rows with at least that duration."
            )
        if just_above(last) < at:
            notes.append(
                f"The differences run to {at:g}, but the p-values and the ratio to {last:g}."
            )
        if table.has_late_entry:
            start = common_start(table)
            if not table.all_survive[start] or table.times[start] > just_above(at):
                notes.append(f"The two groups are not both followed by {at:g}.")
                return [_UNKNOWN] * 2
            table = table.take(slice(start, None))
            notes.append(f"The differences are conditional on survival to {table.times[0]:g}.")
        own, is_settled = curve_table(table)
        if len(ended := groups[~is_settled & (just_above(self._follow_up[groups]) < at)]):
            shortest = ended[self._follow_up[ended].argmin()]
            notes.append(
                f"The follow-up of {self.sample.labels[shortest]} ends at "
                f"{self._follow_up[shortest]:g}, before {at:g}."
            )
            return [_UNKNOWN] * 2
        if len(own.times) == 0:
            return [(0.0, math.nan, math.nan)] * 2
        column, rows = (
            np.searchsorted(own.times, just_above(at), "right"),
            np.searchsorted(groups, pair),
        )
        subjects = own.subjects[rows, max(column - 1, 0)]
        survival, variance = (
            with_start(own.survival, 1.0)[rows, column],
            with_start(own.variance, 0.0)[rows, column],
        )
        return [
            self._difference(survival, variance, subjects, 1.0),
            self._difference(own.area(at)[rows], own.area_variance(at)[rows], subjects, at),
        ]

    def row(self, pair: Pair) -> dict[str, Any]:
        names = ["hazard_ratio", "survival_difference", "restricted_mean_difference"]
        if self.sample.event_of_interest is not None:
            names = ["subdistribution_hazard_ratio", "incidence_difference", "time_lost_difference"]
        notes: list[str] = []
        table = risk_table(self.sample.among(np.sort(pair)))
        effects = [self._ratio(table, pair, notes)]
        if self.at is not None:
            effects += self._differences(table, pair, self.at, notes)
        columns = {
            name + end: value
            for name, interval in zip(names, effects, strict=False)
            for end, value in zip(("", "_lower", "_upper"), interval, strict=True)
        }
        return {**columns, "note": " ".join(notes)}
