"""One group's share of a fit: its rows, and its place in the set of curves."""

from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.curves import with_start
from .._core.intervals.log_log import Limits
from .._display.records import CurveView
from .._display.style import figure_text
from .._input.columns import just_above
from .._tables.curve_table import count_at_risk
from ._curve_set import CurveSet
from ._frames import CurveFrames


class GroupRows(NamedTuple):
    durations: Floats
    event_observed: np.ndarray
    weights: Floats
    entry: Floats | None
    competing: np.ndarray | None


class _FigureLabel(str):
    """Equals the curve's column name, but is escaped where lifelines formats it for a figure."""

    __slots__ = ()

    def __str__(self) -> str:
        return figure_text(str.__str__(self))

    def rjust(self, width: Any, fillchar: str = " ", /) -> str:
        # The at-risk table passes this through str.format.
        return str(self).rjust(width, fillchar).replace("{", "{{").replace("}", "}}")


class GroupCurve(CurveFrames):
    _set: CurveSet
    _place: int
    _group: Hashable
    _ci_labels: list[str] | None
    _competing: np.ndarray | None = None
    alpha: float
    start_time_: float | None
    durations: Floats
    event_observed: np.ndarray
    weights: Floats
    entry: Floats | None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(f"Get an {type(self).__name__} from a fitted fitter, as fitter[label].")

    @classmethod
    def _new(
        cls,
        curves: CurveSet,
        place: int,
        rows: GroupRows,
        *,
        group: Hashable,
        timeline: Floats,
        start_time: float | None,
        ci_labels: list[str] | None,
    ) -> Self:
        curve = object.__new__(cls)
        curve._set, curve._place, curve._group, curve._ci_labels = curves, place, group, ci_labels
        curve.durations, curve.event_observed, curve.weights, curve.entry, curve._competing = rows
        curve.alpha, curve.start_time_, curve.timeline = curves.alpha, start_time, timeline
        return curve

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_set": self._set.to_state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _set=CurveSet.from_state(state["_set"]))

    @property
    def label(self) -> str:
        """The group's label as text."""
        return str(self._group)

    @property
    def _label(self) -> str:
        return _FigureLabel(self._columns()[0])

    def _columns(self) -> pd.Index:
        # lifelines' restricted mean would take a column named "index" for the times.
        return pd.Index(["index " if self.label == "index" else self.label])

    def _members(self) -> list[Self]:
        return [self]

    def _step(self, values: Floats, first: float, times: Floats) -> Floats:
        return with_start(values[self._place], first)[self._set.places(times)]

    def _survival_at(self, times: Floats) -> Floats:
        return self._step(self._set.survival, 1.0, times)

    def _unrestricted_at(self, times: Floats) -> Floats:
        return self._step(self._set.own.survival, 1.0, times)

    def _limits_at(self, times: Floats) -> Limits:
        return self._set.limits_at(self._place, times)

    def _interval_names(self) -> list[str]:
        ends = self._ci_labels or [f"{end}_{1 - self.alpha:g}" for end in ("lower", "upper")]
        return [f"{self.label}_{end}" for end in ends]

    def _first_time_at(self, level: Any) -> Any:
        return self._set.first_time_at(self._set.survival[self._place], level)

    def _is_past_follow_up(self, time: float) -> bool:
        return bool(just_above(self.follow_up_) < time < np.inf)

    def _at_risk(self, times: Floats, from_start: bool) -> Floats:
        return count_at_risk(self.durations, self.entry, self.weights, times, from_start)

    @property
    def _has_left(self) -> np.ndarray:
        """Flag the rows that end in an event of any cause."""
        observed = self.event_observed == 1
        return observed if self._competing is None else observed | self._competing

    @property
    def _drawn_until(self) -> float:
        return self.follow_up_

    def _view(self) -> CurveView:
        median = float(self._first_time_at(0.5))
        return CurveView(
            group=self._group,
            step_times=self._set.own.times,
            start=self._set.origin,
            end=self._drawn_until,
            survival_at=self._survival_at,
            unrestricted_at=self._unrestricted_at,
            limits_at=self._limits_at,
            limit_names=self._interval_names(),
            censor_times=self.durations[~self._has_left],
            at_risk=partial(count_at_risk, self.durations, self.entry, self.weights),
            is_weighted=bool((self.weights % 1).any()),
            median=median if median <= just_above(self._drawn_until) else None,
        )

    @cached_property
    def event_table(self) -> pd.DataFrame:
        """The group's counts by time, in lifelines' form."""
        entry = np.zeros(len(self.durations)) if self.entry is None else self.entry
        times = np.union1d(self.durations, entry)

        def count(at: Floats, weights: Floats) -> Floats:
            return np.bincount(np.searchsorted(times, at), weights, len(times)).astype(np.float64)

        observed = count(self.durations, self.weights * self._has_left)
        censored = count(self.durations, self.weights * ~self._has_left)
        removed, entrance = observed + censored, count(entry, self.weights)
        of_cause = self.weights * self.event_observed
        table = pd.DataFrame(
            {
                "removed": removed,
                "observed": observed,
                **{name: count(self.durations, of_cause) for name in self._cause_columns()},
                "censored": censored,
                "entrance": entrance,
                "at_risk": np.cumsum(entrance - removed) + removed,
            },
            pd.Index(times, name="event_at"),
        )
        return table if (self.weights % 1).any() else table.astype(np.int64)

    def _cause_columns(self) -> list[str]:
        return []

    @property
    def follow_up_(self) -> float:
        """The group's last time. Past it the curve is only carried forward."""
        return float(self.durations[-1])

    def predict(self, times: Any, interpolate: bool = False) -> Any:
        """Return the restricted curve: a number for one time, or a Series."""
        values = self._on_own_scale(self._predicted(times, interpolate)).iloc[:, 0]
        return float(values.iloc[0]) if np.ndim(times) == 0 else values

    def _at_times(self, times: Any, label: Any) -> pd.Series:
        return self._predicted(times).iloc[:, 0].rename(self.label if label is None else label)

    def _no_refit(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: one group cannot be fitted apart from the others."""
        raise NotImplementedError(
            f"An {type(self).__name__} depends on all the groups, so it cannot be fitted alone. "
            "Call fit on the fitter that it came from, or use lifelines for an unrestricted curve."
        )

    fit = fit_right_censoring = fit_left_censoring = fit_interval_censoring = _no_refit

    def __repr__(self) -> str:
        return (
            f'<lifelines_order.{type(self).__name__}:"{self.label}", fitted with '
            f"{self.weights.sum():g} total observations, {self.weights[~self._has_left].sum():g} "
            "right-censored observations>"
        )
