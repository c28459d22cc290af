"""The effects between two groups, with pointwise intervals, from their rows alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._core.arrays import Floats
from .._core.hazard.ratio import log_hazard_ratio
from .._core.intervals.log_log import Limits, critical_z
from .._input.columns import just_above, just_below
from .._input.options import Window
from .._input.pairs import Pair
from .._input.sample import Sample
from .._tables.competing_risks import compared_table
from .._tables.fit import Fit
from .._tables.jackknife import jackknife, lone_clusters
from .._tables.late_entry import common_start, has_gap, safe_start
from .._tables.omitted import named
from .._tables.risk_table import RiskTable, risk_table
from .._tables.scores import score_covariance

Interval = tuple[float, float, float]  # the estimate, then its limits
_UNKNOWN = math.nan, math.nan, math.nan


def _difference(values: Floats, limits: Limits, first: int) -> Interval:
    """Return one group's value minus the other's. Their own margins are squared and added."""
    down, up = values - limits.lower, limits.upper - values
    estimate = float(values[first] - values[1 - first])
    return (
        estimate,
        estimate - math.hypot(down[first], up[1 - first]),
        estimate + math.hypot(up[first], down[1 - first]),
    )


def _normal_if_possible(values: Floats, margins: Floats, most: Floats, own: Limits) -> Limits:
    """Return normal limits, unless one has no width or they allow an impossible difference."""
    if (margins > 0).all() and (values - values[::-1] + math.hypot(*margins) <= most).all():
        return Limits(values - margins, values + margins)
    return Limits(own.lower[:, 0], own.upper[:, 0])


@dataclass(frozen=True)
class PairEffects:
    sample: Sample
    window: Window
    at: float | None
    alpha: float

    def _ratio(self, rows: Sample, first: int, notes: list[str]) -> Interval:
        table, _, omitted, _ = compared_table(rows, self.window)
        table = table.take(np.flatnonzero(table.within(self.window)))
        sequence = [first, 1 - first]
        estimate, information = log_hazard_ratio(table.at_risk[sequence], table.events[sequence])
        if omitted.message:
            notes.append(omitted.message)
            if not math.isfinite(estimate):
                return _UNKNOWN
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
            without, size = (first, "infinite") if estimate > 0 else (1 - first, "zero")
            notes.append(
                f"{rows.labels[without]} has no events while both groups are at risk, so the "
                f"ratio is {size}."
            )
        margin = critical_z(self.alpha) * math.sqrt(variance)
        return math.exp(estimate), math.exp(estimate - margin), math.exp(estimate + margin)

    def _curve_counts(self, rows: Sample, at: float, notes: list[str]) -> RiskTable | None:
        """Return the counts behind the two curves, or None if they are not both known at `at`."""
        if rows.strata is not None:
            notes.append("The differences ignore the strata.")
        table = risk_table(replace(rows, strata=None))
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
        if not table.has_late_entry:
            return table
        start = common_start(table)
        if not table.all_survive[start] or table.times[start] > just_above(at):
            notes.append(f"The two groups are not both followed by {at:g}.")
            return None
        table = table.take(slice(start, None))
        if (gaps := has_gap(table.take(table.within((0, at))))).any():
            notes.append(
                f"Nobody is at risk in {named(rows.labels, gaps)} for a while. For the "
                f"differences, pass only the rows with durations of at least {safe_start(table):g}."
            )
            return None
        notes.append(f"The differences are conditional on survival to {table.times[0]:g}.")
        return table

    def _differences(self, rows: Sample, first: int, at: float, notes: list[str]) -> list[Interval]:
        if (table := self._curve_counts(rows, at, notes)) is None:
            return [_UNKNOWN] * 2
        fit = Fit.unrestricted(rows, table, self.alpha)
        if just_above(end := fit.known_until.min()) < at:
            label = rows.labels[fit.known_until.argmin()]
            notes.append(f"The follow-up of {label} ends at {end:g}, before {at:g}.")
            return [_UNKNOWN] * 2
        z = critical_z(self.alpha)
        times = np.array([at])
        survival = fit.read(fit.survival, 1.0, times)[:, 0]
        margins = z * np.sqrt(fit.read(fit.own.variance, 0.0, times)[:, 0])
        limits = _normal_if_possible(survival, margins, np.ones(2), fit.table_limits(times))
        areas, area_limits = fit.areas(times)
        if rows.clusters is None and fit.has_rough_area(times).any():
            notes.append(fit.area_caution)
        margins = z * np.sqrt(fit.own.area_variance(at))
        longest = np.minimum(at, [fit.first_time_at(curve, 0.0) for curve in fit.survival])
        area_limits = _normal_if_possible(areas[:, 0], margins, longest, area_limits)
        return [_difference(survival, limits, first), _difference(areas[:, 0], area_limits, first)]

    def _effects(self, rows: Sample, first: int, notes: list[str]) -> list[Interval]:
        effects = [self._ratio(rows, first, notes)]
        if self.at is not None:
            effects += self._differences(rows, first, self.at, notes)
        return effects

    def _by_cluster(self, rows: Sample, first: int, notes: list[str]) -> list[Interval]:
        """Return the same estimates, with the limits of the cluster jackknife."""

        def estimate(some: Sample, notes: list[str]) -> Floats:
            ratio, *differences = (effect[0] for effect in self._effects(some, first, notes))
            with np.errstate(divide="ignore"):
                return np.array([np.log(ratio), *differences])

        values = estimate(rows, notes)
        margins = np.full(len(values), np.nan)
        if any(is_lone := lone_clusters(rows)):
            notes.append(
                f"There are no intervals, since {named(rows.labels, is_lone)} is one cluster."
            )
        else:
            errors, degrees = jackknife(rows, lambda some: estimate(some, []))
            margins = np.where(
                errors > 1e-12, stdtrit(degrees, 1 - self.alpha / 2) * errors, np.nan
            )
            if (np.isfinite(values) & np.isnan(margins)).any():
                notes.append(
                    "An interval is missing because the clusters do not differ, or because without "
                    "one of them the effect has no finite estimate."
                )
        ratio, *differences = np.column_stack([values, values - margins, values + margins])
        possible = (
            np.clip(x, -most, most) for x, most in zip(differences, (1, self.at or 0), strict=False)
        )
        return [tuple(interval) for interval in (np.exp(ratio), *possible)]

    def row(self, pair: Pair) -> dict[str, Any]:
        names = ["hazard_ratio", "survival_difference", "restricted_mean_difference"]
        if self.sample.event_of_interest is not None:
            names = ["subdistribution_hazard_ratio", "incidence_difference", "time_lost_difference"]
        notes: list[str] = []
        rows = self.sample.among(np.sort(pair))
        first = int(pair[0] > pair[1])
        effects = (self._effects if rows.clusters is None else self._by_cluster)(rows, first, notes)
        columns = {
            name + end: value
            for name, interval in zip(names, effects, strict=False)
            for end, value in zip(("", "_lower", "_upper"), interval, strict=True)
        }
        return {**columns, "note": " ".join(notes)}
