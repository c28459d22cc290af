"""Choosing between the permutation null and the large-sample one, and warning of the latter."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from .._core.arrays import Floats
from .._core.hazard.logrank import observed_and_expected, third_cumulant
from .._errors import NotApplicableError
from .._input.options import Window
from .._input.sample import Sample
from .._tables.risk_table import RiskTable
from .._warn import warn
from ._nulls import SPARSE_COUNT

_FEW_EXPECTED = 20  # events in a group, under which "auto" permutes
# By Edgeworth's expansion, this skewness turns a one-sided level of 0.05 into 0.062.
_HARMFUL_SKEWNESS = 0.4


class Work(NamedTuple):
    """What a permutation costs. The last two are 0 unless the local likelihood is solved."""

    subjects: float
    cells: float  # groups times event times
    local_events: float
    local_cells: float  # groups times events

    @classmethod
    def of(cls, sizes: Floats, table: RiskTable, is_local: bool) -> "Work":
        n_events = table.events.sum() if is_local else 0.0
        return cls(sizes.sum(), table.events.size, n_events, len(sizes) * n_events)

    @property
    def is_small(self) -> bool:
        """Whether "auto" may permute: about two seconds' work for a few groups.

        It goes by counts and never by the clock, so that no answer depends on the machine.
        """
        if not self.local_events:
            return self.subjects <= 2_000
        return self.subjects <= 10_000 and (self.local_events <= 100 or self.local_cells <= 600)


_LIMITS = {
    "subjects": (100_000, "subjects"),
    "cells": (1_000_000, "groups times event times"),
    "local_cells": (20_000, "groups times events"),
}


@dataclass(frozen=True)
class Method:
    permutes: bool
    obstacle: str | None = None  # why method="permutation" would be refused
    sparse_group: Hashable | None = None  # one that only the size of the data keeps "auto" from

    def advice(self, instead: str) -> str:
        if self.obstacle is None:
            return "Pass method='permutation'."
        return f"method='permutation' would mend that, but {self.obstacle}. {instead}"

    def warn_if_sparse(self, p_value: float) -> None:
        """Warn of a p-value near significance that a sparse group may have distorted."""
        if self.sparse_group is not None and p_value <= 0.1:
            warn(
                f"{self.sparse_group!r} expects fewer than {SPARSE_COUNT} events, so this "
                "large-sample p-value is rough. The data are too large to permute by default. "
                + self.advice("Merge that group with a neighbour.")
            )


def _obstacle(sample: Sample, work: Work) -> str | None:
    if sample.entry is not None:
        return "it does not support late entry"
    if sample.event_of_interest is not None:
        return "it does not support competing risks (event_of_interest)"
    for name, (limit, unit) in _LIMITS.items():
        if (amount := getattr(work, name)) > limit:
            return f"its limit is {limit:,} {unit}, and this test would permute {amount:,.0f}"
    return None


def choose_method(
    method: str, sample: Sample, table: RiskTable, window: Window, work: Work
) -> Method:
    """Say whether to permute. Any `method` but the first two of `METHODS` is a large-sample one."""
    obstacle = _obstacle(sample, work)
    if method == "permutation" and obstacle:
        raise NotApplicableError(
            f"method='permutation' cannot be used: {obstacle}. Use method='asymptotic'."
        )
    if method != "auto" or sample.entry is not None or sample.event_of_interest is not None:
        return Method(method == "permutation", obstacle)
    expected = observed_and_expected(table.at_risk, table.events, table.within(window))[1]
    if obstacle is None and work.is_small:
        return Method(bool(expected.min() < _FEW_EXPECTED))
    is_sparse = expected.min() < SPARSE_COUNT
    return Method(False, obstacle, sample.labels[expected.argmin()] if is_sparse else None)


def overstates(
    z: float, variance: float, table: RiskTable, weights: Floats, scores: Floats
) -> bool:
    """Say whether skewness makes the normal p-value of a log-rank z too small.

    Edgeworth's correction is proportional to z ** 2 - 1, so it has that sign only past z = 1.
    """
    if not z > 1:
        return False
    cumulant = third_cumulant(table.at_risk, table.events, weights, scores)
    return bool(cumulant > _HARMFUL_SKEWNESS * variance**1.5)
