"""One group's restricted curve, in the form that lifelines' helpers expect."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.fitters import UnivariateFitter
from lifelines.plotting import loglogs_plot

from .._core.arrays import Floats
from .._core.curves import snap_to_round_levels
from .._core.own_curves import OwnCurves
from .._display import Axes
from .._display.style import legend_label
from .._input.options import read_number
from .._lifelines import FIXED_TIME_TEST, ONE_CURVE_HELPERS, calling_helper
from .._warn import warn
from ._curve_set import CurveSet
from ._frames import IncidenceFrames, SurvivalFrames
from ._group_curve import GroupCurve

__all__ = ["IncidenceCurve", "OrderedCurve"]


def _read_level(p: Any) -> float:
    if not 0 <= read_number("p", p) <= 1:
        raise ValueError(f"p must lie between 0 and 1, not {p!r}.")
    return float(p)


def _warn_of_bounds(curves: Sequence["OrderedCurve"], level: float) -> None:
    bounds = [
        f"{curve._group!r} reaches {level:g} at {time:g}, but its follow-up ends at "
        f"{curve.follow_up_:g}"
        for curve in curves
        if curve._is_past_follow_up(time := curve._percentile(level))
    ]
    if bounds:
        warn(
            f"The curve of {'; that of '.join(bounds)}. Only the order brings it down, so that "
            "time is an upper bound and no estimate. Report it with '<='."
        )


def _from_format_0_1(state: dict[str, Any]) -> dict[str, Any]:
    """Make a set of one from a curve that held its own arrays."""
    state = dict(state)
    times, entry = state.pop("_times"), state["entry"]
    survival, at_risk, events = (state.pop(x)[None] for x in ("_survival", "_at_risk", "_events"))
    has_died_out = ((at_risk == events) & (events > 0)).any()
    alone = CurveSet(
        own=OwnCurves(times, at_risk, events, None),
        survival=snap_to_round_levels(survival.copy()),
        above=np.zeros((1, 1), np.bool_),
        known_until=np.array([np.inf if has_died_out else state["durations"][-1]]),
        origin=0.0 if entry is None else float(entry.min()),
        alpha=state["alpha"],
        ci_method="log-log",
        n_jobs=None,
    )
    return {**state, "_set": alone.to_state(), "_place": 0}


class OrderedCurve(SurvivalFrames, GroupCurve, KaplanMeierFitter):
    """One group's order-restricted curve. It goes wherever a fitted Kaplan-Meier goes.

    Get one from a fitter, as ``fitter[label]`` or by iterating. Its frames hold every step of the
    curve as well as any `timeline` given to ``fit``, because lifelines integrates over their rows.

    lifelines' ``restricted_mean_survival_time(return_variance=True)`` gives the variance of the
    lifetime, not of the estimate. For an interval, call the fitter's ``summary_at``.

    Attributes
    ----------
    survival_function_, cumulative_density_, confidence_interval_ : pandas.DataFrame
        As in ``KaplanMeierFitter``, for the restricted curve.
    unrestricted_survival_function_ : pandas.DataFrame
        The group's Kaplan-Meier curve.
    median_survival_time_, follow_up_ : float
        The restricted median, and the group's last time.
    event_table : pandas.DataFrame
        The group's own counts.

    Examples
    --------
    >>> from lifelines.utils import restricted_mean_survival_time
    >>> from lifelines_order import StochasticOrderFitter
    >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
    >>> float(restricted_mean_survival_time(fitter["a"], t=4))
    3.0
    """

    _class_name = "OrderedCurve"

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state if "_set" in state else _from_format_0_1(state))

    @property
    def _cumulative_sq_(self) -> pd.Series:
        if helper := calling_helper(FIXED_TIME_TEST):
            first, second = (helper.f_locals.get(name) for name in ("fitterA", "fitterB"))
            if (
                first is self
                and isinstance(second, OrderedCurve)
                and np.array_equal(second._set.own.times, self._set.own.times)
            ):
                warn(
                    "These two curves were fitted together under an order, so they are not "
                    "independent and this p-value is not valid. Use pairwise_order_test, whose at= "
                    "gives the difference in survival with its interval."
                )
        return self._frame([self._step(self._set.log_variance, 0.0, self.timeline)]).iloc[:, 0]

    @property
    def median_survival_time_(self) -> float:
        """The first time at which the restricted curve is at or below one half, or infinity."""
        return self.percentile(0.5)

    _median = median_survival_time_

    def percentile(self, p: float) -> float:
        """Return the first time at which survival is at or below `p`, or infinity.

        A time past `follow_up_` is only an upper bound, and draws a warning.
        """
        _warn_of_bounds([self], level := _read_level(p))
        return self._percentile(level)

    def _percentile(self, level: float) -> float:
        return 0.0 if level == 1 else float(self._first_time_at(level))

    @property
    def conditional_time_to_event_(self) -> pd.DataFrame:
        """The median time that remains, given survival up to each time."""
        name = f"{self.label} - Conditional median duration remaining to event"
        return self._frame([self._median_remaining(self.timeline)], [name])

    def _median_remaining(self, times: Floats) -> Floats:
        remaining = self._first_time_at(self._survival_at(times) / 2) - times
        return np.asarray(np.maximum(remaining, 0.0))

    def plot_loglogs(self, *args: Any, **kwargs: Any) -> Axes:
        """Draw log(-log(survival)) against log(time), with lifelines' options."""
        kwargs.setdefault("label", legend_label(self.label))
        with np.errstate(divide="ignore"):
            ax: Axes = loglogs_plot(self, *args, y=self._columns()[0], **kwargs)
        return ax


class IncidenceCurve(IncidenceFrames, GroupCurve, UnivariateFitter):
    """One group's order-restricted cumulative incidence, as from an Aalen-Johansen fit.

    Get one from an `IncidenceOrderFitter`, as ``fitter[label]`` or by iterating.

    Attributes
    ----------
    cumulative_density_, confidence_interval_, variance_ : pandas.DataFrame
        For the restricted curve.
    unrestricted_cumulative_density_ : pandas.DataFrame
        The group's Aalen-Johansen curve.
    follow_up_ : float
        The group's last time.
    event_table : pandas.DataFrame
        The group's own counts of real subjects.

    Examples
    --------
    >>> from lifelines_order import IncidenceOrderFitter
    >>> fitter = IncidenceOrderFitter(["a", "b"])
    >>> fitter.fit([2, 5, 1, 3], [2, 1, 1, 0], 1, groups=list("aabb"))["b"].predict(2)
    0.5
    """

    _class_name = "IncidenceCurve"
    event_of_interest: Hashable

    def _cause_columns(self) -> list[str]:
        return [f"observed_{self.event_of_interest}"]

    @property
    def _drawn_until(self) -> float:
        curves = self._set
        is_settled = curves.known_until[self._place] == np.inf
        can_run_on = is_settled and curves.own.survival[self._place, -1:].all()
        return float(self.timeline[-1]) if can_run_on else self.follow_up_

    def predict(self, times: Any, interpolate: bool = False) -> Any:
        """Return the restricted incidence: a number for one time, or a Series."""
        if helper := calling_helper(*ONE_CURVE_HELPERS):
            raise TypeError(
                f"{helper.f_code.co_name} would take this incidence for a survival curve. Use the "
                "fitter's summary_at, or pairwise_order_test with event_of_interest and at."
            )
        return super().predict(times, interpolate)
