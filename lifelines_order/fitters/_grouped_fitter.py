"""The base of every fitter of one ordered curve per group."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, NoReturn, Self, TypeVar

import numpy as np
import pandas as pd
from lifelines.fitters import UnivariateFitter

from .._core.arrays import Floats
from .._core.curves import snap_to_round_levels
from .._display.traces import CurveFigure, CurveView
from .._errors import warn
from .._estimates.fit import CI_METHODS, Fit
from .._estimates.reversal import warn_if_contradicted
from .._input.columns import read_column, read_times
from .._input.groups import label_index
from .._input.options import ALL_TIMES, Bins, read_choice, read_fraction, read_jobs, read_pair
from .._input.sample import Sample
from .._labels import listed, plain_label
from .._migrations import migrated_fitter
from .._report.report import Report, format_value, plain_text
from .._report.wording import label_text, order_text
from .._stored import plain_state
from .._tables.bins import bias_warning, bin_edges, binned, omitted_by_bins
from .._tables.late_entry import late_entry_warnings
from .._tables.observation import observe
from .._tables.omitted import OmittedEvents
from .._tables.risk_table import check_cells, risk_table
from ..order import Order, _as_order
from ._frames import Frames
from .curve import _GroupCurve

Curve = TypeVar("Curve", bound=_GroupCurve)


def _every_time(sample: Sample) -> Floats:
    if sample.entry is not None:
        return np.union1d(sample.durations, np.append(sample.entry, 0.0))
    times = np.append(0.0, sample.durations)
    return times[np.diff(times, prepend=-1.0) > 0]


def _one_curve_only(helper: str, instead: str) -> AttributeError:
    return AttributeError(
        f"{helper} takes one curve, but this fitter holds several. Pass fitter[label]{instead}."
    )


class _ByGroup(pd.Series):
    """What `predict` gives for one time. lifelines' restricted mean takes it for one number."""

    def __float__(self) -> NoReturn:
        raise TypeError(
            "This fitter holds several curves, so its prediction is not one number. Pass "
            "fitter[label] to restricted_mean_survival_time or rmst_plot, or call summary_at."
        )

    def __reduce__(self) -> tuple[type, tuple[pd.Series]]:
        return pd.Series, (pd.Series(self),)


