"""The interface of every fitter of ordered survival curves."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.fitters import UnivariateFitter

from .._core.own_curves import OwnCurves
from .._display import Axes
from .._display.style import add_legend, get_axes, group_styles
from .._input import kaplan_meier
from .._input.bins import Bins
from .._input.labels import plain_label
from .._input.sample import Sample, read_sample
from .._tables.bins import binned
from ._curve_set import CurveSet
from ._frames import SurvivalFrames
from ._grouped_fitter import FitOptions, GroupedFitter
from .curve import OrderedCurve, _read_level, _warn_of_bounds


class SurvivalFitter(SurvivalFrames, GroupedFitter[OrderedCurve], UnivariateFitter):
    bins: Bins = None
    _curve_class = OrderedCurve
    _value_names = ("survival", "restricted_mean")

    def _check_sample(self, sample: Sample) -> None:
        """Refuse data that the method cannot use."""

    def fit(
        self,
        durations: Any,
        event_observed: Any = None,
        timeline: Any = None,
        entry: Any = None,
        label: Any = None,
        alpha: float | None = None,
        ci_labels: Any = None,
        weights: Any = None,
        fit_options: dict[str, Any] | None = None,
        *,
        groups: Any,
    ) -> Self:
        """Fit one curve per group to right-censored data.

        Parameters
        ----------
        durations : array-like
            How long each subject was followed.
        event_observed : array-like, optional
            1 or True for an event, 0 or False for censoring. By default all are events.
        timeline : array-like, optional
            The times that index the frames. Medians and predictions do not depend on it.
        entry : array-like, optional
            When each subject came under observation. With late entry the curves are conditional
            on survival to `start_time_`.
        label : str, optional
            A name for the fit, shown in summaries and as the legend's title.
        alpha : float, optional
            One minus the intervals' level, for this fit only.
        ci_labels : pair of str, optional
            Endings for the names of the lower and upper interval columns.
        weights : array-like, optional
            How many subjects each row stands for.
        fit_options : None
            Accepted as in ``KaplanMeierFitter``. There are no such options.
        groups : array-like or DataFrame
            Each row's label in the order.

        Returns
        -------
        self

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"])
        >>> fitter.fit([1, 5, 2, 3], [1, 0, 1, 1], groups=list("aabb")).predict(1).round(2).tolist()
        [0.75, 0.75]
        """
        if fit_options:
            raise ValueError(f"This fitter has no fit_options, but was given {fit_options!r}.")
        sample = read_sample(
            durations,
            groups,
            event_observed,
            self.order,
            weights=weights,
            entry=entry,
            for_test=False,
        )
        self._check_sample(sample)
        self._fit_sample(binned(sample, self.bins), FitOptions(timeline, label, alpha, ci_labels))
        return self

    @classmethod
    def from_fitters(cls, *fitters: KaplanMeierFitter, **options: Any) -> Self:
        """Fit ordered curves to the data that fitted Kaplan-Meier fitters hold.

        Parameters
        ----------
        *fitters : KaplanMeierFitter
            Greatest first, each with its own label.
        **options
            The constructor's keywords, and ``timeline`` and ``ci_labels``. Pass ``order`` for
            anything but a chain. ``alpha`` and ``ci_labels`` default to the first fit's, and
            ``timeline`` to all the times that were given to the fits.

        Examples
        --------
        >>> from lifelines import KaplanMeierFitter
        >>> from lifelines_order import StochasticOrderFitter
        >>> early = KaplanMeierFitter().fit([1, 5], [1, 0], label="early")
        >>> late = KaplanMeierFitter().fit([2, 3], label="late")
        >>> print(StochasticOrderFitter.from_fitters(early, late).order)
        early >= late
        """
        kaplan_meier.check_fitters(fitters)
        labels = [plain_label(getattr(fitter, "_group", fitter.label)) for fitter in fitters]
        order, timeline = options.pop("order", labels), options.pop("timeline", None)
        ci_labels = options.pop("ci_labels", None)
        is_ours = isinstance(fitters[0], OrderedCurve)
        alpha = fitters[0].alpha if is_ours else kaplan_meier.given_alpha(fitters)
        rows = kaplan_meier.fitted_rows(fitters, labels)
        return cls(order, **{"alpha": alpha, **options}).fit(
            **rows._asdict(),
            timeline=kaplan_meier.given_timeline(fitters) if timeline is None else timeline,
            ci_labels=kaplan_meier.given_ci_labels(fitters[0]) if ci_labels is None else ci_labels,
        )

    def _restored_set(self) -> CurveSet:
        sets = [curve._set for curve in self]
        if len(sets[0].above) > 1:
            return sets[0]
        # In format 0.1.0 each curve knew only itself.
        self._fit["is_timeline_given"] = not np.array_equal(
            self.timeline, self._members()[0].timeline
        )
        at_risk, events = (
            np.vstack([getattr(x.own, name) for x in sets]) for name in ("at_risk", "events")
        )
        return replace(
            sets[0],
            own=OwnCurves(sets[0].own.times, at_risk, events, None),
            survival=np.vstack([x.survival for x in sets]),
            above=self.order._poset.above,
            known_until=np.concatenate([x.known_until for x in sets]),
            origin=max(x.origin for x in sets),
        )

    @property
    def log_likelihood_(self) -> float:
        """The maximised log likelihood, for the maximum likelihood methods."""
        if (value := self._fitted.get("log_likelihood")) is None:
            raise AttributeError(
                f"method={self.method!r} maximises no overall likelihood. Use method='mle'."
            )
        return float(value)

    @property
    def median_survival_time_(self) -> pd.Series:
        """Each group's restricted median."""
        return self.percentile(0.5)

    def percentile(self, p: float) -> pd.Series:
        """Return each group's first time with survival at or below `p`, or infinity.

        A time past the group's follow-up is only an upper bound, and draws a warning.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.percentile(0.25).to_dict()
        {'a': 5.0, 'b': 3.0}
        """
        level = _read_level(p)
        _warn_of_bounds(self._members(), level)
        return self._by_group((curve._percentile(level) for curve in self), p)

    @property
    def median_interval_(self) -> pd.DataFrame:
        """Per group, when the ``lower`` and ``upper`` limits first reach one half, or infinity."""
        sides = zip(("lower", "upper"), self._set.limits, strict=True)
        times = {
            name: [self._set.first_time_at(row, 0.5) for row in np.minimum.accumulate(side, axis=1)]
            for name, side in sides
        }
        return pd.DataFrame(times, self._columns())

    @cached_property
    def conditional_time_to_event_(self) -> pd.DataFrame:
        """Each group's median remaining time, given survival up to each time."""
        return self._frame([curve._median_remaining(self.timeline) for curve in self])

    def plot_loglogs(self, ax: Axes | None = None, **kwargs: Any) -> Axes:
        """Draw log(-log(survival)) against log(time) for every group, with lifelines' options.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> ax = fitter.plot_loglogs()
        """
        ax = get_axes(ax, kwargs.pop("figsize", None))
        styles = group_styles(ax, self._used_order.labels, kwargs, self.order.labels)
        for curve, style in zip(self, styles, strict=True):
            followed = {} if "iloc" in kwargs else {"loc": slice(0, curve.follow_up_)}
            curve.plot_loglogs(ax=ax, **{**followed, **style, **kwargs})
        if kwargs.get("legend", True):
            add_legend(ax, self._label)
        return ax

    def _summary_row(self, curve: OrderedCurve) -> dict[str, float]:
        unrestricted = self._set.own.survival[curve._place]
        return {
            "median": curve._percentile(0.5),
            "unrestricted_median": self._set.first_time_at(unrestricted, 0.5),
        }

    @property
    def summary(self) -> pd.DataFrame:
        """Per group: size, events, both medians, and the largest distance from Kaplan-Meier."""
        _warn_of_bounds(self._members(), 0.5)
        return self._summary()

    def _header(self) -> dict[str, Any]:
        return {"bins": self.bins, "log_likelihood": self._fitted.get("log_likelihood")}

    def _annotate(self, table: pd.DataFrame) -> list[str]:
        notes = []
        for row, curve in enumerate(self):
            if curve._is_past_follow_up(median := curve._percentile(0.5)):
                table.iloc[row, table.columns.get_loc("median")] = f"<= {median:g}"
                notes.append(
                    f"{curve.label} was followed only to {curve.follow_up_:g}, so its median is a "
                    "bound that the order imposes."
                )
        return notes
