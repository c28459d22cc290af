"""What the figures are drawn from. Fitters and results fill these in."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from .._core.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class CurveView:
    """One group's curve on the survival scale, which an incidence is one minus."""

    group: Hashable
    step_times: Floats
    start: float
    end: float
    survival_at: Callable[[Floats], Floats]
    unrestricted_at: Callable[[Floats], Floats]
    limits_at: Callable[[Floats], tuple[Floats, Floats]]
    limit_names: list[str]
    censor_times: Floats
    at_risk: Callable[[Floats, bool], Floats]  # at the times, or just after them
    is_weighted: bool
    median: float | None


@dataclass(frozen=True, kw_only=True)
class CurveFigure:
    curves: Sequence[CurveView]
    given_labels: Sequence[Hashable]  # with any levels that had no rows
    cumulative: bool
    quantity: str
    unrestricted_name: str
    legend_title: object
    rows: Floats  # the times that `iloc` counts
    given_timeline: Floats | None
    caption: str | None


@dataclass(frozen=True)
class Ratios:
    labels: list[Hashable]
    unrestricted: Floats
    ordered: Floats
    name: str


@dataclass(frozen=True)
class LocalEvidence:
    statistic: pd.Series
    critical: float
    is_supremum: bool
    name: str | None = None
    beside: tuple[Ratios | None, str | None] = (None, None)  # a second panel, and its title


@dataclass(frozen=True)
class NullEvidence:
    """A null with neither draws nor a mixture is standard normal."""

    observed: float
    critical: float
    draws: Floats | None
    mixture: Floats | None


@dataclass(frozen=True)
class Ranges:
    estimates: pd.DataFrame
    quantiles: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Effects:
    names: list[str]
    ratios: Floats  # [pair, (estimate, lower, upper)]
    texts: list[str]
    p_values: Floats
    alpha: float
    name: str
    p_name: str


Evidence = LocalEvidence | NullEvidence | Ranges | Ratios | Effects
