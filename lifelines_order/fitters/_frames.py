"""The frames and figures that one restricted curve and a fitter of several have in common."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from lifelines.exceptions import ApproximationWarning
from lifelines.utils import CensoringType

from .._core.arrays import Floats
from .._core.curves import with_start
from .._display.curves import plot_curves
from .._display.records import CurveFigure
from .._input.columns import read_column, read_numbers
from .._stored import PlainState
from .._warn import warn
from ..statistics._captions import caption

if TYPE_CHECKING:
    from ._group_curve import GroupCurve


def read_query_times(name: str, times: Any) -> Floats:
    return read_numbers(read_column(name, [times] if np.ndim(times) == 0 else times), True)


class CurveFrames(PlainState):
    """Frames are built when first read, and left out of pickles."""

    _censoring_type = CensoringType.RIGHT
    _unrestricted_name = "Kaplan-Meier"
    timeline: Floats

    def _members(self) -> Sequence["GroupCurve"]:
        """Return the curves, one per column."""
        raise NotImplementedError

    def _columns(self) -> pd.Index:
        raise NotImplementedError

    def _at_times(self, times: Any, label: Any) -> Any:
        raise NotImplementedError

    def _on_own_scale(self, survival: Any) -> Any:
        """Return what `predict` gives for this survival."""
        return survival

    def _legend_title(self) -> Any:
        return None

    def _given_labels(self) -> tuple[Hashable, ...]:
        return ()

    def _given_timeline(self) -> Floats | None:
        return None

    def _quantity(self, cumulative: bool) -> str:
        name = "Cumulative incidence" if cumulative else "Survival probability"
        start = self._members()[0].start_time_
        return name if start is None else f"{name},\ngiven survival to {start:g}"

    def _frame(self, columns: list[Floats], names: Any = None, times: Any = None) -> pd.DataFrame:
        index = pd.Index(self.timeline, name="timeline") if times is None else times
        names = self._columns() if names is None else names
        return pd.DataFrame(np.asarray(columns).T, index, names, copy=False)

    def _survival_frame(self, times: Floats) -> pd.DataFrame:
        members = self._members()
        curves = members[0]._set
        rows = curves.survival if len(members) > 1 else curves.survival[[members[0]._place]]
        values: Any = with_start(rows, 1.0).take(curves.places(times), axis=1)
        return self._frame(values, times=pd.Index(times, name="timeline"))

    def _unrestricted_frame(self) -> pd.DataFrame:
        return self._frame([curve._unrestricted_at(self.timeline) for curve in self._members()])

    def _interval_frame(self, cumulative: bool) -> pd.DataFrame:
        limits = [curve._limits_at(self.timeline) for curve in self._members()]
        return self._frame(
            [x for both in limits for x in ((1 - both[1], 1 - both[0]) if cumulative else both)],
            [name for curve in self._members() for name in curve._interval_names()],
        )

    @cached_property
    def cumulative_density_(self) -> pd.DataFrame:
        """The restricted cumulative incidence; with one cause, one minus the survival."""
        return 1 - self._survival_frame(self.timeline)

    @cached_property
    def confidence_interval_cumulative_density_(self) -> pd.DataFrame:
        """Pointwise intervals around `cumulative_density_`: lower, then upper."""
        return self._interval_frame(cumulative=True)

    def cumulative_density_at_times(self, times: Any, label: Any = None) -> Any:
        """Return `cumulative_density_` at these times, under the name `label`."""
        return 1 - self._at_times(times, label)

    def _predicted(self, times: Any, interpolate: bool = False) -> pd.DataFrame:
        points, curves = read_query_times("times", times), self._members()
        if not interpolate:
            return self._survival_frame(points).set_axis(points)
        warn("Approximating the steps by linear interpolation.", ApproximationWarning)
        lines = [np.interp(points, c.timeline, c._survival_at(c.timeline)) for c in curves]
        return self._frame(lines, times=points)

    def _plot(self, cumulative: bool, options: dict[str, Any]) -> Any:
        figure = CurveFigure(
            curves=[curve._view() for curve in self._members()],
            given_labels=self._given_labels(),
            cumulative=cumulative,
            quantity=self._quantity(cumulative),
            unrestricted_name=self._unrestricted_name,
            legend_title=self._legend_title(),
            rows=self.timeline,
            given_timeline=self._given_timeline(),
            caption=caption(options.pop("result", None)),
        )
        return plot_curves(figure, options)

    def plot_cumulative_density(self, **kwargs: Any) -> Any:
        """Draw `cumulative_density_`, with the options of ``plot_survival_function``.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> ax = fitter.plot_cumulative_density(ci_show=False)
        """
        return self._plot(True, kwargs)

    def _no_hazard(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: these estimates are probabilities."""
        raise NotImplementedError(
            "This is an estimate of survival or incidence, not of a hazard or density. Call "
            "survival_function_at_times, cumulative_density_at_times or plot. With one cause, "
            "-np.log(survival_function_) is the cumulative hazard."
        )

    hazard_at_times = cumulative_hazard_at_times = _no_hazard
    plot_hazard = plot_cumulative_hazard = plot_density = _no_hazard


