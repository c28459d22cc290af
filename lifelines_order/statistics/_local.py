"""The steps shared by the tests that compare survival one time at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats, divide
from .._core.isotonic.poset import Poset
from .._core.left_truncation import IncidenceErrors
from .._core.p_values import Null, resampled_p
from .._core.runtime.resampler import Resampler
from .._core.stochastic import multiplier_null
from .._core.stochastic.local_likelihood import local_statistics
from .._core.stochastic.resampled import resampled_statistics
from .._input.sample import Sample
from .._tables.follow_up import Span, choose_span, followed_times, span_omissions
from .._tables.omitted import OmittedEvents
from .._tables.risk_table import RiskTable
from .._tables.scores import gray_models
from .._tables.trim import brownian_grid, trimmed, variance_clock, within_trim
from ._nulls import Findings, Heading, Outcome, changed
from ._statistic import Statistic, compared


def worst_pair(excess: Floats, variance: Floats, sample: Sample) -> Any:
    """Return the ordered pair in which the lesser group's `excess` is most deviations higher."""
    score = (excess - excess[:, None]) / np.sqrt(variance + variance[:, None])
    score = np.where(sample.order._poset.above, score, 0.0)
    greater, lesser = np.unravel_index(score.argmax(), score.shape)
    return (sample.labels[greater], sample.labels[lesser]) if score.max() > 1e-9 else None