class GroupedFitter(Frames, UnivariateFitter, Generic[Curve]):
    """Subclasses give `fit` and `_restricted`; everything else follows from the curves."""

    method: str
    ci_method = "log-log"
    n_jobs: int | None = None
    _curve_class: type[Curve]
    _orders_hazards = False
    _quantity = "survival"  # what is ordered

    def __init__(
        self,
        order: Order | Iterable[Hashable],
        *,
        ci_method: str,
        alpha: float,
        label: Any,
        n_jobs: int | None,
    ) -> None:
        self.order = _as_order(order)
        self.ci_method = read_choice("ci_method", ci_method, CI_METHODS)
        self.alpha = read_fraction("alpha", alpha)
        self.n_jobs = read_jobs(n_jobs)
        self._label = label

    def _restricted(self, fit: Fit, sample: Sample) -> Fit:
        """Return the unrestricted fit with its curves replaced by ordered ones."""
        raise NotImplementedError

    def _fit_sample(
        self,
        rows: Sample,
        timeline: Any,
        label: Any,
        alpha: float | None,
        ci_labels: Any,
        bins: Bins = None,
    ) -> None:
        """Replace the fit, or raise and leave it as it was."""
        sample = binned(rows, bins)
        alpha = self.alpha if alpha is None else read_fraction("alpha", alpha)
        if ci_labels is not None:
            ci_labels = list(map(str, read_pair("ci_labels", ci_labels, "(lower, upper)")))
        every_time = _every_time(sample)
        if timeline is not None:
            timeline = np.unique(read_times(read_column("timeline", timeline)))
            every_time = np.union1d(every_time, timeline)
        check_cells(len(sample.labels), len(every_time))

        table = risk_table(sample)
        seen = observe(sample, table)
        messages = [*late_entry_warnings(sample, table, seen), bias_warning(rows, bins)]
        if lost := omitted_by_bins(rows, bins, ALL_TIMES):
            n_asked = table.events.sum(axis=1) + lost.n_events
            messages.append(OmittedEvents([lost], n_asked, sample.labels).message)
        for message in filter(None, messages):
            warn(message)
        unrestricted = Fit.unrestricted(sample, table, seen, alpha, None if bins is None else rows)
        fit = self._restricted(unrestricted, sample)
        warn_if_contradicted(fit.own, sample, self._orders_hazards)
        self.__dict__ = plain_state(self)  # drops the last fit's frames and curves
        self._label = self._label if label is None else label
        self._fit = replace(
            fit,
            survival=snap_to_round_levels(fit.survival),
            order=sample.order,
            above=sample.order._poset.above,
            bin_edges=None if bins is None else bin_edges(rows, bins),
            every_time=every_time,
            timeline=timeline,
            ci_method=self.ci_method,
            ci_labels=ci_labels,
            n_jobs=self.n_jobs,
        )

    def fit_right_censoring(self, *args: Any, **kwargs: Any) -> Self:
        """Do the same as `fit`."""
        return self.fit(*args, **kwargs)

    @property
    def _fit(self) -> Fit:
        if not self._is_fitted:
            raise AttributeError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        fit: Fit = vars(self)["_fit"]
        return fit

    @_fit.setter
    def _fit(self, fit: Fit) -> None:
        self.__dict__["_fit"] = fit

    def __getstate__(self) -> dict[str, Any]:
        return plain_state(self) | ({"_fit": self._fit.to_state()} if self._is_fitted else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(migrated_fitter(state, self._orders_hazards))
        if self._is_fitted:
            self._fit = Fit.from_state(vars(self)["_fit"])

    @property
    def _is_fitted(self) -> bool:
        return "_fit" in vars(self)

    @property
    def _used_order(self) -> Order:
        return (self._is_fitted and self._fit.order) or self.order

    def _order_text(self) -> str:
        return order_text(self._used_order, self._quantity)

    @cached_property
    def _members(self) -> list[Curve]:
        return [self._curve_class._of(self._fit, place) for place in self._places]

    @property
    def _places(self) -> list[int]:
        return list(self._fit.groups)

    @property
    def _columns(self) -> pd.Index:
        return label_index(self._used_order.labels)

    @property
    def timeline(self) -> Floats:
        """The times that index the frames."""
        return self._fit.every_time if self._fit.timeline is None else self._fit.timeline

    @property
    def _index(self) -> Floats:
        return self.timeline

    @property
    def follow_up_(self) -> pd.Series:
        """Each group's last time. Past it the curve is only carried forward."""
        return pd.Series([curve.follow_up_ for curve in self], self._columns, name="follow_up")

    def cumulative_density_at_times(self, times: Any, label: Any = None) -> pd.DataFrame:
        """Return `cumulative_density_` at these times, with `label` as the name of its columns."""
        return self._at_times(times, cumulative=True).rename_axis(columns=label)

    def predict(self, times: Any, interpolate: bool = False) -> pd.DataFrame | pd.Series:
        """Return the restricted curves: times by groups, or a Series by group for one time.

        Parameters
        ----------
        times : float or array-like
            When to read the curves.
        interpolate : bool, default False
            Join the steps by straight lines.

        Returns
        -------
        pandas.DataFrame or pandas.Series
            Survival or, from an `IncidenceOrderFitter`, incidence.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.predict([1, 4])
               a    b
        1.0  1.0  0.5
        4.0  0.5  0.0
        """
        values = self._at_times(times, self._is_incidence, interpolate)
        return _ByGroup(values.iloc[0]) if np.ndim(times) == 0 else values

    def summary_at(self, times: Any) -> pd.DataFrame:
        """Return the table for a paper: each group's curve and its area, with their intervals.

        Parameters
        ----------
        times : float or array-like
            When to read the curves, and up to when to take their areas.

        Returns
        -------
        pandas.DataFrame
            Rows are (group, time). The columns are ``at_risk``, then ``survival`` with ``lower``
            and ``upper``, then ``restricted_mean`` with its ``_lower`` and ``_upper``. An incidence
            has ``incidence`` and ``time_lost`` in their place. Past a group's follow-up the
            estimates are NaN, unless all its remaining subjects had events. The area's 95% limits
            cover about 85% of the time in groups of five, so a group of under ten warns.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"])
        >>> fitter = fitter.fit([2, 5, 1, 3], groups=list("aabb"), weights=[10] * 4)
        >>> fitter.summary_at(4)[["at_risk", "survival", "restricted_mean"]].to_numpy().tolist()
        [[10.0, 0.5, 3.0], [0.0, 0.0, 2.0]]
        """
        ends = read_times(read_column("times", [times] if np.ndim(times) == 0 else times))
        if len(ends) == 0:
            raise ValueError("times is empty. Give at least one time.")
        fit = self._fit
        values = np.array([fit.read(fit.survival, 1.0, ends), *fit.table_limits(ends)])
        area, area_limits = fit.areas(ends)
        if (is_rough := fit.has_rough_area(ends)).any():
            warn(f"{fit.area_caution} Such groups: {listed(self._columns[is_rough])}.")
        areas = np.array([area, *area_limits])
        is_known = np.array([fit.is_known(place, ends) for place in fit.groups])
        areas[:, ~is_known] = np.nan
        values[:, ~is_known & (values[0] > 0)] = np.nan
        curve, mean = "survival", "restricted_mean"
        if self._is_incidence:
            curve, mean = "incidence", "time_lost"
            values = 1 - values[[0, 2, 1]]
            areas = ends - areas[[0, 2, 1]]

        names = [curve, "lower", "upper", mean, f"{mean}_lower", f"{mean}_upper"]
        levels = self._columns.repeat(len(ends)), np.tile(ends, len(self))
        index = pd.MultiIndex.from_arrays(levels, names=["group", "time"])
        table = pd.DataFrame(np.vstack([values, areas]).reshape(6, -1).T, index, names)
        at_risk = np.concatenate([rows.at_risk(ends, True) for rows in fit.groups.values()])
        table.insert(0, "at_risk", at_risk if (at_risk % 1).any() else at_risk.astype(np.int64))
        return table

    def _summary(self, **columns: Any) -> pd.DataFrame:
        """Return the groups' counts, these columns, and the distance from the unrestricted fit."""
        fit = self._fit
        distances = np.abs(fit.survival - fit.own.survival)
        is_followed = fit.own.times <= self.follow_up_.to_numpy()[:, None]
        summary = pd.DataFrame(
            {
                "n": [curve.weights.sum() for curve in self],
                "events": [curve.weights @ curve.event_observed for curve in self],
                **columns,
                "max_distance": distances.max(axis=1, where=is_followed, initial=0.0),
            },
            self._columns,
        )
        counts = summary.columns.intersection(["n", "events", "competing_events"])
        is_whole = (summary[counts] % 1 == 0).all(axis=None)
        return summary.astype(dict.fromkeys(counts, np.int64)) if is_whole else summary

    def _printed(self, decimals: int) -> tuple[dict[str, Any], pd.DataFrame, list[str]]:
        """Return this kind of fitter's own header lines, its table as text, and notes on it."""
        raise NotImplementedError

    def print_summary(self, decimals: int = 2, style: str | None = None, **kwargs: Any) -> None:
        """Print the order, the method and `summary`.

        Parameters
        ----------
        decimals : int, default 2
            The number of decimal places.
        style : {"ascii", "html", "latex"}, optional
            By default HTML in a notebook and plain text elsewhere.
        **kwargs
            Further lines for the header.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.print_summary()
        <lifelines_order.StochasticOrderFitter>
         order = a, b (longest-lived first)
        method = pointwise
        <BLANKLINE>
        ---
           n events median unrestricted_median max_distance
        a  2      2   2.00                2.00         0.00
        b  2      2   1.00                1.00         0.00
        """
        own_lines, table, notes = self._printed(decimals)
        start = self.start_time_
        header = {
            "label": self._label,
            "order": self._order_text(),
            "method": self.method,
            "ci_method": None if self.ci_method == "log-log" else self.ci_method,
            **own_lines,
            "conditional on": None if start is None else f"survival to {format_value(start)}",
            **kwargs,
        }
        shown = {key: value for key, value in header.items() if value is not None}
        Report(type(self).__name__, shown, table.rename(index=label_text), notes).show(style)

    def _figure(self, views: list[CurveView], quantity: str, unrestricted_name: str) -> CurveFigure:
        return replace(
            super()._figure(views, quantity, unrestricted_name),
            legend_title=self._label,
            given_labels=self.order.labels,
            given_timeline=self._fit.timeline,
        )

    @property
    def event_table(self) -> NoReturn:
        """Not available on several curves at once."""
        helper = "event_table, which add_at_risk_counts reads,"
        raise _one_curve_only(helper, ", or *fitter for all of them")

    @property
    def _class_name(self) -> NoReturn:
        instead = "; but qq_plot also needs a parametric model, such as WeibullFitter"
        raise _one_curve_only("This lifelines helper", instead)

    def _no_arithmetic(self, other: Any) -> NoReturn:
        """Not available on several curves at once."""
        raise NotImplementedError(
            "This fitter holds several curves. Choose two, as in fitter[a].subtract(fitter[b]) "
            "or fitter[a].divide(fitter[b])."
        )

    subtract = divide = _no_arithmetic

    def __getitem__(self, label: Hashable) -> Curve:
        labels = self._used_order.labels
        if label not in self:
            raise KeyError(f"{label!r} is no group. The labels are {listed(labels)}.")
        return self._members[labels.index(plain_label(label))]

    def __contains__(self, label: Hashable) -> bool:
        return plain_label(label) in self._used_order.labels

    def __iter__(self) -> Iterator[Curve]:
        return iter(self._members)

    def __reversed__(self) -> Iterator[Curve]:
        return reversed(self._members)

    def __len__(self) -> int:
        return len(self._used_order.labels)

    def __repr__(self) -> str:
        state = "not fitted"
        if self._is_fitted:
            state = f"fitted with {sum(curve.weights.sum() for curve in self):g} observations"
        order = plain_text(self._order_text())
        return f"<lifelines_order.{type(self).__name__}: {order}, {self.method}, {state}>"
