"""The effects between two groups, with pointwise intervals, from their rows alone."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._core.arrays import Floats
from .._core.hazard.ratio import least_infinite_ratio, log_hazard_ratio
from .._core.intervals.log_log import Limits, critical_z
from .._input.columns import just_above, just_below
from .._input.options import Window
from .._input.pairs import Pair
from .._input.sample import Sample
from .._tables.comparison import compare, in_mixed_strata
from .._tables.late_entry import gap_in_curves
from .._tables.observation import observe
from .._tables.omitted import named
from .._tables.risk_table import risk_table
from .._tables.scores import score_covariance
from .areas import area_limits, areas
from .curve_limits import table_limits
from .fit import Fit, FitSettings, unrestricted_fit
from .jackknife import jackknife, lone_clusters

Estimate = tuple[float, float, float]  # the estimate, then its limits
_UNKNOWN = math.nan, math.nan, math.nan
# With fewer in a group, normal limits cover too little; see the study of small groups' intervals.
_FEW_EVENTS = 15


class Effects(NamedTuple):
    """The lesser group's hazard over the greater's, and the greater's lead in curve and area."""

    ratio: Estimate
    differences: list[Estimate]
    notes: list[str]


def _difference(values: Floats, limits: Limits, first: int) -> Estimate:
    """Return one group's value minus the other's. Their own margins are squared and added."""
    down, up = values - limits.lower, limits.upper - values
    estimate = float(values[first] - values[1 - first])
    return (
        estimate,
        estimate - math.hypot(down[first], up[1 - first]),
        estimate + math.hypot(up[first], down[1 - first]),
    )


def _normal_if_sound(
    values: Floats, margins: Floats, most: Floats, by_group: Limits, n_events: Floats
) -> Limits:
    """Return normal limits, which are R's, if there are enough events and they are possible.

    Otherwise return the groups' own.
    """
    is_possible = (values - values[::-1] + math.hypot(*margins) <= most).all()
    if n_events.min() >= _FEW_EVENTS and (margins > 0).all() and is_possible:
        return Limits(values - margins, values + margins)
    return Limits(by_group.lower[:, 0], by_group.upper[:, 0])