class SurvivalFrames(CurveFrames):
    _estimate_name = _estimation_method = "survival_function_"

    @cached_property
    def survival_function_(self) -> pd.DataFrame:
        """The restricted survival curves."""
        return self._survival_frame(self.timeline)

    @cached_property
    def unrestricted_survival_function_(self) -> pd.DataFrame:
        """The Kaplan-Meier curves of the same data."""
        return self._unrestricted_frame()

    @cached_property
    def confidence_interval_(self) -> pd.DataFrame:
        """Pointwise intervals around the restricted curves: lower, then upper."""
        return self._interval_frame(cumulative=False)

    @property
    def confidence_interval_survival_function_(self) -> pd.DataFrame:
        """The same as `confidence_interval_`."""
        return self.confidence_interval_

    def survival_function_at_times(self, times: Any, label: Any = None) -> Any:
        """Return the restricted survival at these times, under the name `label`."""
        return self._at_times(times, label)

    def plot_survival_function(self, **kwargs: Any) -> Any:
        """Draw the restricted survival curves, each up to the end of its follow-up.

        Where curves coincide, their colours alternate along the line.

        Parameters
        ----------
        result : StatisticalResult, optional
            Print this test's name and p-value on the figure.
        at_risk_counts : bool, default False
            Add a table of the numbers at risk, which follows the axes' ticks.
        at_risk_count_from_start_of_period : bool, default False
            Count those with a time at or after each tick, as R and SAS do, and not only after it.
        show_unrestricted, show_medians, show_censors : bool, default False
            Add the Kaplan-Meier curves, guides to the medians, and censoring marks.
        ci_style : {"bands", "bars"}, optional
            By default bands, unless three or more of them would overlap.
        panels : bool, default False
            Give each group its own axes, with the others faint behind.
        **kwargs
            lifelines' and pandas' options, such as ``ax``, ``ci_show``, ``loc`` and ``title``.
            ``color``, ``linestyle`` and ``label`` take a list or dict with an entry per group.
            Others go to Matplotlib's lines.

        Returns
        -------
        matplotlib.axes.Axes, or with `panels` an array of them

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> ax = fitter.plot_survival_function(show_unrestricted=True, at_risk_counts=True)
        """
        return self._plot(False, kwargs)

    def plot(self, **kwargs: Any) -> Any:
        """Do the same as `plot_survival_function`."""
        return self.plot_survival_function(**kwargs)


_NO_SURVIVAL = (
    "One minus an incidence is no survival curve, since it counts those with a competing event as "
    "alive. Use cumulative_density_, predict, plot or summary_at. For survival free of every "
    "cause, fit StochasticOrderFitter."
)


class IncidenceFrames(CurveFrames):
    _estimate_name = _estimation_method = "cumulative_density_"
    _unrestricted_name = "Aalen-Johansen"
    event_of_interest: Hashable

    def _on_own_scale(self, survival: Any) -> Any:
        return 1 - survival

    def _quantity(self, cumulative: bool) -> str:
        cause, start = self.event_of_interest, self._members()[0].start_time_
        name = f"Cumulative incidence of {cause if isinstance(cause, str) else f'cause {cause}'}"
        return name if start is None else f"{name},\ngiven no event before {start:g}"

    @cached_property
    def unrestricted_cumulative_density_(self) -> pd.DataFrame:
        """The Aalen-Johansen curves of the same data."""
        return 1 - self._unrestricted_frame()

    @property
    def confidence_interval_(self) -> pd.DataFrame:
        """The same as `confidence_interval_cumulative_density_`."""
        return self.confidence_interval_cumulative_density_

    @cached_property
    def variance_(self) -> pd.DataFrame:
        """Aalen's variance at the restricted incidence; Greenwood's if there is only one cause."""
        members = self._members()
        curves = members[0]._set
        variance = (
            curves.survival**2 * curves.log_variance if curves.is_moved else curves.own.variance
        )
        return self._frame([curve._step(variance, 0.0, self.timeline) for curve in members])

    def plot(self, **kwargs: Any) -> Any:
        """Do the same as `plot_cumulative_density`."""
        return self.plot_cumulative_density(**kwargs)

    def _no_survival(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available under competing risks."""
        raise NotImplementedError(_NO_SURVIVAL)

    def _no_survival_attribute(self) -> NoReturn:
        """Not available under competing risks."""
        raise AttributeError(_NO_SURVIVAL)

    survival_function_at_times = plot_survival_function = percentile = _no_survival
    survival_function_ = median_survival_time_ = conditional_time_to_event_ = property(
        _no_survival_attribute
    )
