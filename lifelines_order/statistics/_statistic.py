"""What a test of survival data must say for itself. `_path.run` does the rest."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from .._core.arrays import Floats
from .._core.hazard.logrank import LogrankScores
from .._core.hazard.redrawn_events import n_draws, redrawn_events
from .._core.isotonic.poset import Poset
from .._core.p_values import Null
from .._core.runtime.resampler import Resampler
from .._errors import NotApplicableError
from .._estimates.reversal import reversal_note, reversed_step
from .._input.options import ALL_TIMES, Bins, Window
from .._input.sample import Sample
from .._report.account import (
    Basis,
    Hypotheses,
    OneTest,
    Source,
)
from .._tables.bins import bias_warning, window_note
from .._tables.comparison import (
    Compared,
    compare,
    in_mixed_spells,
    in_mixed_strata,
    least_expected_counts,
)
from .._tables.hazard_times import informative_times
from .._tables.omitted import OmittedEvents
from .._tables.permuted import cluster_null, permutation_null
from .._tables.risk_table import RiskTable
from .._tables.scores import logrank_scores
from ..order import Order
from ._basis import basis_of, idle_strata_notes
from ._nulls import LARGE_SAMPLE_DRAWS, LimitingNull, Outcome, ranked
from ._results import Caution, cautions_from, changed_settings, window_text
from .result import Attributes

# From this least expected count on, the normal test of one inspection rejects at most 0.055.
_WELL_FILLED = 20


def ordered_alternative(quantity: str, order: Order, symbol: str = ">=") -> str:
    return f"{quantity}: {order._describe(symbol)}, not all equal"


def ordered_quantity(sample: Sample, of_hazards: bool) -> str:
    """Return what a test of curves, or of hazards, compares."""
    if sample.event_of_interest is not None:
        return "incidence"
    return "hazards" if of_hazards else "survival"


def against_order(title: str, quantity: str, full_name: str | None = None) -> Hypotheses:
    """Return the hypotheses of a test of equality against the order."""
    return Hypotheses(
        title=title,
        full_name=full_name,
        null=f"equal {quantity}",
        alternative=f"ordered {quantity}",
        contrast=f"equal against ordered {quantity}",
        quantity=quantity,
    )


def against_breach(title: str, null: str, alternative: str, quantity: str) -> Hypotheses:
    """Return the hypotheses of a test whose null is that the order holds."""
    return Hypotheses(
        title=title,
        null=null,
        alternative=alternative,
        contrast=f"{null} against a breach of that order",
        quantity=quantity,
        order_in="null",
    )


# How `alternative` writes each quantity, and the sign of a greater group.
INEQUALITIES = {
    "survival": ("survival", ">="),
    "hazards": ("hazard", "<="),
    "incidence": ("incidence", "<="),
}


@dataclass(frozen=True)
class Statistic(ABC):
    """A statistic of one sample. Large values count against the null."""

    sample: Sample
    window: Window = ALL_TIMES
    bins: Bins = field(default=None, kw_only=True)

    most_cells: ClassVar[int] = 1_000_000  # groups times event times that may be permuted
    compares_curves: ClassVar[bool] = False  # and so needs the groups from one start, with no gap
    has_term_per_time: ClassVar[bool] = False  # so ties that resampling makes would lower it

    @property
    @abstractmethod
    def name(self) -> str:
        """That of the public function."""

    @property
    @abstractmethod
    def hypotheses(self) -> Hypotheses: ...

    @abstractmethod
    def compute(self, tables: RiskTable) -> Floats:
        """Return the statistic of each table; counts are indexed [resample, group, time]."""

    @abstractmethod
    def large_sample_null(self, resampler: Resampler) -> Null | LimitingNull: ...

    @property
    def cell_cost(self) -> float:
        """The microseconds that one resample takes for each group and event time."""
        return 0.05

    @property
    def is_small_study(self) -> bool:
        """Whether "auto" permutes even if that takes some seconds."""
        return bool(self.permuted_rows.sizes.sum() <= 200)

    @property
    def tail_bound(self) -> float:
        """An upper bound on the large-sample p-value, for where its simulation cannot reach."""
        return 1.0

    @property
    def simulation(self) -> Source:
        """What the draws of `large_sample_null` are."""
        return LARGE_SAMPLE_DRAWS

    @property
    def changed_settings(self) -> dict[str, object]:
        return changed_settings(window=(window_text(self.window), ""), bins=(self.bins, None))

    def cautions(self, outcome: Outcome) -> list[Caution]:
        bias = None if outcome.method else bias_warning(self.permuted_rows, self.bins)
        return cautions_from(self.omitted.message, bias)

    def attributes(self, outcome: Outcome) -> Attributes:
        """Return the result's public attributes that only this test has."""
        return {}

    def account(self, outcome: Outcome) -> OneTest:
        """Return what the printout reads. A test adds its own findings, such as a peak."""
        return OneTest(
            hypotheses=self.hypotheses,
            order=None if self.hypotheses.order_in == "neither" else self.sample.order,
            statistic=outcome.statistic,
            p=outcome.p,
            source=outcome.source(self.simulation, self.sample.clusters is not None),
            basis=self.basis,
            settings=self.changed_settings,
        )

    @property
    def first_in_order(self) -> str:
        """The group that the order must list first."""
        is_incidence = self.sample.event_of_interest is not None
        return "lowest incidence" if is_incidence else "longest-lived group"

    @property
    def poset(self) -> Poset:
        return self.sample.order._poset

    @cached_property
    def compared(self) -> Compared:
        return compare(self.sample, self.window, self.bins, of_curves=self.compares_curves)

    @cached_property
    def permuted_rows(self) -> Sample:
        """These keep a stratum that compares nothing only by chance, since a resample of it may.

        A group's entrants who meet nobody else stay out, and so need not prevent permuting. They do
        if there is a window's start, bins or clusters, since they would have a part in those.
        """
        is_plain = self.window[0] <= 0 and self.bins is None and self.sample.clusters is None
        return (in_mixed_spells if is_plain else in_mixed_strata)(self.sample)

    @property
    def table(self) -> RiskTable:
        return self.compared.table

    @cached_property
    def read(self) -> RiskTable:
        """The part of the table whose events the statistic takes in."""
        return self.table.in_window(self.window)

    @property
    def basis(self) -> Basis:
        basis = basis_of(self.compared, self.read, self.window)
        if self.bins is None:
            return basis
        # Edges are no event times, and a subject's rows within a bin count as one.
        rows_at_risk = basis.rows_at_risk if basis.are_subjects else None
        return replace(basis, span=None, rows_at_risk=rows_at_risk)

    def sharing_table_of(self, other: "Statistic") -> Self:
        """Spare counting the same sample twice. Only late entry can make two tables differ."""
        if self.sample.entry is None or self.compares_curves == other.compares_curves:
            vars(self)["compared"] = other.compared
        return self

    @property
    def omitted(self) -> OmittedEvents:
        return self.compared.omitted

    @property
    def notes(self) -> list[str]:
        """What a reader of the result must know, but is no cause for a warning."""
        of_strata = idle_strata_notes(self.sample, self.compared.rows)
        return [*of_strata, *self.window_notes, *self._reversal_notes()]

    @property
    def window_notes(self) -> list[str]:
        """What to say if the window does not keep just what a reader would think."""
        note = window_note(self.compared.rows, self.bins, self.window)
        return [note] if note else []

    def _reversal_notes(self) -> list[str]:
        if not self.hypotheses.is_one_sided:
            return []
        if (step := reversed_step(self.compared, self.window, self.poset.above)) is None:
            return []
        return [reversal_note(step.finding, self.first_in_order, "order_violation_test")]

    @property
    def is_censored(self) -> bool:
        """Whether anybody is censored between the first event and the last."""
        table = self.table
        return bool((table.at_risk[:, 1:] < (table.at_risk - table.events)[:, :-1]).any())

    @cached_property
    def least_expected(self) -> Floats:
        """By group, the count that says how sparse it is."""
        return least_expected_counts(self.table, self.window)

    @property
    def is_well_filled(self) -> bool:
        """Whether every group expects enough events, and survivors, for a large-sample null."""
        return bool(self.least_expected.min() >= _WELL_FILLED)

    @cached_property
    def observed(self) -> float:
        """The statistic of the data."""
        table = self.table
        table.refuse_no_events()
        as_resample = replace(table, at_risk=table.at_risk[None], events=table.events[None])
        return float(self.compute(as_resample).flat[0])

    def check(self) -> None:
        """Refuse data that leave nothing to compare, as computing the statistic does."""
        _ = self.observed

    def check_with_reason(self) -> None:
        """Refuse in the same way, but tell of any left-out events, which are the likely cause."""
        try:
            self.check()
        except NotApplicableError:
            if message := self.compared.omitted.message:
                raise NotApplicableError(f"There is nothing to compare: {message}") from None
            raise

    def permutation_null(self, resampler: Resampler) -> Null:
        rows = self.permuted_rows
        if rows.clusters is not None:
            return cluster_null(rows, self.compute, resampler, self.bins)
        keeps_ties = self.has_term_per_time and self.bins is None
        return permutation_null(
            rows, self.compute, resampler, bins=self.bins, keep_tie_sizes=keeps_ties
        )

    def outcome(self, null: Null | LimitingNull) -> Outcome:
        return self.bounded(ranked(self.observed, null))

    def bounded(self, outcome: Outcome) -> Outcome:
        if outcome.is_at_floor and outcome.method is None:
            return outcome._replace(p_value=min(outcome.p_value, self.tail_bound))
        return outcome

    @property
    def ordered_alternative(self) -> str:
        quantity, symbol = INEQUALITIES[self.hypotheses.quantity]
        return ordered_alternative(quantity, self.sample.order, symbol)


