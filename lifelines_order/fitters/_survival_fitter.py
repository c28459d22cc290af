"""The interface of every fitter of ordered survival curves."""

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.fitters import UnivariateFitter
from lifelines.utils import CensoringType

from .._core.arrays import Floats
from .._display.report import Report, format_value
from .._input.columns import listed, read_column, read_times
from .._input.labels import label_index, plain_label
from .._input.options import read_fraction, read_pair
from .._input.sample import Sample, read_sample
from .._tables.bins import Bins, binned
from .._tables.late_entry import from_common_start
from .._tables.risk_table import RiskTable, check_cells, risk_table
from ..order import Order, _as_order
from ._frames import RestrictedEstimate
from .curve import OrderedCurve


def _every_time(sample: Sample) -> Floats:
    if sample.entry is not None:
        return np.union1d(sample.durations, np.append(sample.entry, 0.0))
    times = np.append(0.0, sample.durations)
    return times[np.diff(times, prepend=-1.0) > 0]


def _rows_by_group(sample: Sample) -> Iterator[dict[str, Any]]:
    ends = np.cumsum(np.bincount(sample.groups))[:-1]
    for rows in np.split(np.argsort(sample.groups, kind="stable"), ends):
        yield {
            "durations": sample.durations[rows],
            "event_observed": sample.observed[rows].astype(np.int64),
            "weights": np.ones(len(rows)) if sample.weights is None else sample.weights[rows],
            "entry": None if sample.entry is None else sample.entry[rows],
        }


