"""The result of a test."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult
from scipy.special import ndtri

from .._core.arrays import Floats
from .._display import Axes
from .._display.results import plot_evidence
from .._input.options import read_fraction
from .._lifelines import result_rows
from .._stored import PlainState
from ..chi_bar import ChiBarSquared
from ..order import Order
from ._captions import caption
from ._presentation import PAIRWISE, evidence, report, row_name

__all__ = ["OrderTestResult"]


def _upper_point(ascending: Floats, alpha: float) -> float:
    """Return the draw that a statistic must exceed for its p-value to be at most `alpha`."""
    rank = math.floor(alpha * (len(ascending) + 1) + 1e-9)
    return float(ascending[-rank]) if rank else math.inf


class OrderTestResult(PlainState, StatisticalResult):
    """A lifelines ``StatisticalResult`` that also says what was tested, and how.

    ``a + b`` gives one table of both. Attributes that do not apply to a test are None.

    Attributes
    ----------
    p_value, test_statistic : float
    alternative : str
        What a small p-value points to, in the user's labels.
    method : str
        How the null distribution was found.
    order : Order
    n_resamples : int
    p_value_se : float
        The Monte Carlo standard error of a simulated p-value.
    window : (float, float)
        The first and last event times used.
    follow_up : str
        For the stochastic tests, ``"common"`` or ``"full"``: which rule gave the window.
    n_events : int
        The number of events in the window.
    event_of_interest : label
        Under competing risks, the cause whose incidence is compared.
    start_time : float
        With late entry, the time to which the test assumes survival.
    peak_time : float
        When the local statistic, or the violation, is largest.
    violating_pair : (label, label)
        The (greater, lesser) groups that break the order most at `peak_time`.
    local : pandas.DataFrame
        By time: the local ``statistic``, and ``p``, the null chance that the peak over the whole
        window is as large. So ``p`` is already adjusted for looking at every time.
    level_probabilities : numpy.ndarray
        For chi-bar-squared nulls; entry i weighs i degrees of freedom.
    estimates : pandas.DataFrame
        The ratios, effects or ranges, where the test's own page says so.
    components : dict
        For `combined_order_test`: the two tests' own results; `led_by` names the stronger.
    omitted : dict
        For `compare_orders`: why each missing row was left out.

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, stochastic_order_test
    >>> df = load_oropharynx()
    >>> result = stochastic_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> result.alternative
    'survival: 0 >= 1 >= 2 >= 3, not all equal'
    >>> result.peak_time, result.window
    (274.0, (11.0, 1565.0))
    """

    alternative: str | None = None
    method: str | None = None
    statistic: str | None = None
    order: Order | None = None
    n_resamples: int | None = None
    p_value_se: float | None = None
    window: tuple[float, float] | None = None
    follow_up: str | None = None
    n_events: int | None = None
    event_of_interest: Hashable | None = None
    components: dict[str, "OrderTestResult"] | None = None
    led_by: str | None = None
    at: float | None = None
    start_time: float | None = None
    peak_time: float | None = None
    violating_pair: tuple[Hashable, Hashable] | None = None
    local: pd.DataFrame | None = None
    estimates: pd.DataFrame | None = None
    omitted: dict[str, str] | None = None
    _null_draws: Floats | None = None  # ascending, as the next
    _peak_draws: Floats | None = None
    _null_mixture: Floats | None = None
    _parts: list[StatisticalResult] | None = None

    def __init__(
        self,
        p_value: Any,
        test_statistic: Any,
        name: Any = None,
        test_name: str | None = None,
        **kwargs: Any,
    ) -> None:
        details = {key: value for key, value in kwargs.items() if value is not None}
        super().__init__(p_value, test_statistic, name or test_name, test_name, **details)

    @classmethod
    def _combine(cls, results: Iterable[StatisticalResult], test_name: str) -> "OrderTestResult":
        results = list(results)
        parts = [part for result in results for part in getattr(result, "_parts", []) or [result]]
        names, seen = [], Counter[str]()
        for part in parts:
            for name in map(
                row_name, part.name or [part.test_name] * len(result_rows(part).p_values)
            ):
                seen[name] += 1
                names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        combined = cls(
            np.concatenate([result_rows(part).p_values for part in parts]),
            np.concatenate([result_rows(part).statistics for part in parts]),
            names,
            test_name,
        )
        combined._parts = parts
        reasons = [getattr(result, "omitted", None) or {} for result in results]
        combined.omitted = {name: why for each in reasons for name, why in each.items()}
        return combined

    def __add__(self, other: StatisticalResult) -> "OrderTestResult":
        if not isinstance(other, StatisticalResult):
            return NotImplemented
        return self._combine([self, other], "several tests")

    def __radd__(self, other: StatisticalResult) -> "OrderTestResult":
        if not isinstance(other, StatisticalResult):
            return NotImplemented
        return self._combine([other, self], "several tests")

    @property
    def results(self) -> dict[str, StatisticalResult]:
        """The single result behind each row of the table, by the row's name."""
        rows = [part for part in self._parts or [self] for _ in result_rows(part).p_values]
        return dict(zip(self.name, rows, strict=True))

    @property
    def level_probabilities(self) -> Floats | None:
        """For a chi-bar-squared null, the weight of each number of degrees of freedom."""
        is_mixture = self._null_mixture is not None and "chi-bar" in self.null_distribution
        return self._null_mixture if is_mixture else None

    @property
    def summary(self) -> pd.DataFrame:
        """The statistic, ``p`` and ``-log2(p)``, with the rows in the sequence given."""
        p_values, statistics, _ = result_rows(self)
        with np.errstate(divide="ignore"):
            surprise = 0.0 - np.log2(p_values)
        columns = {"test_statistic": statistics, "p": p_values, "-log2(p)": surprise}
        if self.test_name == PAIRWISE and self.estimates is not None:
            return pd.DataFrame(columns, self.estimates.index)
        return pd.DataFrame(columns, self.name)

    def _require_one(self, what: str) -> None:
        if self._parts is not None:
            raise ValueError(
                f"This result holds several tests. Call {what} on one, as result.results[name]."
            )

    def critical_value(self, alpha: float = 0.05) -> float:
        """Return the value that the statistic must exceed to be significant at level `alpha`.

        It is infinite if there are too few resamples to reach that level.

        Examples
        --------
        >>> from lifelines_order import logrank_trend_test
        >>> result = logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"])
        >>> round(result.critical_value(0.05), 3)
        1.645
        """
        self._require_one("critical_value")
        alpha = read_fraction("alpha", alpha)
        if self._null_draws is not None:
            return _upper_point(self._null_draws, alpha)
        if self._null_mixture is not None:
            return float(ChiBarSquared(self._null_mixture).isf(alpha))
        if self.test_name == PAIRWISE:
            raise ValueError("Adjusted p-values have no one critical value. Compare p with alpha.")
        if getattr(self, "null_distribution", None) != "normal":
            raise ValueError("This result was not made by a test, so it has no null distribution.")
        return float(-ndtri(alpha))

    def _local_critical_value(self, alpha: float) -> float:
        peaks = self._peak_draws
        return self.critical_value(alpha) if peaks is None else _upper_point(peaks, alpha)

    def plot(self, ax: Axes | None = None, *, alpha: float = 0.05, **kwargs: Any) -> Axes:
        """Draw the evidence.

        That is the local statistic over time with its critical value and peak, the test's
        `estimates` (a forest plot for pairs), or else the null distribution with the observed
        value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float, default 0.05
            The level of the critical value.
        **kwargs
            Options for the axes, such as ``title``, or for the main line or area.

        Examples
        --------
        >>> from lifelines_order import logrank_trend_test
        >>> ax = logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"]).plot()
        """
        self._require_one("plot")
        alpha = read_fraction("alpha", alpha)
        title = None if self.test_name == PAIRWISE else caption(self)
        return plot_evidence(evidence(self, alpha), title, alpha, ax, kwargs)

    def to_ascii(self, decimals: int = 2, **kwargs: Any) -> str:
        """Return the summary as plain text. Keywords become further lines of the header."""
        return report(self, decimals, kwargs).to_ascii()

    def to_html(self, decimals: int = 2, **kwargs: Any) -> str:
        """Return the summary as HTML. Keywords become further lines of the header."""
        return report(self, decimals, kwargs).to_html()

    def to_latex(self, decimals: int = 2, **kwargs: Any) -> str:
        """Return the summary as a LaTeX ``tabular``. Keywords become further notes."""
        return report(self, decimals, kwargs).to_latex()

    def print_summary(self, decimals: int = 2, style: str | None = None, **kwargs: Any) -> None:
        """Print the summary. A p-value always keeps two significant digits.

        Parameters
        ----------
        decimals : int, default 2
        style : {"ascii", "html", "latex"}, optional
            By default HTML in a notebook and plain text elsewhere.
        **kwargs
            Further lines for the header.

        Examples
        --------
        >>> from lifelines_order import logrank_trend_test
        >>> logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"]).print_summary()
        <lifelines_order.OrderTestResult: logrank_trend_test>
                    order = a >= b
              alternative = hazard trend: a <= b
                   method = logrank
                   scores = [0, 1]
        null_distribution = normal
        <BLANKLINE>
        ---
                           test_statistic     p -log2(p)
        logrank_trend_test           0.78  0.22     2.21
        """
        report(self, decimals, kwargs).show(style)
