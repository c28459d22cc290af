"""One fit: its table, its curves with their limits and areas, its rows and its options."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from .._core import curves
from .._core.arrays import Flags, Floats, Ints, divide
from .._core.intervals.log_log import Limits, exact_at_ends, log_log_limits, restricted_limits
from .._core.intervals.ordered import Estimates, ordered_limits
from .._core.isotonic.poset import Poset
from .._core.unrestricted import AllCauses, UnrestrictedCurves
from .._input.columns import just_above
from .._input.sample import Sample
from .._tables.competing_risks import gray_table
from .._tables.group_rows import GroupRows, rows_by_group
from .._tables.observation import Gap, Observation, fewest_followed
from .._tables.risk_table import RiskTable
from ..order import Order

CI_METHODS = ("log-log", "ordered")
# In benchmarks/study/intervals.py an area's 95% limits cover 0.93 with ten, and 0.86 with five.
_FEWEST_FOR_AREA = 10


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.ones(top.shape), where=(bottom > 0) & (top > 0))


def _by_end(of_end: Callable[[float], Floats], ends: Floats) -> Floats:
    return np.column_stack([of_end(end) for end in ends])


def _weights(null_variance: Floats, subjects: Floats, is_known: Flags) -> Floats:
    """Return the reciprocal null variances or, before there are any, the sizes."""
    variance = np.where(null_variance > 0, null_variance, 1 / subjects)
    return divide(np.where(is_known, 1.0, 0.0), variance)


@dataclass(frozen=True, kw_only=True)
class Fit:
    """Arrays are indexed [group, event time]. An incidence is held as one minus itself."""

    own: UnrestrictedCurves
    survival: Floats
    groups: dict[int, GroupRows]  # by place
    known_until: Floats  # by group: the end of follow-up, or infinity once the curve is settled
    origin: float  # the start of observation
    above: Flags
    alpha: float
    order: Order | None = None  # among the groups that have rows
    event_of_interest: Hashable | None = None
    start_time: float | None = None  # with late entry, the time to which survival is assumed
    gaps: tuple[Gap, ...] = ()
    bin_edges: Floats | None = None
    every_time: Floats = field(default_factory=lambda: np.zeros(1))  # of the data and `timeline`
    timeline: Floats | None = None  # if the user gave one
    ci_method: str = "log-log"
    ci_labels: list[str] | None = None
    n_jobs: int | None = None
    log_likelihood: float | None = None
    hazards: Floats | None = None  # under the hazard order
    density_ratio: Floats | None = None

    @classmethod
    def unrestricted(
        cls,
        sample: Sample,
        table: RiskTable,
        seen: Observation,
        alpha: float,
        unbinned: Sample | None = None,
    ) -> Self:
        """Return each group's own curve, from the start on."""
        table = table.take(slice(seen.first_column, None))
        one_cause = gray_table(table)
        all_causes = None
        if table.competing is not None:
            all_causes = AllCauses(table.times, table.at_risk, table.events, table.competing)
        own = UnrestrictedCurves(one_cause.times, one_cause.at_risk, one_cause.events, all_causes)
        groups = list(rows_by_group(sample, unbinned))
        is_settled = ((table.at_risk == table.events) & (table.events > 0)).any(axis=1)
        return cls(
            own=own,
            survival=own.survival,
            groups=dict(enumerate(groups)),
            known_until=np.where(is_settled, np.inf, [rows.follow_up for rows in groups]),
            origin=seen.start,
            start_time=seen.start or None,
            gaps=tuple(seen.gaps),
            above=np.zeros((len(groups),) * 2, np.bool_),
            alpha=alpha,
            event_of_interest=sample.event_of_interest,
        )

    def to_state(self) -> dict[str, Any]:
        """Return the fit in arrays and built-in types, for a pickle."""
        own = self.own
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "own": (own.times, own.at_risk, own.events, own.all_causes and tuple(own.all_causes)),
            "groups": {place: tuple(rows) for place, rows in self.groups.items()},
            "gaps": list(map(tuple, self.gaps)),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        times, at_risk, events, all_causes = state["own"]
        own = UnrestrictedCurves(times, at_risk, events, all_causes and AllCauses(*all_causes))
        groups = {place: GroupRows(*rows) for place, rows in state["groups"].items()}
        gaps = tuple(Gap(*gap) for gap in state.get("gaps", ()))
        return cls(**{**state, "own": own, "groups": groups, "gaps": gaps})

    def places(self, times: Floats) -> Ints:
        """Return how many event times have passed by each time."""
        steps = self.own.times
        bounds = just_above(times)
        if len(times) > max(len(steps) // 2, 1000) and (bounds[1:] >= bounds[:-1]).all():
            # A stable sort merges two sorted runs in linear time, and so beats bisection.
            merged = np.argsort(np.concatenate([steps, bounds]), kind="stable")
            return np.flatnonzero(merged >= len(steps)) - np.arange(len(times))
        return np.searchsorted(steps, bounds, "right")

    def read(self, values: Floats, first: float, times: Floats) -> Floats:
        """Return step functions that start at `first`, at these times."""
        return np.asarray(curves.with_start(values, first).take(self.places(times), axis=-1))

    def first_time_at(self, values: Floats, levels: Any) -> Any:
        """Return when a falling curve is first at or below each level, or infinity."""
        return np.append(self.own.times, np.inf)[curves.first_reaching(values, levels)]

    @cached_property
    def is_moved(self) -> bool:
        """Whether the order binds anywhere."""
        return not np.allclose(self.survival, self.own.survival, rtol=0, atol=1e-12)

    @cached_property
    def _greenwood(self) -> Floats:
        return curves.greenwood(self.own.at_risk, curves.hazards_from_survival(self.survival))

    @cached_property
    def log_variance(self) -> Floats:
        """Greenwood's sum over the restricted hazards, scaled to Aalen's for an incidence."""
        own = self.own
        if own.all_causes is None:
            return self._greenwood
        return self._greenwood * _ratio(own.variance, own.survival**2 * own.greenwood)

    @cached_property
    def limits(self) -> Limits:
        if self.ci_method == "ordered":
            return self._ordered_limits()
        if not self.is_moved:
            return log_log_limits(self.survival, self.log_variance, self.alpha, pooled=False)
        poset = Poset(self.above)
        at_risk = self.own.at_risk
        return restricted_limits(self.survival, self.log_variance, at_risk, poset, self.alpha)

    def limits_at(self, group: int, times: Floats) -> Limits:
        lower, upper = (self.read(side[group], 1.0, times) for side in self.limits)
        if self.ci_method == "ordered" and len(self.own.times):
            # Having seen no event yet is no proof that there is no risk.
            lower[(self.places(times) == 0) & (times > self.origin)] = self.limits.lower[group, 0]
        return Limits(lower, upper)

    @cached_property
    def _null_variance(self) -> Floats:
        return curves.null_variance(self.own.at_risk, self.own.events)

    def _ordered_limits(self) -> Limits:
        own, subjects = self.own, self.own.subjects
        is_known = ~curves.is_past_follow_up(own.at_risk) & np.isfinite(subjects)
        weights = _weights(self._null_variance, subjects, is_known)
        estimates = Estimates(
            own.survival, own.variance, weights, np.where(is_known, self._subjects(own.times), 0.0)
        )
        lower, upper = ordered_limits(estimates, Poset(self.above), self.alpha, self.n_jobs)
        return Limits(
            np.minimum(np.minimum.accumulate(lower, axis=1), self.survival),
            np.maximum(np.minimum.accumulate(upper, axis=1), self.survival),
        )

    def _subjects(self, times: Floats) -> Floats:
        """Return how many subjects each curve rests on; while it is 1, the fewest so far."""
        subjects = self.read(self.own.subjects, np.inf, times)
        is_whole = self.read(self.own.survival, 1.0, times) == 1
        for place, rows in self.groups.items():
            fewest = fewest_followed(rows, self.origin, times[is_whole[place]])
            subjects[place, is_whole[place]] = np.minimum(subjects[place, is_whole[place]], fewest)
        return subjects

    def table_limits(self, times: Floats) -> Limits:
        """Return the limits for a table, which unlike the frames' never lack width."""
        limits = Limits(*np.stack([self.limits_at(group, times) for group in self.groups], axis=1))
        subjects = np.where(times > self.origin, self._subjects(times), np.inf)
        return exact_at_ends(limits, subjects, self.alpha)

    def areas(self, ends: Floats) -> tuple[Floats, Limits]:
        """Return each restricted curve's area up to each end, and its limits.

        Once a curve has reached 0 they stay as they are, unless it rests on a single subject.
        """
        areas, (lower, upper) = self._areas(ends)
        for group, curve in enumerate(self.survival):
            last = np.atleast_1d(self.first_time_at(curve, 0.0))
            if (is_past := ends >= last).any() and self._subjects(last)[group] > 1:
                final = self._areas(last)[1]
                lower[group, is_past] = np.minimum(final.lower[group], areas[group, is_past])
                upper[group, is_past] = np.maximum(final.upper[group], areas[group, is_past])
        return areas, Limits(lower, upper)

    def has_rough_area(self, ends: Floats) -> Flags:
        """Return which groups need `area_caution`. Until a curve falls, its limits are exact."""
        sizes = np.array([rows.weights.sum() for rows in self.groups.values()])
        has_fallen = self.read(self.survival, 1.0, ends).min(axis=1) < 1
        return np.asarray(has_fallen & (sizes < _FEWEST_FOR_AREA))

    @property
    def area_caution(self) -> str:
        area = "restricted mean" if self.event_of_interest is None else "time lost"
        return (
            f"The limits of the {area} can be too narrow for a group of under {_FEWEST_FOR_AREA} "
            "subjects."
        )

    def _areas(self, ends: Floats) -> tuple[Floats, Limits]:
        """The limits are those of the area's share of the time since `origin`, which like a
        survival lies between 0 and 1.
        """
        own = self.own
        spans = np.maximum(ends - self.origin, 0.0)
        areas = _by_end(partial(curves.area_under, self.survival, own.times), ends)
        if len(own.times) == 0:
            lower, upper = np.ones((2, *areas.shape))
        elif self.ci_method == "ordered":
            lower, upper = self._ordered_area_limits(ends, spans)
        else:
            variance = _by_end(
                partial(curves.area_variance, self.survival, self._greenwood, own.times), ends
            )
            own_variance = _by_end(own.area_variance, ends)
            if own.all_causes is not None:
                variance *= _ratio(own_variance, _by_end(own.greenwood_area_variance, ends))
            # A group that had all its events at once, as a group of one does, shows no spread.
            variance[(own_variance == 0) & (_by_end(own.area, ends) < ends)] = 0.0
            shares = self._shares(areas, spans)
            log_variance = divide(variance, (shares * spans) ** 2)
            lower, upper = log_log_limits(shares, log_variance, self.alpha, self.is_moved)
        lower, upper = exact_at_ends(Limits(lower, upper), self._subjects(ends), self.alpha)
        start = ends - spans
        return areas, Limits(
            np.minimum(start + spans * lower, areas), np.maximum(start + spans * upper, areas)
        )

    def _shares(self, areas: Floats, spans: Floats) -> Floats:
        shares = np.divide(areas - self.origin, spans, out=np.ones(areas.shape), where=spans > 0)
        return np.clip(shares, 0.0, 1.0)

    def _ordered_area_limits(self, ends: Floats, spans: Floats) -> Limits:
        own = self.own
        pooled = curves.kaplan_meier(own.at_risk.sum(axis=0), own.events.sum(axis=0))
        null_variance = _by_end(
            partial(curves.area_variance, pooled, self._null_variance, own.times), ends
        )
        subjects = self.own.subjects[:, np.maximum(self.places(ends) - 1, 0)]
        is_known = (just_above(self.known_until)[:, None] >= ends) & np.isfinite(subjects)
        estimates = Estimates(
            self._shares(_by_end(own.area, ends), spans),
            divide(_by_end(own.area_variance, ends), spans**2),
            _weights(null_variance, subjects, is_known),
            np.where(is_known, np.minimum(subjects, self._subjects(ends)), 0.0),
        )
        return ordered_limits(estimates, Poset(self.above), self.alpha, self.n_jobs)

    def is_settled_above_zero(self, group: int) -> bool:
        """Say whether nobody is left and yet the curve is not 0, as after a competing event."""
        return bool(self.known_until[group] == np.inf and self.own.survival[group, -1:].all())

    def is_known(self, group: int, times: Floats) -> Flags:
        """Flag the times up to which the curve rests on the group's own data."""
        rows = self.groups[group]
        # A settled curve that the order holds elsewhere can still move with its neighbours.
        is_final = self.read(self.survival[group], 1.0, rows.durations[-1:])[0] == 0
        is_settled = is_final or self.is_settled_above_zero(group)
        # With bins the last step can come after the last time. Until then the curve is out of date.
        has_stepped = just_above(times) >= rows.durations[-1]
        return np.asarray((times <= just_above(rows.follow_up)) | (is_settled & has_stepped))