class OrderedFitter(RestrictedEstimate, UnivariateFitter):
    """Subclasses give `_estimate`; everything else follows from the curves it returns."""

    method: str
    bins: Bins = None
    _fit: dict[str, Any]

    def __init__(self, order: Order | Iterable[Hashable], alpha: float, label: Any) -> None:
        self.order = _as_order(order)
        self.alpha = read_fraction("alpha", alpha)
        self._label = label

    def _estimate(self, table: RiskTable, sample: Sample) -> tuple[Floats, dict[str, Any]]:
        """Return survival as [group, time], and any other results to keep."""
        raise NotImplementedError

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
        alpha = self.alpha if alpha is None else read_fraction("alpha", alpha)
        if ci_labels is not None:
            ci_labels = [str(end) for end in read_pair("ci_labels", ci_labels, "(lower, upper)")]
        labels = self.order.labels
        sample = read_sample(
            durations, groups, event_observed, labels, weights=weights, entry=entry, for_test=False
        )
        self._check_sample(sample)
        sample = binned(sample, self.bins)
        shown = every_time = _every_time(sample)
        if timeline is not None:
            shown = np.unique(read_times(read_column("timeline", timeline)))
            every_time = np.union1d(every_time, shown)
        check_cells(len(labels), len(every_time))

        table, start_time = from_common_start(risk_table(sample), sample)
        survival, results = self._estimate(table, sample)
        members = [
            OrderedCurve._from_state(
                _group=labels[group],
                _times=table.times,
                _survival=survival[group],
                _at_risk=table.at_risk[group],
                _events=table.events[group],
                _ci_labels=ci_labels,
                alpha=alpha,
                start_time_=start_time,
                timeline=every_time,
                **rows,
            )
            for group, rows in enumerate(_rows_by_group(sample))
        ]

        state = self.__getstate__()
        state["_fit"] = {"curves": members, "timeline": shown, **results}
        state["_label"] = self._label if label is None else label
        self.__dict__ = state
        return self

    def fit_right_censoring(self, *args: Any, **kwargs: Any) -> Self:
        """Do the same as `fit`."""
        return self.fit(*args, **kwargs)

    @classmethod
    def from_fitters(cls, *fitters: KaplanMeierFitter, **options: Any) -> Self:
        """Fit ordered curves to the data that fitted Kaplan-Meier fitters hold.

        Parameters
        ----------
        *fitters : KaplanMeierFitter
            Greatest first, each with its own label.
        **options
            The constructor's keywords. Pass ``order`` for anything but a chain. ``alpha``
            defaults to the first fitter's.

        Examples
        --------
        >>> from lifelines import KaplanMeierFitter
        >>> from lifelines_order import StochasticOrderFitter
        >>> early = KaplanMeierFitter().fit([1, 5], [1, 0], label="early")
        >>> late = KaplanMeierFitter().fit([2, 3], label="late")
        >>> print(StochasticOrderFitter.from_fitters(early, late).order)
        early >= late
        """
        for place, fitter in enumerate(fitters):
            if not isinstance(fitter, KaplanMeierFitter):
                raise TypeError(
                    f"from_fitters takes KaplanMeierFitters as separate arguments, but argument "
                    f"{place} is a {type(fitter).__name__}. Unpack a list with *."
                )
            if not hasattr(fitter, "durations") or not CensoringType.is_right_censoring(fitter):
                raise ValueError(
                    f"from_fitters needs right-censored fits; call fit on argument {place} first."
                )
        labels = [plain_label(getattr(fitter, "_group", fitter.label)) for fitter in fitters]
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"The fitters' labels are {listed(labels)}, and one is repeated. Fit a separate "
                "KaplanMeierFitter for each group, with its own label=."
            )
        order = options.pop("order", labels)
        new = cls(
            order, **{"alpha": fitters[0].alpha if fitters else 0.05, "label": None, **options}
        )
        entries = [np.zeros(len(f.durations)) if f.entry is None else f.entry for f in fitters]
        return new.fit(
            np.concatenate([fitter.durations for fitter in fitters]),
            np.concatenate([fitter.event_observed for fitter in fitters]),
            entry=np.concatenate(entries),
            weights=np.concatenate([fitter.weights for fitter in fitters]),
            groups=label_index(labels).repeat([len(fitter.durations) for fitter in fitters]),
        )

    def _result(self, name: str) -> Any:
        if "_fit" not in vars(self):
            raise AttributeError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._fit.get(name)

    def _members(self) -> list[OrderedCurve]:
        return list(self._result("curves"))

    def _columns(self) -> pd.Index:
        return label_index(self.order.labels)

    def _legend_title(self) -> Any:
        return self._label

    def _by_group(self, values: Iterable[float], name: Any) -> pd.Series:
        return pd.Series(list(values), self._columns(), name=name)

    @property
    def timeline(self) -> Floats:  # type: ignore[override]
        """The times that index the frames."""
        return np.asarray(self._result("timeline"))

    @property
    def start_time_(self) -> float | None:
        """With late entry, the time to which the curves assume survival; otherwise None."""
        return self._members()[0].start_time_

    @property
    def log_likelihood_(self) -> float:
        """The maximised log likelihood, for the maximum likelihood methods."""
        if (value := self._result("log_likelihood")) is None:
            raise AttributeError(
                f"method={self.method!r} maximises no overall likelihood. Use method='mle'."
            )
        return float(value)

    @property
    def follow_up_(self) -> pd.Series:
        """Each group's last time. Past it the curve is only carried forward."""
        return self._by_group((curve.follow_up_ for curve in self), "follow_up")

    @property
    def median_survival_time_(self) -> pd.Series:
        """Each group's restricted median."""
        return self.percentile(0.5)

    def percentile(self, p: float) -> pd.Series:
        """Return each group's first time with survival at or below `p`, or infinity.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.percentile(0.25).to_dict()
        {'a': 5.0, 'b': 3.0}
        """
        return self._by_group((curve.percentile(p) for curve in self), p)

    @cached_property
    def conditional_time_to_event_(self) -> pd.DataFrame:
        """Each group's median remaining time, given survival up to each time."""
        return self._frame([curve._median_remaining(self.timeline) for curve in self])

    def predict(self, times: Any, interpolate: bool = False) -> pd.DataFrame | pd.Series:
        """Return the restricted survival: times by groups, or a Series by group for one time.

        Examples
        --------
        >>> from lifelines_order import StochasticOrderFitter
        >>> fitter = StochasticOrderFitter(["a", "b"]).fit([2, 5, 1, 3], groups=list("aabb"))
        >>> fitter.predict([1, 4])
               a    b
        1.0  1.0  0.5
        4.0  0.5  0.0
        """
        survival = self._predicted(times, interpolate)
        return survival.iloc[0] if np.ndim(times) == 0 else survival

    def survival_function_at_times(self, times: Any, label: Any = None) -> pd.DataFrame:
        """Return the restricted survival, times by groups. `label` names the columns' axis."""
        return self._predicted(times).rename_axis(columns=label)

    def cumulative_density_at_times(self, times: Any, label: Any = None) -> pd.DataFrame:
        """Return one minus the restricted survival, times by groups."""
        return 1 - self.survival_function_at_times(times, label)

    def _no_arithmetic(self, other: Any) -> NoReturn:
        """Not available on several curves at once."""
        raise NotImplementedError(
            "This fitter holds several curves. Choose two, as in fitter[a].subtract(fitter[b]) "
            "or fitter[a].divide(fitter[b])."
        )

    subtract = divide = _no_arithmetic

    @property
    def summary(self) -> pd.DataFrame:
        """Per group: size, events, both medians, and the largest distance from Kaplan-Meier."""
        rows = []
        for curve in self:
            unrestricted = curve._unrestricted()
            distance = np.abs(curve._survival - unrestricted)[curve._times <= curve.follow_up_]
            rows.append(
                {
                    "n": curve.weights.sum(),
                    "events": curve.weights @ curve.event_observed,
                    "median": curve.median_survival_time_,
                    "unrestricted_median": curve._time_of(unrestricted, 0.5),
                    "max_distance": distance.max(initial=0.0),
                }
            )
        summary = pd.DataFrame(rows, self._columns())
        is_whole = (summary[["n", "events"]] % 1 == 0).all(axis=None)
        return summary.astype({"n": np.int64, "events": np.int64}) if is_whole else summary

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
            "order": self.order,
            "method": self.method,
            "bins": self.bins,
            "log_likelihood": self._result("log_likelihood"),
            "conditional on": None if start is None else f"survival to {format_value(start)}",
            **kwargs,
        }
        table = self.summary.map(lambda x: str(x) if isinstance(x, int) else f"{x:.{decimals}f}")
        shown = {key: value for key, value in header.items() if value is not None}
        Report(type(self).__name__, shown, table.rename(index=str)).show(style)

    def __getitem__(self, label: Hashable) -> OrderedCurve:
        if label not in self:
            raise KeyError(f"{label!r} is no group. The labels are {listed(self.order.labels)}.")
        return self._members()[self.order.labels.index(plain_label(label))]

    def __contains__(self, label: Hashable) -> bool:
        return plain_label(label) in self.order.labels

    def __iter__(self) -> Iterator[OrderedCurve]:
        return iter(self._members())

    def __len__(self) -> int:
        return len(self.order.labels)

    def __repr__(self) -> str:
        state = "not fitted"
        if "_fit" in vars(self):
            state = f"fitted with {sum(curve.weights.sum() for curve in self):g} observations"
        return f"<lifelines_order.{type(self).__name__}: {self.order}, {self.method}, {state}>"
