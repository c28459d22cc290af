"""What the figures are drawn from. Fitters and results fill these in."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from .._core.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class CurveView:
    """One group's curve."""

    group: Hashable
    step_times: Floats
    start: float
    end: float
    heights_at: Callable[[Floats], Floats]
    unrestricted_at: Callable[[Floats], Floats]
    limits_at: Callable[[Floats], Sequence[Floats]] | None
    limit_names: list[str]
    censor_times: Floats
    counts: Callable[[str, Floats, bool], Floats]  # for one row of the at-risk table
    is_weighted: bool
    median: float | None
    drawstyle: str = "steps-post"


@dataclass(frozen=True, kw_only=True)
class CurveFigure:
    curves: Sequence[CurveView]
    given_labels: Sequence[Hashable] = ()  # with any levels that had no rows
    describe: Callable[[object], str | None]
    quantity: str
    unrestricted_name: str
    legend_title: object = None
    rows: Floats  # the times that `iloc` counts
    given_timeline: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class ForestRow:
    name: str
    versus: str | None = None  # the first group of a pair
    interval: tuple[float, float, float]  # the ratio, then its limits
    ordered: float | None = None
    is_filled: bool = True
    texts: list[str]


@dataclass(frozen=True)
class Forest:
    rows: list[ForestRow]
    headings: list[str]  # of the rows' two texts
    name: str


@dataclass(frozen=True)
class LocalEvidence:
    statistic: pd.Series
    critical: float
    is_supremum: bool
    name: str | None = None
    ratios: Forest | None = None  # for a second panel
    ratios_name: str | None = None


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


Evidence = LocalEvidence | NullEvidence | Ranges | Forest