@dataclass(frozen=True)
class LocalStatistic(Statistic):
    """The supremum or the integral over time of a local deviance.

    Its nulls have the supremum as their last column.
    """

    contrast: str = "order"  # or "equality", "violation"
    follow_up: str = "auto"
    integrate: bool = False
    trim: tuple[float, float] | None = None
    is_brownian: bool = False
    n_jobs: int | None = None

    most_cells = 20_000
    compares_curves = True

    @property
    def cell_cost(self) -> float:
        """Only once somebody is censored must the likelihood be solved by iteration."""
        return 0.6 if self.is_censored else super().cell_cost

    @property
    def is_small_study(self) -> bool:
        return super().is_small_study and bool(self.table.events.sum() <= 100)

    @property
    def heading(self) -> Heading:
        quantity = compared(self.sample, "survival")[0]
        if self.contrast == "equality":
            return Heading(
                "survival_equality_test", "Equality test", f"{quantity} differs", quantity
            )
        if self.contrast == "violation":
            finding = f"{quantity} breaks the order"
            return Heading("order_violation_test", "Order violation test", finding, quantity)
        return Heading(
            "stochastic_order_test", "Stochastic order test", f"ordered {quantity}", quantity
        )

    @property
    def first_in_order(self) -> str | None:
        return super().first_in_order if self.contrast == "order" else None

    @property
    def poset(self) -> Poset:
        is_ordered = self.contrast != "equality"
        return super().poset if is_ordered else Poset.chain(len(self.sample.labels))

    @cached_property
    def _untrimmed(self) -> Span:
        follow_up = "common" if self.trim else self.follow_up
        return choose_span(self.table, self.sample.labels, self.window, follow_up)

    @cached_property
    def span(self) -> Span:
        return trimmed(self._untrimmed, self.sample, self.trim) if self.trim else self._untrimmed

    @property
    def omitted(self) -> OmittedEvents:
        is_trimmed = len(self.span.table.times) < len(self._untrimmed.table.times)
        end_asked = self.follow_up == "common" or is_trimmed
        return span_omissions(self.compared, self._untrimmed, end_asked)

    @cached_property
    def variance(self) -> Floats:
        return multiplier_null.walk_variance(self.span.table.at_risk, self.span.table.events)

    @property
    def _mass(self) -> Floats:
        return np.asarray(self.span.window_events / self.compared.n_subjects.sum())

    @cached_property
    def _by_time(self) -> Floats:
        table = self.span.table
        local = local_statistics(
            table.at_risk, table.events, self.poset, self.contrast, self.n_jobs
        )
        return local[self.span.first :]

    @cached_property
    def observed(self) -> float:
        return float((self._by_time * self._mass).sum() if self.integrate else self._by_time.max())

    def _columns(self, peaks_and_integrals: Floats) -> Floats:
        return peaks_and_integrals[:, ::-1] if self.integrate else peaks_and_integrals[:, :1]

    def of(self, tables: RiskTable) -> Floats:
        is_used, _ = followed_times(tables, self.window, self.span.rule)
        if self.trim is not None:
            is_used &= within_trim(variance_clock(tables, self.sample), self.trim)
        found = resampled_statistics(
            tables.at_risk, tables.events, is_used, self.poset, self.contrast, self.integrate
        )
        return self._columns(found / [1.0, self.sample.sizes.sum()])

    def walks(self) -> multiplier_null.Walks:
        if self.is_brownian and self.trim:
            return multiplier_null.Walks(brownian_grid(self.span, self.sample, self.trim))
        table, first = self.span.table, self.span.first
        grid = multiplier_null.allow_for_dying_out(
            multiplier_null.data_grid(self.variance[:, first:], self._mass),
            table.at_risk[:, first:],
            table.events[:, first:],
        )
        if table.all_causes is None:
            return multiplier_null.Walks(grid)
        ((model, _),) = gray_models(table, np.ones(len(table.times)))
        columns = np.searchsorted(table.all_causes.times, table.times)
        errors = IncidenceErrors(model, columns[0], columns[first:][grid.columns])
        return multiplier_null.Walks(grid, errors)

    def large_sample_null(self, resampler: Resampler) -> Null:
        draws = multiplier_null.simulate_null(
            self.walks(), self.poset, self.contrast, self.integrate, resampler
        )
        return Null(self._columns(draws))

    def _violating_pair(self, column: int) -> Any:
        table = self.span.table.take(slice(column + 1))
        # A group that has just died out is lowest, but not infinitely so.
        hazards = np.minimum(divide(table.events, table.at_risk), 1 - 1e-9)
        variance = np.where(table.at_risk[:, -1] > 0, self.variance[:, column], np.inf)
        return worst_pair(np.log1p(-hazards).sum(axis=1), variance, self.sample)

    def _hypothesis(self, peak: int) -> Findings:
        quantity, symbol = compared(self.sample, "survival")
        if self.contrast == "equality":
            groups = ", ".join(map(str, self.sample.labels))
            return {"alternative": f"{quantity} differs among {groups}"}
        if self.contrast == "order":
            return self.ordered("survival")
        return {
            "order": self.sample.order,
            "alternative": f"{quantity} breaks {self.sample.order._describe(symbol)}",
            "kind": "stochastic",
            "violating_pair": self._violating_pair(self.span.first + peak),
        }

    def findings(self, outcome: Outcome) -> Findings:
        assert isinstance(outcome.null, Null)
        table, local = self.span.table, self._by_time
        times = table.times[self.span.first :]
        peak = int((local >= local.max() * (1 - 1e-10)).argmax())
        peaks = np.sort(outcome.null.column(-1).draws)
        columns = {"statistic": local, "p": resampled_p(peaks, local, outcome.is_exact)}
        return self._hypothesis(peak) | {
            "method": "brownian" if self.is_brownian else "multiplier",
            "statistic": "integral" if self.integrate else "sup",
            "trim": self.trim,
            "follow_up": self.span.follow_up,
            "window": (float(times[0]), float(times[-1])),
            "n_events": self.span.n_events,
            "peak_time": float(times[peak]),
            "local": pd.DataFrame(columns, pd.Index(times, name="timeline")),
            "_settings": changed(
                statistic=("integral" if self.integrate else "sup", "sup"),
                trim=(self.trim, None),
                follow_up=(self.follow_up, "auto"),
            ),
            "_peak_draws": peaks if self.integrate else None,
        }