@dataclass(frozen=True)
class PairEffects:
    sample: Sample
    window: Window
    at: float | None
    alpha: float

    def _ratio(self, rows: Sample, first: int, notes: list[str]) -> Estimate:
        compared = compare(rows, self.window)
        table, omitted = compared.table, compared.omitted
        table = table.take(np.flatnonzero(table.within(self.window)))
        sequence = [first, 1 - first]
        estimate, information = log_hazard_ratio(table.at_risk[sequence], table.events[sequence])
        if omitted.message:
            notes.append(omitted.message)
            if not math.isfinite(estimate):
                notes.append("The events that remain give no ratio.")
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
            without = rows.labels[first if estimate > 0 else 1 - first]
            notes.append(
                f"{without} has no events while both groups are at risk, so the other's ratio to "
                "it is infinite."
            )
            rising = sequence[:: 1 if estimate > 0 else -1]
            least = least_infinite_ratio(table.at_risk[rising], table.events[rising], self.alpha)
            return (math.inf, least, math.inf) if estimate > 0 else (0.0, 0.0, 1 / least)
        margin = critical_z(self.alpha) * math.sqrt(variance)
        return math.exp(estimate), math.exp(estimate - margin), math.exp(estimate + margin)

    def _curves(self, rows: Sample, at: float, notes: list[str]) -> Fit | None:
        """Return the two curves, or None if they are not both known from the start to `at`."""
        if rows.strata is not None:
            if not np.intersect1d(*(rows.strata[rows.groups == g] for g in (0, 1))).size:
                notes.append("The two groups share no stratum.")
                return None
            notes.append("The differences ignore the strata, and pool all that hold both groups.")
        rows = replace(rows, strata=None)
        table = risk_table(rows)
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
        seen = observe(rows, table)
        if just_above(seen.start) >= at:
            notes.append(f"The two groups are not both followed by {at:g}.")
            return None
        if seen.gaps and seen.gaps[0].start < just_below(at):
            notes.append(gap_in_curves(table, rows.labels, seen))
            return None
        if seen.start:
            notes.append(f"The differences are conditional on survival to {seen.start:g}.")
        return unrestricted_fit(rows, table, seen, FitSettings(alpha=self.alpha))

    def _differences(self, rows: Sample, first: int, at: float, notes: list[str]) -> list[Estimate]:
        if (fit := self._curves(rows, at, notes)) is None:
            return [_UNKNOWN] * 2
        if just_above(end := fit.known_until.min()) < at:
            label = rows.labels[fit.known_until.argmin()]
            notes.append(f"The follow-up of {label} ends at {end:g}, before {at:g}.")
            return [_UNKNOWN] * 2
        z = critical_z(self.alpha)
        times = np.array([at])
        survival = fit.read(fit.survival, 1.0, times)[:, 0]
        margins = z * np.sqrt(fit.read(fit.unrestricted.variance, 0.0, times)[:, 0])
        n_events = fit.unrestricted.events[:, : fit.places(times)[0]].sum(axis=1)
        limits = _normal_if_sound(survival, margins, np.ones(2), table_limits(fit, times), n_events)
        means = areas(fit, times)[:, 0]
        margins = z * np.sqrt(fit.unrestricted.area_variance(at))
        longest = np.minimum(at, [fit.first_time_at(curve, 0.0) for curve in fit.survival])
        longest -= fit.origin
        mean_limits = _normal_if_sound(means, margins, longest, area_limits(fit, times), n_events)
        return [_difference(survival, limits, first), _difference(means, mean_limits, first)]

    def _effects(self, rows: Sample, first: int, notes: list[str]) -> list[Estimate]:
        effects = [self._ratio(rows, first, notes)]
        if self.at is not None:
            effects += self._differences(rows, first, self.at, notes)
        return effects

    def _by_cluster(self, rows: Sample, first: int, notes: list[str]) -> list[Estimate]:
        """Return the same estimates, with the limits of the cluster jackknife."""

        def log_ratio(some: Sample, notes: list[str]) -> Floats:
            with np.errstate(divide="ignore"):
                return np.log([self._ratio(some, first, notes)[0]])

        def differences_at(some: Sample, notes: list[str]) -> Floats:
            assert self.at is not None
            return np.array([x[0] for x in self._differences(some, first, self.at, notes)])

        # A stratum that compares nothing adds no degrees of freedom to the ratio.
        estimates = [(log_ratio, compare(rows, self.window).rows)]
        estimates += [(differences_at, rows)] * (self.at is not None)
        values = np.concatenate([estimate(some, notes) for estimate, some in estimates])
        margins = np.full(len(values), np.nan)
        if any(is_lone := lone_clusters(estimates[0][1])):
            notes.append(
                f"There are no intervals, since {named(rows.labels, is_lone)} is one cluster."
            )
        else:
            errors, degrees = np.hstack(
                [jackknife(some, partial(estimate, notes=[])) for estimate, some in estimates]
            )
            margins = np.where(
                errors > 1e-12, stdtrit(degrees, 1 - self.alpha / 2) * errors, np.nan
            )
            if (np.isfinite(values) & np.isnan(margins)).any():
                notes.append(
                    "An interval is missing because the clusters do not differ, or because without "
                    "one of them the effect has no finite estimate."
                )
        ratio, *differences = np.column_stack([values, values - margins, values + margins])
        span = (self.at or 0) - observe(rows, risk_table(replace(rows, strata=None))).start
        possible = (
            np.clip(x, -most, most) for x, most in zip(differences, (1, span), strict=False)
        )
        return [tuple(interval) for interval in (np.exp(ratio), *possible)]

    def of_pair(self, pair: Pair) -> Effects:
        notes: list[str] = []
        rows = in_mixed_strata(self.sample.among(np.sort(pair)))
        first = int(pair[0] > pair[1])
        effects = (self._effects if rows.clusters is None else self._by_cluster)(rows, first, notes)
        ratio, *differences = ((float(x), float(low), float(high)) for x, low, high in effects)
        return Effects(ratio, differences, notes)
