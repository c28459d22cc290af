"""What a result holds, apart from how it is shown."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult
from scipy.special import ndtri

from .._core.arrays import Floats
from .._core.p_values import upper_point
from .._input.options import read_fraction
from .._lifelines import result_rows
from ..chi_bar import ChiBarSquared
from ..order import Order


class Findings(StatisticalResult):
    """The base of `OrderTestResult`, whose docstring describes the public attributes."""

    alternative: str | None = None
    method: str | None = None
    exact: bool | None = None
    statistic: str | None = None
    order: Order | None = None
    n_resamples: int | None = None
    p_value_se: float | None = None
    window: tuple[float, float] | None = None
    follow_up: str | None = None
    n_subjects: int | None = None
    n_events: int | None = None
    n_clusters: int | None = None
    event_of_interest: Hashable | None = None
    components: dict[str, Any] | None = None
    led_by: str | None = None
    at: float | None = None
    start_time: float | None = None
    peak_time: float | None = None
    violating_pair: tuple[Hashable, Hashable] | None = None
    local: pd.DataFrame | None = None
    estimates: pd.DataFrame | None = None
    omitted: dict[str, str] | None = None

    # Set by the test, for the printout and the figure.
    _title: str | None = None
    _finding = ""  # what a small p-value points to
    _ratio_name: str | None = None  # if `estimates` has a ratio by group
    _is_by_pair = False
    _clusters_by_group: dict[Hashable, int] | None = None
    _notes: Sequence[str] = ()
    _at_floor: Sequence[bool] = ()  # by row: no resample was as extreme as the data
    _unadjusted_at_floor: Sequence[bool] = ()

    _null_draws: Floats | None = None  # ascending, as the next
    _peak_draws: Floats | None = None
    _null_mixture: Floats | None = None
    _parts: list[StatisticalResult] | None = None

    @property
    def results(self) -> dict[str, StatisticalResult]:
        """The single result behind each row of the table, by the row's name."""
        rows = [part for part in self._parts or [self] for _ in result_rows(part).p_values]
        return dict(zip(self.name, rows, strict=True))

    @property
    def level_probabilities(self) -> Floats | None:
        """For a chi-bar-squared null, the weight of each number of degrees of freedom."""
        return None if hasattr(self, "degrees_of_freedom") else self._null_mixture

    @property
    def summary(self) -> pd.DataFrame:
        """The statistic, ``p`` and ``-log2(p)``, with the rows in the sequence given."""
        p_values, statistics, _ = result_rows(self)
        with np.errstate(divide="ignore"):
            surprise = 0.0 - np.log2(p_values)
        columns = {"test_statistic": statistics, "p": p_values, "-log2(p)": surprise}
        if self._is_by_pair and self.estimates is not None:
            return pd.DataFrame(columns, self.estimates.index)
        return pd.DataFrame(columns, self.name)

    def _require_one(self, what: str) -> None:
        if self._parts is not None:
            raise ValueError(
                f"This result holds several tests. Call {what} on one, as result.results[name]."
            )

    def critical_value(self, alpha: float = 0.05) -> float:
        """Return the value that the statistic must exceed to be significant at level `alpha`.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of the test.

        Returns
        -------
        float
            Infinite if there are too few resamples, or arrangements, to reach that level. A
            permuted `combined_order_test` can also reject at this very value, since it breaks ties.

        Examples
        --------
        Only the most extreme of these 20 arrangements is significant:

        >>> from lifelines_order import logrank_trend_test
        >>> result = logrank_trend_test([4, 5, 6, 1, 2, 3], list("aaabbb"), order=["a", "b"])
        >>> round(result.test_statistic, 2), round(result.critical_value(0.05), 2)
        (2.25, 1.6)
        """
        self._require_one("critical_value")
        alpha = read_fraction("alpha", alpha)
        if self._null_draws is not None:
            return upper_point(self._null_draws, alpha, bool(self.exact))
        if self._null_mixture is not None:
            return float(ChiBarSquared(self._null_mixture).isf(alpha))
        if self._is_by_pair:
            raise ValueError("Adjusted p-values have no one critical value. Compare p with alpha.")
        if getattr(self, "null_distribution", None) != "normal":
            raise ValueError("This result was not made by a test, so it has no null distribution.")
        return float(-ndtri(alpha))
