"""The steps shared by the tests that compare survival one time at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core import curves
from .._core.arrays import Floats
from .._core.isotonic.poset import Poset
from .._core.runtime.resampler import Resampler
from .._core.stochastic import multiplier_null
from .._core.stochastic.local_likelihood import local_statistics
from .._input.sample import Sample
from .._tables.follow_up import Span
from ._details import Details
from ._nulls import simulated_p, simulated_result
from .result import OrderTestResult


def worst_pair(excess: Floats, variance: Floats, sample: Sample) -> Any:
    """Return the ordered pair in which the lesser group's `excess` is most deviations higher."""
    score = (excess - excess[:, None]) / np.sqrt(variance + variance[:, None])
    score = np.where(sample.order._poset.above, score, 0.0)
    greater, lesser = np.unravel_index(score.argmax(), score.shape)
    return (sample.labels[greater], sample.labels[lesser]) if score.max() > 1e-9 else None


@dataclass(frozen=True)
class LocalTest:
    name: str
    contrast: str  # "order", "equality" or "violation"
    sample: Sample
    span: Span
    integrate: bool = False

    @property
    def poset(self) -> Poset:
        is_ordered = self.contrast != "equality"
        return self.sample.order._poset if is_ordered else Poset.chain(len(self.sample.labels))

    @cached_property
    def variance(self) -> Floats:
        return multiplier_null.walk_variance(self.span.table.at_risk, self.span.table.events)

    @cached_property
    def mass(self) -> Floats:
        return np.asarray(self.span.window_events / self.sample.sizes.sum())

    def grid(self) -> multiplier_null.Grid:
        table, window = self.span.table, np.s_[:, self.span.first :]
        grid = multiplier_null.data_grid(self.variance[window], self.mass)
        return multiplier_null.allow_for_dying_out(
            grid, table.at_risk[window], table.events[window]
        )

    def _violating_pair(self, column: int) -> Any:
        at_risk, events = (
            x[:, : column + 1] for x in (self.span.table.at_risk, self.span.table.events)
        )
        # A group that has just died out is lowest, but not infinitely so.
        hazards = np.minimum(curves.hazards_of(at_risk, events), 1 - 1e-9)
        variance = np.where(at_risk[:, -1] > 0, self.variance[:, column], np.inf)
        return worst_pair(np.log1p(-hazards).sum(axis=1), variance, self.sample)

    def result(self, draws: Floats, n_jobs: int | None, details: Details) -> OrderTestResult:
        """Compare the data with draws of the supremum and, to `integrate`, of the integral."""
        table, first = self.span.table, self.span.first
        times = table.times[first:]
        local = local_statistics(table.at_risk, table.events, self.poset, self.contrast, n_jobs)
        local = local[first:]
        peak = int((local >= local.max() * (1 - 1e-10)).argmax())
        details = details | Details(
            follow_up=self.span.follow_up,
            window=(float(times[0]), float(times[-1])),
            n_events=self.span.n_events,
            start_time=float(table.times[0]) if table.has_late_entry else None,
            peak_time=float(times[peak]),
        )
        if self.contrast == "violation":
            details["violating_pair"] = self._violating_pair(first + peak)

        peaks = np.sort(draws[:, 0])
        if self.integrate:
            result = simulated_result(
                self.name, float((local * self.mass).sum()), draws[:, 1], details
            )
            result._peak_draws = peaks
        else:
            result = simulated_result(self.name, float(local.max()), peaks, details)
        result.local = pd.DataFrame(
            {"statistic": local, "p": simulated_p(peaks, local)}, pd.Index(times, name="timeline")
        )
        return result

    def run(
        self, resampler: Resampler, details: Details, grid: multiplier_null.Grid | None = None
    ) -> OrderTestResult:
        draws = multiplier_null.simulate_null(
            grid or self.grid(), self.poset, self.contrast, self.integrate, resampler
        )
        return self.result(draws, resampler.n_jobs, details)
