"""The log-rank test for any order."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._core.arrays import Floats
from .._core.hazard import logrank
from .._core.p_values import Null
from .._core.runtime.resampler import Resampler
from .._docstrings import shared_docs
from .._input.causes import read_cause
from .._input.groups import label_index
from .._input.options import read_window
from .._input.sample import read_sample
from .._report.account import (
    Hypotheses,
    Interval,
    OneTest,
    Ratios,
)
from .._tables.comparison import compared_times
from .._tables.risk_table import RiskTable
from .._types import ColumnLike, KeysLike, Label, Seed
from ..order import Order, _as_order
from ._keywords import explains_keywords
from ._nulls import LimitingNull, Outcome
from ._path import read_settings, run
from ._statistic import LogrankStatistic, against_order, ordered_quantity
from .result import Attributes, OrderTestResult

__all__ = ["logrank_order_test"]


class _OrderedLogrank(LogrankStatistic):
    name = "logrank_order_test"

    @property
    def hypotheses(self) -> Hypotheses:
        return against_order(
            "Ordered log-rank test", ordered_quantity(self.sample, of_hazards=True)
        )

    @property
    def tail_bound(self) -> float:
        """The order can only lower the deviance, and V is at most the multinomial covariance."""
        if not self.is_well_filled or self.table.all_causes is not None:
            return 1.0
        return float(chdtrc(self.poset.size - 1, self.observed))

    def compute_from_events(self, observed: Floats) -> Floats:
        return logrank.ordered_deviance(observed, self.scores.expected, self.poset)

    def compute(self, tables: RiskTable, lone_events: Floats | float = 0.0) -> Floats:
        """`lone_events` are not in the tables, and each group had them while it was alone."""
        inside = compared_times(tables, self.window)
        observed, expected = logrank.observed_and_expected(tables.at_risk, tables.events, inside)
        return logrank.ordered_deviance(observed + lone_events, expected + lone_events, self.poset)

    def large_sample_null(self, resampler: Resampler) -> Null | LimitingNull:
        return Null(logrank.ordered_null(self.scores, self.poset, resampler))

    @cached_property
    def _estimates(self) -> pd.DataFrame:
        observed = self.scores.observed
        ordered = logrank.ordered_ratios(observed, self.scores.expected, self.poset)
        expected = np.where(self.scores.expected > 0, self.scores.expected, np.nan)
        columns = {
            "observed": observed,
            "expected": self.scores.expected,
            "ratio": observed / expected,
            "ordered_ratio": np.where(expected > 0, ordered, np.nan),
        }
        return pd.DataFrame(columns, label_index(self.sample.labels))

    def account(self, outcome: Outcome) -> OneTest:
        ratios = Ratios(
            name="observed over expected events",
            reference=None,
            labels=list(self.sample.labels),
            unrestricted=list(map(Interval, self._estimates["ratio"])),
            ordered=self._estimates["ordered_ratio"].tolist(),
        )
        return replace(super().account(outcome), ratios=ratios)

    def attributes(self, outcome: Outcome) -> Attributes:
        return {
            "alternative": self.ordered_alternative,
            "method": "normal scores",
            "window": self.read.extent,
            "estimates": self._estimates,
        }


@explains_keywords
@shared_docs
def logrank_order_test(
    event_durations: ColumnLike,
    groups: KeysLike,
    event_observed: ColumnLike | None = None,
    *,
    order: Order | Iterable[Hashable],
    weights: ColumnLike | None = None,
    entry: ColumnLike | None = None,
    method: str = "auto",
    window: tuple[float | None, float | None] | None = None,
    strata: KeysLike | None = None,
    event_of_interest: Label | None = None,
    censored: Label | None = 0,
    clusters: KeysLike | None = None,
    n_resamples: int = 9999,
    rng: Seed = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test equal hazards against ordered hazards that are about proportional.

    Unlike the trend test it needs no scores, so it suits uneven steps and orders other than chains.

    Parameters
    ----------
    {event_durations, groups, event_observed, order, weights, entry}
    {method}
        ``"conditional"`` keeps the risk sets and redraws the groups that the events fall in. It
        suits rare events, and takes late entry. ``"normal scores"`` is another name for
        ``"asymptotic"``.
    {window, strata, event_of_interest, censored}
    {clusters, n_resamples, rng, n_jobs, show_progress}

    Returns
    -------
    OrderTestResult
        `estimates` has each group's ``observed`` and ``expected`` events, their ``ratio``, and that
        ratio under the order, ``ordered_ratio``.

    See Also
    --------
    logrank_trend_test : More powerful when you know the spacing of the groups.
    combined_order_test : This test together with one that needs no proportional hazards.

    Notes
    -----
    With O and E the log-rank test's observed and expected events, and theta the isotonic regression
    of O / E with weights E, the statistic is the deviance 2 sum O log(theta). This form is the
    package's own. Under competing risks it uses Gray's risk sets, but is not numerically Gray's
    test.

    References
    ----------
    {Robertson, Gray, Heinze}

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, logrank_order_test
    >>> df = load_oropharynx()
    >>> result = logrank_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> result.p_value < 0.01, result.estimates["ordered_ratio"].round(2).tolist()
    (True, [0.81, 0.81, 0.81, 1.31])

    The hazards differ in the order's direction. The first three classes are pooled, so the evidence
    comes from class 3, which has 1.31 times its expected deaths.
    """
    methods = "conditional", "normal scores"
    settings = read_settings(method, methods, n_resamples, rng, n_jobs, show_progress)
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        _as_order(order),
        weights=weights,
        entry=entry,
        clusters=clusters,
        strata=strata,
        cause=read_cause(event_of_interest, censored),
    )
    return run(_OrderedLogrank(sample, read_window(window)), settings)
