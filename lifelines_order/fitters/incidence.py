"""Cumulative incidence curves that do not cross, under competing risks."""

from collections.abc import Hashable, Iterable
from typing import Any, NoReturn, Self

import pandas as pd
from lifelines.fitters import UnivariateFitter

from .._core.own_curves import OwnCurves
from .._core.stochastic.estimates import survival_by_time
from .._input.causes import read_cause
from .._input.options import read_choice
from .._input.sample import Sample, read_sample
from ..order import Order
from ._frames import IncidenceFrames
from ._grouped_fitter import Estimate, FitOptions, GroupedFitter
from .curve import IncidenceCurve

__all__ = ["IncidenceOrderFitter"]


class IncidenceOrderFitter(IncidenceFrames, GroupedFitter[IncidenceCurve], UnivariateFitter):
    """Estimate one cause's cumulative incidence with F_greater(t) <= F_lesser(t) at every time.

    Data that already obey the order give the Aalen-Johansen curves. Ties are exact, and the other
    causes are not restricted.

    Parameters
    ----------
    order : sequence or Order
        The groups, lowest incidence first.
    method : {"pointwise", "isotonic"}, default "pointwise"
        As in `StochasticOrderFitter`, on Gray's risk sets.
    ci_method : {"log-log", "ordered"}, default "log-log"
        As in `StochasticOrderFitter`, for one minus the incidence, with Aalen's variance.
    alpha : float, default 0.05
        One minus the level of the confidence intervals.
    label : str, optional
        A name for the fit.
    n_jobs : int, optional
        The number of threads; by default all usable cores.

    Attributes
    ----------
    cumulative_density_, unrestricted_cumulative_density_, variance_ : pandas.DataFrame
        Times by groups.
    confidence_interval_ : pandas.DataFrame
        Two columns per group.
    follow_up_ : pandas.Series
        By group.
    summary : pandas.DataFrame
        A row per group. For chosen times, call `summary_at`.

    Examples
    --------
    >>> from lifelines_order import IncidenceOrderFitter
    >>> times, grade = [2, 4, 5, 6, 1, 3, 3, 7], ["A"] * 4 + ["B"] * 4
    >>> fate = ["repaid", "default", "open", "repaid", "default", "repaid", "default", "open"]
    >>> fitter = IncidenceOrderFitter(["A", "B"])
    >>> fitter = fitter.fit(times, fate, "default", groups=grade, censored="open")
    >>> fitter.predict(5).round(2).tolist()
    [0.25, 0.5]
    """

    _curve_class = IncidenceCurve
    _value_names = ("incidence", "time_lost")

    def __init__(
        self,
        order: Order | Iterable[Hashable],
        *,
        method: str = "pointwise",
        ci_method: str = "log-log",
        alpha: float = 0.05,
        label: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(order, ci_method=ci_method, alpha=alpha, label=label, n_jobs=n_jobs)
        self.method = read_choice("method", method, ("pointwise", "isotonic"))

    def fit(
        self,
        durations: Any,
        event_observed: Any,
        event_of_interest: Any,
        timeline: Any = None,
        entry: Any = None,
        label: Any = None,
        alpha: float | None = None,
        ci_labels: Any = None,
        weights: Any = None,
        *,
        groups: Any,
        censored: Any = 0,
    ) -> Self:
        """Fit one incidence curve per group.

        Parameters
        ----------
        durations : array-like
            How long each subject was followed.
        event_observed : array-like
            Each row's cause, as a number or text.
        event_of_interest : number or str
            The cause whose incidence is ordered.
        timeline, entry, label, alpha, ci_labels, weights, groups
            As in `StochasticOrderFitter.fit`.
        censored : number, str or None, default 0
            The value that marks a censored row. None says that there are none.

        Returns
        -------
        self

        Examples
        --------
        >>> fitter = IncidenceOrderFitter(["a", "b"])
        >>> fitter.fit([2, 5, 1, 3], [2, 1, 1, 0], 1, groups=list("aabb")).predict(2).tolist()
        [0.0, 0.5]
        """
        if event_of_interest is None:
            raise ValueError("event_of_interest must name a cause in event_observed, not None.")
        sample = read_sample(
            durations,
            groups,
            event_observed,
            self.order,
            weights=weights,
            entry=entry,
            cause=read_cause(event_of_interest, censored),
            for_test=False,
        )
        self._fit_sample(sample, FitOptions(timeline, label, alpha, ci_labels))
        self.event_of_interest = sample.event_of_interest
        for curve in self:
            curve.event_of_interest = sample.event_of_interest
        return self

    def _estimate(self, own: OwnCurves, sample: Sample) -> Estimate:
        sizes, poset = sample.sizes if self.method == "isotonic" else None, sample.order._poset
        return Estimate(survival_by_time(own.at_risk, own.events, sizes, poset, self.n_jobs))

    @classmethod
    def from_fitters(cls, *fitters: Any, **options: Any) -> NoReturn:
        """Not available: an Aalen-Johansen fit does not keep the data as they were."""
        raise NotImplementedError(
            "AalenJohansenFitter jitters tied times and keeps only one cause's flags, so the data "
            "cannot be read back from it. Call fit with the original columns."
        )

    def _summary_row(self, curve: IncidenceCurve) -> dict[str, float]:
        competing = 0.0 if curve._competing is None else curve.weights @ curve._competing
        return {"competing_events": float(competing), "follow_up": curve.follow_up_}

    @property
    def summary(self) -> pd.DataFrame:
        """Per group: the counts, the last time, and the largest distance from Aalen-Johansen."""
        return self._summary()

    def _header(self) -> dict[str, Any]:
        return {
            "order": f"incidence: {self._used_order._describe('<=')}",
            "event_of_interest": self.event_of_interest,
        }
