"""The one object that holds a fit's curves, or some of them, and gives their frames and figures."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from lifelines.exceptions import ApproximationWarning

from .._core.arrays import Floats
from .._core.curves import with_start
from .._display.curves import plot_curves
from .._display.records import CurveFigure, CurveView
from .._input.columns import just_above, read_column, read_numbers
from .._input.options import read_number
from .._tables.curve_set import CurveSet
from .._tables.group_rows import GroupRows
from .._warn import warn
from ..statistics._captions import caption


class Group(NamedTuple):
    label: Hashable
    place: int  # in the set of curves
    rows: GroupRows


@dataclass(frozen=True, kw_only=True)
class Curves:
    """Values are on the survival scale, which an incidence is one minus, unless `cumulative`."""

    set: CurveSet
    groups: Sequence[Group]
    columns: pd.Index
    timeline: Floats  # that indexes the frames
    every_time: Floats  # those, and each time in the data
    start_time: float | None
    ci_labels: list[str] | None
    event_of_interest: Hashable | None

    @property
    def is_incidence(self) -> bool:
        return self.event_of_interest is not None

    def frame(self, rows: Any, times: Any = None, columns: Any = None) -> pd.DataFrame:
        index = pd.Index(self.timeline, name="timeline") if times is None else times
        names = self.columns if columns is None else columns
        return pd.DataFrame(np.asarray(rows).T, index, names, copy=False)

    def steps(self, values: Floats, first: float, times: Floats) -> Floats:
        """Return our groups' rows of a step function that starts at `first`, at these times."""
        own = values if len(self.groups) == len(values) else values[[x.place for x in self.groups]]
        return np.asarray(with_start(own, first).take(self.set.places(times), axis=1))

    def _step(self, values: Floats, group: Group, times: Floats) -> Floats:
        return with_start(values[group.place], 1.0)[self.set.places(times)]

    def survival(self) -> pd.DataFrame:
        return self.frame(self.steps(self.set.survival, 1.0, self.timeline))

    def unrestricted(self) -> pd.DataFrame:
        return self.frame(self.steps(self.set.own.survival, 1.0, self.timeline))

    def variance(self) -> pd.DataFrame:
        curves = self.set
        values = (
            curves.survival**2 * curves.log_variance if curves.is_moved else curves.own.variance
        )
        return self.frame(self.steps(values, 0.0, self.timeline))

    def _interval_names(self, group: Group) -> list[str]:
        ends = self.ci_labels or [f"{end}_{1 - self.set.alpha:g}" for end in ("lower", "upper")]
        return [f"{group.label!s}_{end}" for end in ends]

    def intervals(self, cumulative: bool) -> pd.DataFrame:
        limits = [self.set.limits_at(group.place, self.timeline) for group in self.groups]
        return self.frame(
            [x for both in limits for x in ((1 - both[1], 1 - both[0]) if cumulative else both)],
            columns=[name for group in self.groups for name in self._interval_names(group)],
        )

    def at_times(self, times: Any, cumulative: bool, interpolate: bool = False) -> pd.DataFrame:
        points = read_numbers(read_column("times", [times] if np.ndim(times) == 0 else times), True)
        if interpolate:
            warn("Approximating the steps by linear interpolation.", ApproximationWarning)
            corners = self.steps(self.set.survival, 1.0, self.every_time)
            values = np.array([np.interp(points, self.every_time, row) for row in corners])
        else:
            values = self.steps(self.set.survival, 1.0, points)
        return self.frame(1 - values if cumulative else values, points)

    def first_time_at(self, group: Group, level: Any) -> Any:
        return self.set.first_time_at(self.set.survival[group.place], level)

    def percentiles(self, p: Any, warn_of_bounds: bool = True) -> list[float]:
        """Return each group's first time with survival at or below `p`, or infinity."""
        if not 0 <= (level := read_number("p", p)) <= 1:
            raise ValueError(f"p must lie between 0 and 1, not {p!r}.")
        times = [0.0 if level == 1 else float(self.first_time_at(x, level)) for x in self.groups]
        bounds = [
            f"{group.label!r} reaches {level:g} at {time:g}, but its follow-up ends at "
            f"{group.rows.follow_up:g}"
            for group, time in zip(self.groups, times, strict=True)
            if group.rows.is_past_follow_up(time)
        ]
        if bounds and warn_of_bounds:
            warn(
                f"The curve of {'; that of '.join(bounds)}. Only the order brings it down, so that "
                "time is an upper bound and no estimate. Report it with '<='."
            )
        return times

    def median_remaining(self) -> pd.DataFrame:
        halves = zip(
            self.groups, self.steps(self.set.survival, 1.0, self.timeline) / 2, strict=True
        )
        times = np.array([self.first_time_at(group, half) for group, half in halves])
        return self.frame(np.maximum(times - self.timeline, 0.0))

    def _is_settled_above_zero(self, group: Group) -> bool:
        """Say whether nobody is left and yet the curve is not 0, as after a competing event."""
        is_settled = self.set.known_until[group.place] == np.inf
        return bool(is_settled and self.set.own.survival[group.place, -1:].all())

    def _is_known(self, group: Group, times: Floats) -> np.ndarray:
        """Flag the times up to which the curve rests on the group's own data."""
        last = np.array([group.rows.follow_up])
        # A settled curve that the order holds elsewhere can still move with its neighbours.
        is_final = self._step(self.set.survival, group, last)[0] == 0
        return np.asarray(
            (times <= just_above(last)) | is_final | self._is_settled_above_zero(group)
        )

    def summary_at(self, ends: Floats) -> pd.DataFrame:
        uncensored = np.array([group.rows.uncensored(ends) for group in self.groups])
        area, area_limits = self.set.areas(ends, uncensored)
        areas = np.array([area, *area_limits])
        limits = self.set.table_limits(ends, uncensored)
        values = np.array([self.steps(self.set.survival, 1.0, ends), *limits])
        is_known = np.array([self._is_known(group, ends) for group in self.groups])
        areas[:, ~is_known] = np.nan
        values[:, ~is_known & (values[0] > 0)] = np.nan
        curve, mean = "survival", "restricted_mean"
        if self.is_incidence:
            curve, mean = "incidence", "time_lost"
            values, areas = 1 - values[[0, 2, 1]], ends - areas[[0, 2, 1]]

        names = [curve, "lower", "upper", mean, f"{mean}_lower", f"{mean}_upper"]
        index = pd.MultiIndex.from_arrays(
            [self.columns.repeat(len(ends)), np.tile(ends, len(self.groups))],
            names=["group", "time"],
        )
        table = pd.DataFrame(np.vstack([values, areas]).reshape(6, -1).T, index, names)
        at_risk = np.concatenate([group.rows.at_risk(ends, True) for group in self.groups])
        table.insert(0, "at_risk", at_risk if (at_risk % 1).any() else at_risk.astype(np.int64))
        return table

    def _view(self, group: Group) -> CurveView:
        rows, median = group.rows, float(self.first_time_at(group, 0.5))
        runs_on = self.is_incidence and self._is_settled_above_zero(group)
        end = float(self.every_time[-1]) if runs_on else rows.follow_up
        return CurveView(
            group=group.label,
            step_times=self.set.own.times,
            start=self.set.origin,
            end=end,
            survival_at=partial(self._step, self.set.survival, group),
            unrestricted_at=partial(self._step, self.set.own.survival, group),
            limits_at=partial(self.set.limits_at, group.place),
            limit_names=self._interval_names(group),
            censor_times=rows.durations[~rows.has_any_event],
            counts=rows.counts,
            is_weighted=bool((rows.weights % 1).any()),
            median=median if median <= just_above(end) else None,
        )

    def _axis_label(self, cumulative: bool) -> str:
        name, condition = (
            "Cumulative incidence" if cumulative else "Survival probability",
            "survival to",
        )
        if self.is_incidence:
            cause, condition = self.event_of_interest, "no event before"
            name += f" of {cause if isinstance(cause, str) else f'cause {cause}'}"
        return (
            name if self.start_time is None else f"{name},\ngiven {condition} {self.start_time:g}"
        )

    def plot(self, cumulative: bool, options: dict[str, Any], **of_fitter: Any) -> Any:
        figure = CurveFigure(
            curves=list(map(self._view, self.groups)),
            cumulative=cumulative,
            quantity=self._axis_label(cumulative),
            unrestricted_name="Aalen-Johansen" if self.is_incidence else "Kaplan-Meier",
            rows=self.timeline,
            caption=caption(options.pop("result", None)),
            **of_fitter,
        )
        return plot_curves(figure, options)


# For the members that lifelines' classes have, but that would mislead here.


def no_hazard(*args: Any, **kwargs: Any) -> NoReturn:
    """Not available: these estimates are probabilities."""
    raise NotImplementedError(
        "This is an estimate of survival or incidence, not of a hazard or density. Call "
        "survival_function_at_times, cumulative_density_at_times or plot. With one cause, "
        "-np.log(survival_function_) is the cumulative hazard."
    )


_NO_SURVIVAL = (
    "One minus an incidence is no survival curve, since it counts those with a competing event as "
    "alive. Use cumulative_density_, predict, plot or summary_at. For survival free of every "
    "cause, fit StochasticOrderFitter."
)


def no_survival(*args: Any, **kwargs: Any) -> NoReturn:
    """Not available under competing risks."""
    raise NotImplementedError(_NO_SURVIVAL)


def no_survival_attribute(owner: Any) -> NoReturn:
    """Not available under competing risks."""
    raise AttributeError(_NO_SURVIVAL)
