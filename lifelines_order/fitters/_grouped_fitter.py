"""What every fitter of one ordered curve per group has: fitting, the curves, and summaries."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, NoReturn, NotRequired, Self, TypedDict, TypeVar

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.curves import snap_to_round_levels
from .._core.own_curves import OwnCurves
from .._display.report import Report, format_value
from .._input.columns import just_above, listed, read_column, read_times
from .._input.labels import label_index, plain_label
from .._input.options import read_choice, read_fraction, read_jobs, read_pair
from .._input.sample import Sample
from .._lifelines import ONE_CURVE_HELPERS, calling_helper
from .._tables.curve_table import curve_table
from .._tables.late_entry import from_common_start
from .._tables.risk_table import check_cells, risk_table
from ..order import Order, _as_order
from ._curve_set import CI_METHODS, CurveSet
from ._frames import CurveFrames
from ._group_curve import GroupCurve, GroupRows

Curve = TypeVar("Curve", bound=GroupCurve)


class Estimate(NamedTuple):
    survival: Floats  # [group, time]
    log_likelihood: float | None = None
    density_ratio: Floats | None = None


class FitOptions(NamedTuple):
    """The arguments of ``fit`` that are not data, as the user gave them."""

    timeline: Any
    label: Any
    alpha: float | None
    ci_labels: Any


class _Fit(TypedDict):
    """Pickled as it is. Keys that an earlier format lacks are not required."""

    curves: list[Any]
    timeline: Floats
    order: NotRequired[Order]  # among the groups that had rows
    is_timeline_given: NotRequired[bool]
    log_likelihood: NotRequired[float | None]
    density_ratio: NotRequired[Floats | None]


def _every_time(sample: Sample) -> Floats:
    if sample.entry is not None:
        return np.union1d(sample.durations, np.append(sample.entry, 0.0))
    times = np.append(0.0, sample.durations)
    return times[np.diff(times, prepend=-1.0) > 0]


def _rows_by_group(sample: Sample) -> Iterator[GroupRows]:
    ends = np.cumsum(np.bincount(sample.groups))[:-1]
    for rows in np.split(np.argsort(sample.groups, kind="stable"), ends):
        yield GroupRows(
            durations=sample.durations[rows],
            event_observed=sample.observed[rows].astype(np.int64),
            weights=np.ones(len(rows)) if sample.weights is None else sample.weights[rows],
            entry=None if sample.entry is None else sample.entry[rows],
            competing=None if sample.competing is None else sample.competing[rows],
        )


def _one_curve_only(helper: str, instead: str = "") -> str:
    return f"{helper} takes one curve, but this fitter holds several. Pass fitter[label]{instead}."


class GroupedFitter(CurveFrames, Generic[Curve]):
    """Subclasses give `_estimate`; everything else follows from the curves it returns."""

    method: str
    ci_method = "log-log"
    n_jobs: int | None = None
    _curve_class: type[Curve]
    _value_names: tuple[str, str]  # of the curve and its area, in `summary_at`
    _fit: _Fit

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

    def _estimate(self, own: OwnCurves, sample: Sample) -> Estimate:
        raise NotImplementedError

    def _fit_sample(self, sample: Sample, options: FitOptions) -> None:
        """Replace the fit, or raise and leave it as it was."""
        alpha = self.alpha if options.alpha is None else read_fraction("alpha", options.alpha)
        ci_labels = None
        if options.ci_labels is not None:
            ci_labels = list(map(str, read_pair("ci_labels", options.ci_labels, "(lower, upper)")))
        shown = every_time = _every_time(sample)
        if options.timeline is not None:
            shown = np.unique(read_times(read_column("timeline", options.timeline)))
            every_time = np.union1d(every_time, shown)
        check_cells(len(sample.labels), len(every_time))

        table, start_time = from_common_start(risk_table(sample), sample.labels)
        own, is_settled = curve_table(table)
        estimate, by_group = self._estimate(own, sample), list(_rows_by_group(sample))
        curves = CurveSet(
            own=own,
            survival=snap_to_round_levels(estimate.survival),
            above=sample.order._poset.above,
            known_until=np.where(is_settled, np.inf, [rows.durations[-1] for rows in by_group]),
            origin=max(0.0 if rows.entry is None else float(rows.entry.min()) for rows in by_group),
            alpha=alpha,
            ci_method=self.ci_method,
            n_jobs=self.n_jobs,
        )
        members = [
            self._curve_class._new(
                curves,
                place,
                rows,
                group=sample.labels[place],
                timeline=every_time,
                start_time=start_time,
                ci_labels=ci_labels,
            )
            for place, rows in enumerate(by_group)
        ]
        self.__dict__ = self.__getstate__()  # drops the last fit's frames
        self._label = self._label if options.label is None else options.label
        self._fit = _Fit(
            curves=members,
            timeline=shown,
            order=sample.order,
            is_timeline_given=options.timeline is not None,
            log_likelihood=estimate.log_likelihood,
            density_ratio=estimate.density_ratio,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_fit" in state:
            shared = self._restored_set()
            for place, curve in enumerate(self):
                curve._set, curve._place = shared, place

    def _restored_set(self) -> CurveSet:
        return self._set

    def fit(self, *args: Any, **kwargs: Any) -> Self:
        raise NotImplementedError

    def fit_right_censoring(self, *args: Any, **kwargs: Any) -> Self:
        """Do the same as `fit`."""
        return self.fit(*args, **kwargs)

    @property
    def _fitted(self) -> _Fit:
        if "_fit" not in vars(self):
            raise AttributeError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._fit

    @property
    def _set(self) -> CurveSet:
        return self._members()[0]._set

    @property
    def _used_order(self) -> Order:
        return self._fit.get("order", self.order) if "_fit" in vars(self) else self.order

    def _members(self) -> list[Curve]:
        return list(self._fitted["curves"])

    def _columns(self) -> pd.Index:
        return label_index(self._used_order.labels)

    def _legend_title(self) -> Any:
        return self._label

    def _given_labels(self) -> tuple[Hashable, ...]:
        return self.order.labels

    def _given_timeline(self) -> Floats | None:
        return self.timeline if self._fitted.get("is_timeline_given") else None

    def _by_group(self, values: Iterable[float], name: Any) -> pd.Series:
        return pd.Series(list(values), self._columns(), name=name)

    @property
    def timeline(self) -> Floats:  # type: ignore[override]
        """The times that index the frames."""
        return np.asarray(self._fitted["timeline"])

    @property
    def start_time_(self) -> float | None:
        """With late entry, the time to which the curves assume survival; otherwise None."""
        return self._members()[0].start_time_

    @property
    def follow_up_(self) -> pd.Series:
        """Each group's last time. Past it the curve is only carried forward."""
        return self._by_group((curve.follow_up_ for curve in self), "follow_up")

    def predict(self, times: Any, interpolate: bool = False) -> pd.DataFrame | pd.Series:
        """Return the restricted curves: times by groups, or a Series by group for one time.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.predict([1, 4])
               a    b
        1.0  1.0  0.5
        4.0  0.5  0.0
        """
        if helper := calling_helper(*ONE_CURVE_HELPERS):
            what = "restricted_mean_survival_time, like rmst_plot,"
            is_mean = helper.f_code.co_name in what
            instead = ", or call " + ("summary_at" if is_mean else "pairwise_order_test with at=")
            raise TypeError(_one_curve_only(what if is_mean else helper.f_code.co_name, instead))
        values = self._on_own_scale(self._predicted(times, interpolate))
        return values.iloc[0] if np.ndim(times) == 0 else values

    def _at_times(self, times: Any, label: Any) -> pd.DataFrame:
        return self._predicted(times).rename_axis(columns=label)

    @property
    def event_table(self) -> NoReturn:
        """Not available on several curves at once."""
        helper = "event_table, which add_at_risk_counts reads,"
        raise AttributeError(_one_curve_only(helper, ", or *fitter for all of them"))

    @property
    def _class_name(self) -> NoReturn:
        instead = "; but qq_plot also needs a parametric model, such as WeibullFitter"
        raise AttributeError(_one_curve_only("This lifelines helper", instead))

    def _no_arithmetic(self, other: Any) -> NoReturn:
        """Not available on several curves at once."""
        raise NotImplementedError(
            "This fitter holds several curves. Choose two, as in fitter[a].subtract(fitter[b]) "
            "or fitter[a].divide(fitter[b])."
        )

    subtract = divide = _no_arithmetic

    def summary_at(self, times: Any) -> pd.DataFrame:
        """Return the table for a paper: each group's curve and its area, with their intervals.

        Parameters
        ----------
        times : float or array-like

        Returns
        -------
        pandas.DataFrame
            Rows are (group, time). The columns are ``at_risk``, then ``survival`` with ``lower``
            and ``upper``, then ``restricted_mean`` with its ``_lower`` and ``_upper``. An incidence
            has ``incidence`` and ``time_lost`` in their place. Past a group's follow-up the
            estimates are NaN, unless its curve is settled because nobody was left.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.summary_at(4)[["at_risk", "survival", "restricted_mean"]].to_numpy().tolist()
        [[1.0, 0.5, 3.0], [0.0, 0.0, 2.0]]
        """
        ends = read_times(read_column("times", [times] if np.ndim(times) == 0 else times))
        if len(ends) == 0:
            raise ValueError("times is empty. Give at least one time.")
        area, limits = self._set.areas(ends)
        areas = np.array([area, *limits])
        values = np.stack([[c._survival_at(ends), *c._limits_at(ends)] for c in self], axis=1)
        is_known = np.array([self._is_known(curve, ends) for curve in self])
        areas[:, ~is_known] = np.nan
        values[:, ~is_known & (values[0] > 0)] = np.nan
        if self._on_own_scale(0.0):
            values, areas = 1 - values[[0, 2, 1]], ends - areas[[0, 2, 1]]

        curve, mean = self._value_names
        names = [curve, "lower", "upper", mean, f"{mean}_lower", f"{mean}_upper"]
        index = pd.MultiIndex.from_arrays(
            [self._columns().repeat(len(ends)), np.tile(ends, len(self))], names=["group", "time"]
        )
        table = pd.DataFrame(np.vstack([values, areas]).reshape(6, -1).T, index, names)
        at_risk = np.concatenate([curve._at_risk(ends, True) for curve in self])
        table.insert(0, "at_risk", at_risk if (at_risk % 1).any() else at_risk.astype(np.int64))
        return table

    def _is_known(self, curve: Curve, times: Floats) -> np.ndarray:
        """Flag the times up to which the curve rests on the group's own data."""
        last = np.array([curve.follow_up_])
        # A settled curve that the order holds elsewhere can still move with its neighbours.
        is_final = curve._survival_at(last)[0] == 0 or (
            self._set.known_until[curve._place] == np.inf and curve._unrestricted_at(last)[0] > 0
        )
        return np.asarray((times <= just_above(last)) | is_final)

    def _summary_row(self, curve: Curve) -> dict[str, float]:
        """Return the columns between the counts and the distance."""
        raise NotImplementedError

    def _summary(self) -> pd.DataFrame:
        curves, rows = self._set, []
        for curve in self:
            distance = np.abs(curves.survival[curve._place] - curves.own.survival[curve._place])
            rows.append(
                {
                    "n": curve.weights.sum(),
                    "events": curve.weights @ curve.event_observed,
                    **self._summary_row(curve),
                    "max_distance": distance[curves.own.times <= curve.follow_up_].max(initial=0.0),
                }
            )
        summary = pd.DataFrame(rows, self._columns())
        counts = summary.columns.intersection(["n", "events", "competing_events"])
        is_whole = (summary[counts] % 1 == 0).all(axis=None)
        return summary.astype(dict.fromkeys(counts, np.int64)) if is_whole else summary

    def _header(self) -> dict[str, Any]:
        """Return the printed lines that only this kind of fitter has."""
        return {}

    def _annotate(self, table: pd.DataFrame) -> list[str]:
        """Mark cells of the printed table, and return the notes that explain the marks."""
        return []

    def print_summary(self, decimals: int = 2, style: str | None = None, **kwargs: Any) -> None:
        """Print the order, the method and `summary`.

        Parameters
        ----------
        decimals : int, default 2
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
         order = a >= b
        method = pointwise
        <BLANKLINE>
        ---
           n events median unrestricted_median max_distance
        a  2      2   2.00                2.00         0.00
        b  2      2   1.00                1.00         0.00
        """
        start = self.start_time_
        header = {
            "label": self._label,
            "order": self._used_order,
            "method": self.method,
            "ci_method": None if self.ci_method == "log-log" else self.ci_method,
            **self._header(),
            "conditional on": None if start is None else f"survival to {format_value(start)}",
            **kwargs,
        }
        table = self._summary().map(lambda x: str(x) if isinstance(x, int) else f"{x:.{decimals}f}")
        notes = self._annotate(table)
        shown = {key: value for key, value in header.items() if value is not None}
        Report(type(self).__name__, shown, table.rename(index=str), notes).show(style)

    def __getitem__(self, label: Hashable) -> Curve:
        labels = self._used_order.labels
        if label not in self:
            raise KeyError(f"{label!r} is no group. The labels are {listed(labels)}.")
        return self._members()[labels.index(plain_label(label))]

    def __contains__(self, label: Hashable) -> bool:
        return plain_label(label) in self._used_order.labels

    def __iter__(self) -> Iterator[Curve]:
        return iter(self._members())

    def __reversed__(self) -> Iterator[Curve]:
        return reversed(self._members())

    def __len__(self) -> int:
        return len(self._used_order.labels)

    def __repr__(self) -> str:
        state = "not fitted"
        if "_fit" in vars(self):
            state = f"fitted with {sum(curve.weights.sum() for curve in self):g} observations"
        return (
            f"<lifelines_order.{type(self).__name__}: {self._used_order}, {self.method}, {state}>"
        )