class LogrankStatistic(Statistic):
    """A function of the groups' observed events O, given the E and V of the log-rank test."""

    cell_cost = 0.01

    @abstractmethod
    def compute_from_events(self, observed: Floats) -> Floats:
        """Return the statistic of each row of weighted events, with the data's own E and V."""

    @cached_property
    def permuted_rows(self) -> Sample:
        """Entrants who meet nobody count in O and E, and the conditional null can take them."""
        return in_mixed_strata(self.sample)

    def time_weights(self, tables: RiskTable) -> Floats:
        return tables.within(self.window).astype(np.float64)

    @cached_property
    def scores(self) -> LogrankScores:
        return logrank_scores(self.table, self.time_weights(self.table), self.compared.n_subjects)

    def check(self) -> None:
        informative_times(self.table, self.window)

    @cached_property
    def observed(self) -> float:
        return float(self.compute_from_events(self.scores.observed))

    def conditional_null(self, resampler: Resampler) -> Null:
        table = self.read
        weights = self.time_weights(self.table)[self.table.within(self.window)]

        def draw(generator: np.random.Generator, size: int) -> Floats:
            events = redrawn_events(table.at_risk, table.events, weights, generator, size)
            return self.compute_from_events(events)

        return Null(resampler.run(draw, int(n_draws(table.events))), "conditional")
