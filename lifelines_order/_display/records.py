"""What the figures are drawn from. Fitters and results fill these in."""

from dataclasses import dataclass

import pandas as pd

from .._core.arrays import Floats
from .forest import Forest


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
