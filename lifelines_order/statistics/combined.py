"""The ordered log-rank and stochastic order tests under one null."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._core.arrays import Floats
from .._core.combined_null import joint_null, score_loadings
from .._core.p_values import Null, rounding_margin, tail_counts
from .._core.runtime.resampler import Resampler
from .._core.stochastic.multiplier_null import Walks
from .._docstrings import shared_docs
from .._input.causes import read_cause
from .._input.options import read_window
from .._input.sample import read_sample
from .._report.account import (
    Hypotheses,
    OneTest,
)
from .._tables.omitted import OmittedEvents
from .._tables.risk_table import RiskTable, risk_table
from .._tables.scores import gray_models
from .._types import ColumnLike, KeysLike, Label, Seed
from ..order import Order, _as_order
from ._keywords import explains_keywords
from ._local import LocalStatistic
from ._nulls import LimitingNull, Outcome, ranked
from ._path import cautions_of, read_settings, report, run
from ._results import Caution
from ._statistic import Statistic, against_order
from .logrank import _OrderedLogrank
from .result import Attributes, OrderTestResult

__all__ = ["combined_order_test"]


def _smaller_p(observed: list[float], null: Null) -> Outcome:
    """Rank the smaller of the two p-values among those of the draws.

    A permutation null has many ties, so there the larger p-value breaks them.
    """
    pooled = np.vstack([observed, null.draws])
    counts = np.array([tail_counts(column) for column in pooled.T])
    if null.is_exact:  # the data are among the draws already
        counts -= (pooled[0] + rounding_margin(pooled[0]))[:, None] >= pooled.T
    smaller, larger = np.sort(counts, axis=0)
    ranks = smaller * (len(pooled) + 1) + larger * (null.method == "permutation")
    statistics = 0.0 - np.log10(smaller / (len(pooled) - null.is_exact))
    outcome = ranked(-ranks[0], null._replace(draws=-1.0 * ranks[1:]))
    return outcome._replace(
        statistic=float(statistics[0]), null=null._replace(draws=statistics[1:])
    )


@dataclass(frozen=True)
class _Combined(Statistic):
    """Its nulls have a column for each component."""

    n_jobs: int | None = None

    name = "combined_order_test"
    most_cells = LocalStatistic.most_cells

    @cached_property
    def _logrank(self) -> _OrderedLogrank:
        return _OrderedLogrank(self.sample, self.window).sharing_table_of(self)

    @cached_property
    def _local(self) -> LocalStatistic:
        local = LocalStatistic(self.sample, self.window, follow_up="full", n_jobs=self.n_jobs)
        return local.sharing_table_of(self)

    @property
    def hypotheses(self) -> Hypotheses:
        return against_order("Combined order test", self._local.hypotheses.quantity)

    @property
    def read(self) -> RiskTable:
        return self._logrank.read  # the stochastic component reads these events, or some of them

    @property
    def omitted(self) -> OmittedEvents:
        return self._local.omitted

    @cached_property
    def least_expected(self) -> Floats:
        return self._local.least_expected  # its table is the log-rank one, or a part of it

    @property
    def cell_cost(self) -> float:
        return self._local.cell_cost + self._logrank.cell_cost

    @property
    def is_small_study(self) -> bool:
        return self._local.is_small_study

    @property
    def tail_bound(self) -> float:
        return 2 * self._logrank.tail_bound  # Bonferroni's

    def check(self) -> None:
        self._local.check()
        self._logrank.check()

    def check_with_reason(self) -> None:
        self._local.check_with_reason()
        self._logrank.check_with_reason()

    @cached_property
    def _lone_events(self) -> Floats | float:
        """The events that the log-rank component reads, but which are not permuted."""
        if self.permuted_rows is self.sample:
            return 0.0
        permuted = risk_table(self.permuted_rows)
        return np.asarray(
            self.read.events.sum(axis=1) - permuted.events @ permuted.within(self.window)
        )

    def compute(self, tables: RiskTable) -> Floats:
        logrank = self._logrank.compute(tables, self._lone_events)
        return np.column_stack([logrank, self._local.compute(tables)])

    def _loadings(self, walks: Walks) -> Floats:
        """Tie the log-rank scores to the walks, at the times that both statistics use."""
        table, span = self._logrank.read, self._local.span
        if walks.errors:
            ((_, weights),) = gray_models(table, np.ones(len(table.times)))
            return walks.errors.score_loadings(weights)
        steps = np.diff(self._local.variance, axis=1, prepend=0.0)[:, span.first :]
        shared = table.take(np.searchsorted(table.times, span.table.times[span.first :]))
        deviations = np.sqrt(np.maximum(steps, 0.0))
        return score_loadings(shared.at_risk, shared.events, deviations, walks.grid)

    def large_sample_null(self, resampler: Resampler) -> Null:
        walks = self._local.walks()
        loadings = self._loadings(walks)
        return Null(joint_null(walks, loadings, self._logrank.scores, self.poset, resampler))

    def outcome(self, null: Null | LimitingNull) -> Outcome:
        assert isinstance(null, Null)
        parts = self._logrank.outcome(null.column(0)), self._local.outcome(null.column(1))
        outcome = _smaller_p([part.statistic for part in parts], null)
        # The most extreme draw of the other statistic can tie with the data, but not beat them.
        is_at_floor = any(part.is_at_floor for part in parts)
        return self.bounded(outcome._replace(is_at_floor=is_at_floor, parts=parts))

    def cautions(self, outcome: Outcome) -> list[Caution]:
        cautions = super().cautions(outcome)
        if self._logrank.omitted.message:
            return cautions
        return [Caution(f"In the stochastic component, {message}") for message, _ in cautions]

    @property
    def window_notes(self) -> list[str]:
        return self._local.window_notes

    def account(self, outcome: Outcome) -> OneTest:
        parts = zip((self._logrank, self._local), outcome.parts, strict=True)
        return replace(super().account(outcome), components=[x.account(its) for x, its in parts])

    def attributes(self, outcome: Outcome) -> Attributes:
        logrank, stochastic = (
            report(part, its, [caution.message for caution in cautions_of(part, its)])
            for part, its in zip((self._logrank, self._local), outcome.parts, strict=True)
        )
        led_by = "logrank" if logrank.p_value < stochastic.p_value else "stochastic"
        if logrank.p_value == stochastic.p_value or all(x.is_at_floor for x in outcome.parts):
            led_by = "both"
        return {
            "alternative": self.ordered_alternative,
            "method": "multiplier",
            "led_by": led_by,
            "follow_up": "full",
            "window": self.read.extent,
            "components": {"logrank": logrank, "stochastic": stochastic},
        }


@explains_keywords
@shared_docs
def combined_order_test(
    event_durations: ColumnLike,
    groups: KeysLike,
    event_observed: ColumnLike | None = None,
    *,
    order: Order | Iterable[Hashable],
    weights: ColumnLike | None = None,
    entry: ColumnLike | None = None,
    method: str = "auto",
    window: tuple[float | None, float | None] | None = None,
    event_of_interest: Label | None = None,
    censored: Label | None = 0,
    clusters: KeysLike | None = None,
    n_resamples: int = 9999,
    rng: Seed = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Test equal survival against ordered survival, when the shape of the effect is unknown.

    `logrank_order_test` is strong when hazards are about proportional, and `stochastic_order_test`
    when a gap is early or passing. This test takes the smaller of their two p-values, and allows
    for that choice. Choose it, in small studies too, unless you know the shape of the effect. With
    both late entry and a group that has few events, choose `logrank_order_test`.

    Parameters
    ----------
    {event_durations, groups, event_observed, order, weights, entry}
    {method}
        ``"multiplier"`` is another name for ``"asymptotic"``.
    {window, event_of_interest, censored}
    {clusters, n_resamples, rng, n_jobs, show_progress}

    Returns
    -------
    OrderTestResult
        `components` maps ``"logrank"`` and ``"stochastic"`` to their own results, and `led_by`
        names the one with the smaller p-value, or is ``"both"``. `test_statistic` is only -log10 of
        that p-value, so printouts give the components' statistics instead.

    See Also
    --------
    logrank_order_test, stochastic_order_test : The two components.
    pairwise_order_test : Which groups differ, and by how much.

    Notes
    -----
    Both statistics are computed on the same resamples, which gives the null distribution of the
    smaller p-value. The stochastic component goes on after a group's follow-up ends. The
    combination is the package's own, and has not been peer reviewed.

    References
    ----------
    {ElBarmi, Heinze}

    Examples
    --------
    >>> from lifelines_order import combined_order_test, load_oropharynx
    >>> df = load_oropharynx()
    >>> result = combined_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> result.p_value < 0.01, result.led_by
    (True, 'stochastic')

    Survival falls with the lymph node class, and the gap between the curves is the stronger
    evidence.
    """
    settings = read_settings(method, ("multiplier",), n_resamples, rng, n_jobs, show_progress)
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        _as_order(order),
        weights=weights,
        entry=entry,
        clusters=clusters,
        cause=read_cause(event_of_interest, censored),
    )
    return run(_Combined(sample, read_window(window), settings.resampler.n_jobs), settings)
