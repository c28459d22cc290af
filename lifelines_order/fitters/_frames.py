"""What one restricted curve and a fitter of several have in common."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from lifelines.exceptions import ApproximationWarning
from lifelines.utils import CensoringType

from .._core.arrays import Floats
from .._core.curves import with_start
from .._display import Axes
from .._display.curves import plot_curves
from .._input.columns import read_column, read_numbers
from .._warn import warn


def read_query_times(name: str, times: Any) -> Floats:
    return read_numbers(read_column(name, [times] if np.ndim(times) == 0 else times), True)


class RestrictedEstimate:
    """Frames are built when first read, and left out of pickles."""

    _estimate_name = _estimation_method = "survival_function_"
    _censoring_type = CensoringType.RIGHT
    timeline: Floats

    def _members(self) -> Sequence[Any]:
        """Return the curves, one per column."""
        raise NotImplementedError

    def _columns(self) -> pd.Index:
        raise NotImplementedError

    def _legend_title(self) -> Any:
        return None

    def _frame(self, columns: list[Floats], names: Any = None, times: Any = None) -> pd.DataFrame:
        index = pd.Index(self.timeline, name="timeline") if times is None else times
        names = self._columns() if names is None else names
        return pd.DataFrame(np.array(columns).T, index, names, copy=False)

    def _survival_frame(self, times: Floats) -> pd.DataFrame:
        curves = self._members()
        places = curves[0]._places(times)  # the curves share their times
        columns = [with_start(curve._survival, 1.0)[places] for curve in curves]
        return self._frame(columns, times=pd.Index(times, name="timeline"))

    @cached_property
    def survival_function_(self) -> pd.DataFrame:
        """The restricted survival curves."""
        return self._survival_frame(self.timeline)

    @cached_property
    def cumulative_density_(self) -> pd.DataFrame:
        """One minus the restricted survival curves."""
        return 1 - self.survival_function_

    @cached_property
    def unrestricted_survival_function_(self) -> pd.DataFrame:
        """The Kaplan-Meier curves of the same data."""
        return self._frame([curve._unrestricted_at(self.timeline) for curve in self._members()])

    @cached_property
    def confidence_interval_(self) -> pd.DataFrame:
        """Pointwise log-log intervals around the restricted curves: lower, then upper."""
        curves = self._members()
        return self._frame(
            [bound for curve in curves for bound in curve._interval_at(self.timeline)],
            [name for curve in curves for name in curve._interval_names()],
        )

    @property
    def confidence_interval_survival_function_(self) -> pd.DataFrame:
        """The same as `confidence_interval_`."""
        return self.confidence_interval_

    @cached_property
    def confidence_interval_cumulative_density_(self) -> pd.DataFrame:
        """Pointwise intervals around `cumulative_density_`: lower, then upper."""
        interval = self.confidence_interval_
        swapped = interval.iloc[:, np.arange(interval.shape[1]) ^ 1]
        return (1 - swapped).set_axis(interval.columns, axis=1)

    def _predicted(self, times: Any, interpolate: bool = False) -> pd.DataFrame:
        points, curves = read_query_times("times", times), self._members()
        if not interpolate:
            return self._survival_frame(points).set_axis(points)
        warn("Approximating the steps by linear interpolation.", ApproximationWarning)
        lines = [np.interp(points, c.timeline, c._survival_at(c.timeline)) for c in curves]
        return self._frame(lines, times=points)

    def plot_survival_function(self, **kwargs: Any) -> Axes:
        """Draw the restricted survival curves, each up to the end of its follow-up.

        Parameters
        ----------
        show_unrestricted : bool, default False
            Draw the Kaplan-Meier curves faintly behind.
        **kwargs
            lifelines' options, such as ``ax``, ``ci_show``, ``show_censors``, ``at_risk_counts``
            and ``loc``. ``color`` may list a colour per group. Others go to Matplotlib's lines.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> ax = fitter.plot_survival_function(show_unrestricted=True, at_risk_counts=True)
        """
        return plot_curves(self._members(), False, self._legend_title(), **kwargs)

    def plot_cumulative_density(self, **kwargs: Any) -> Axes:
        """Draw one minus the curves, with the options of `plot_survival_function`.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> ax = fitter.plot_cumulative_density(ci_show=False)
        """
        return plot_curves(self._members(), True, self._legend_title(), **kwargs)

    def plot(self, **kwargs: Any) -> Axes:
        """Do the same as `plot_survival_function`."""
        return self.plot_survival_function(**kwargs)

    def _no_hazard(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: these estimates are survival curves."""
        raise NotImplementedError(
            "This is an estimate of survival, not of a hazard or density. Call "
            "survival_function_at_times or plot_survival_function; "
            "-np.log(survival_function_) is the cumulative hazard."
        )

    hazard_at_times = cumulative_hazard_at_times = _no_hazard
    plot_hazard = plot_cumulative_hazard = plot_density = _no_hazard

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
