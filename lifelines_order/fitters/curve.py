"""One group's restricted curve, in the form that lifelines' helpers expect."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.plotting import loglogs_plot

from .._core import curves
from .._core.arrays import Floats, Ints
from .._display import Axes
from .._display.style import figure_text, legend_label
from .._input.columns import just_above
from .._input.options import read_number
from ._frames import RestrictedEstimate

__all__ = ["OrderedCurve"]


class _FigureLabel(str):
    """Equals the curve's column name, but is escaped where lifelines formats it for a figure."""

    __slots__ = ()

    def __str__(self) -> str:
        return figure_text(str.__str__(self))

    def rjust(self, width: Any, fillchar: str = " ", /) -> str:
        # The at-risk table passes this through str.format.
        return str(self).rjust(width, fillchar).replace("{", "{{").replace("}", "}}")


class OrderedCurve(RestrictedEstimate, KaplanMeierFitter):
    """One group's order-restricted curve. It goes wherever a fitted Kaplan-Meier goes.

    Get one from a fitter, as ``fitter[label]`` or by iterating. Its frames hold every step of the
    curve as well as any `timeline` given to ``fit``, because lifelines integrates over their rows.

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
    _group: Hashable
    _times: Floats  # the pooled event times, which the next three follow
    _survival: Floats
    _at_risk: Floats
    _events: Floats
    _ci_labels: list[str] | None
    alpha: float
    start_time_: float | None
    durations: Floats
    event_observed: np.ndarray
    weights: Floats
    entry: Floats | None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Get an OrderedCurve from a fitted fitter, as fitter[label].")

    @classmethod
    def _from_state(cls, **state: Any) -> "OrderedCurve":
        curve = object.__new__(cls)
        curve.__dict__ = state
        return curve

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

    def _members(self) -> list["OrderedCurve"]:
        return [self]

    def _places(self, times: Floats) -> Ints:
        """Return how many event times have passed by each time."""
        return np.searchsorted(self._times, just_above(times), "right")

    def _step(self, values: Floats, first: float, times: Floats) -> Floats:
        return curves.with_start(values, first)[self._places(times)]

    def _survival_at(self, times: Floats) -> Floats:
        return self._step(self._survival, 1.0, times)

    def _unrestricted(self) -> Floats:
        return curves.kaplan_meier(self._at_risk, self._events)

    def _unrestricted_at(self, times: Floats) -> Floats:
        return self._step(self._unrestricted(), 1.0, times)

    def _variance_at(self, times: Floats) -> Floats:
        hazards = curves.hazards_from_survival(self._survival)
        return self._step(curves.greenwood(self._at_risk, hazards), 0.0, times)

    def _interval_at(self, times: Floats) -> tuple[Floats, Floats]:
        survival = self._survival_at(times)
        return curves.log_log_interval(survival, self._variance_at(times), self.alpha)

    def _interval_names(self) -> list[str]:
        ends = self._ci_labels or [f"{end}_{1 - self.alpha:g}" for end in ("lower", "upper")]
        return [f"{self.label}_{end}" for end in ends]

    def _time_of(self, survival: Floats, levels: Any) -> Any:
        return np.append(self._times, np.inf)[curves.first_reaching(survival, levels)]

    @cached_property
    def _cumulative_sq_(self) -> pd.Series:
        return self._frame([self._variance_at(self.timeline)]).iloc[:, 0]

    @cached_property
    def event_table(self) -> pd.DataFrame:
        """The group's counts by time, in lifelines' form."""
        entry = np.zeros(len(self.durations)) if self.entry is None else self.entry
        times = np.union1d(self.durations, entry)

        def count(at: Floats, weights: Floats) -> Floats:
            return np.bincount(np.searchsorted(times, at), weights, len(times)).astype(np.float64)

        observed = count(self.durations, self.weights * self.event_observed)
        censored = count(self.durations, self.weights * (1 - self.event_observed))
        removed, entrance = observed + censored, count(entry, self.weights)
        table = pd.DataFrame(
            {
                "removed": removed,
                "observed": observed,
                "censored": censored,
                "entrance": entrance,
                "at_risk": np.cumsum(entrance - removed) + removed,
            },
            pd.Index(times, name="event_at"),
        )
        return table if (self.weights % 1).any() else table.astype(np.int64)

    @property
    def follow_up_(self) -> float:
        """The group's last time. Past it the curve is only carried forward."""
        return float(self.durations[-1])

    @property
    def median_survival_time_(self) -> float:
        """The first time at which the restricted curve is at or below one half, or infinity."""
        return self.percentile(0.5)

    _median = median_survival_time_

    def percentile(self, p: float) -> float:
        """Return the first time at which survival is at or below `p`, or infinity."""
        if not 0 <= read_number("p", p) <= 1:
            raise ValueError(f"p must lie between 0 and 1, not {p!r}.")
        return 0.0 if p == 1 else float(self._time_of(self._survival, p))

    @property
    def conditional_time_to_event_(self) -> pd.DataFrame:
        """The median time that remains, given survival up to each time."""
        name = f"{self.label} - Conditional median duration remaining to event"
        return self._frame([self._median_remaining(self.timeline)], [name])

    def _median_remaining(self, times: Floats) -> Floats:
        remaining = self._time_of(self._survival, self._survival_at(times) / 2) - times
        return np.asarray(np.maximum(remaining, 0.0))

    def predict(self, times: Any, interpolate: bool = False) -> Any:
        """Return the restricted survival: a number for one time, or a Series."""
        survival = self._predicted(times, interpolate).iloc[:, 0]
        return float(survival.iloc[0]) if np.ndim(times) == 0 else survival

    def survival_function_at_times(self, times: Any, label: Any = None) -> pd.Series:
        """Return the restricted survival as a Series indexed by time."""
        return self._predicted(times).iloc[:, 0].rename(self.label if label is None else label)

    def cumulative_density_at_times(self, times: Any, label: Any = None) -> pd.Series:
        """Return one minus the restricted survival as a Series indexed by time."""
        return 1 - self.survival_function_at_times(times, label)

    def plot_loglogs(self, *args: Any, **kwargs: Any) -> Axes:
        """Draw log(-log(survival)) against log(time), with lifelines' options."""
        kwargs.setdefault("label", legend_label(self.label))
        with np.errstate(divide="ignore"):
            ax: Axes = loglogs_plot(self, *args, y=self._columns()[0], **kwargs)
        return ax

    def _no_refit(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available: one group cannot be fitted apart from the others."""
        raise NotImplementedError(
            "An OrderedCurve depends on all the groups, so it cannot be fitted alone. Call fit on "
            "the fitter that it came from, or use KaplanMeierFitter for an unrestricted curve."
        )

    fit = fit_right_censoring = fit_left_censoring = fit_interval_censoring = _no_refit

    def __repr__(self) -> str:
        censored = self.weights[self.event_observed == 0].sum()
        return (
            f'<lifelines_order.OrderedCurve:"{self.label}", fitted with {self.weights.sum():g} '
            f"total observations, {censored:g} right-censored observations>"
        )
