"""The result of a test."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from lifelines.statistics import StatisticalResult

from .._display import Axes
from .._display.results import plot_evidence
from .._docstrings import shared_docs
from .._input.options import read_fraction
from .._lifelines import result_rows
from .._migrations import migrated_result
from .._stored import plain_state
from ._captions import at_floor, caption
from ._evidence import evidence
from ._findings import Findings
from ._printout import report, row_name

__all__ = ["OrderTestResult"]


@shared_docs
class OrderTestResult(Findings):
    """A lifelines ``StatisticalResult`` that also says what was tested, and how.

    ``a + b`` gives one table of both. Attributes that do not apply to a test are None.

    Parameters
    ----------
    p_value, test_statistic : float or array-like
        One value per row. The tests make these results; you seldom need to.
    name : list, optional
        The rows' names.
    test_name : str, optional
        The name of the test.
    **kwargs
        Further details, which become attributes and printed lines.

    Attributes
    ----------
    alternative : str
        What a small p-value points to, in your labels.
    order : Order
        The order that was tested.
    method : str
        ``"permutation"`` if the null distribution was permuted. Otherwise the name of the
        large-sample method, such as ``"multiplier"``.
    exact : bool
        For a permutation test, whether every arrangement was counted.
    n_resamples : int
        The number of resamples, or of arrangements if `exact`.
    p_value_se : float
        The Monte Carlo standard error of the p-value.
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
    estimates : pandas.DataFrame
        The ratios, effects or ranges, where the test's own page says so.
    components : dict
        For `combined_order_test`: the two tests' own results; `led_by` names the stronger.
    omitted : dict
        For `compare_orders`: why each missing row was left out.

    See Also
    --------
    compare_orders : Several tests in one result.

    Notes
    -----
    A resampled p-value is (1 + exceedances) / (1 + resamples). When no resample is as extreme as
    the data, `p_value` is at its floor, and printouts and figures give a bound such as "<0.001".

    References
    ----------
    {Robertson}

    Examples
    --------
    The groups differ most, in the order's direction, at 274 days:

    >>> from lifelines_order import load_oropharynx, stochastic_order_test
    >>> df = load_oropharynx()
    >>> result = stochastic_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> result.alternative
    'survival: 0 >= 1 >= 2 >= 3, not all equal'
    >>> result.peak_time, result.window
    (274.0, (11.0, 1565.0))
    """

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
        self._title = None

    def __getstate__(self) -> dict[str, Any]:
        return plain_state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(migrated_result(state))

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
        combined._at_floor = [flag for part in parts for flag in at_floor(part)]
        combined._notes = list(
            dict.fromkeys(x for part in parts for x in getattr(part, "_notes", ()))
        )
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

    def plot(self, ax: Axes | None = None, *, alpha: float = 0.05, **kwargs: Any) -> Axes:
        """Draw the evidence.

        That is the local statistic over time with its critical value and peak, the test's
        `estimates` (ratios as a forest plot), or else the null distribution with the observed
        value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default the current axes.
        alpha : float, default 0.05
            The level of the critical value.
        **kwargs
            Options for the axes, such as ``title``, or for the main line or area.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from lifelines_order import logrank_trend_test
        >>> ax = logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"]).plot()
        """
        self._require_one("plot")
        alpha = read_fraction("alpha", alpha)
        title = None if self._is_by_pair else caption(self)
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
            The number of decimal places.
        style : {"ascii", "html", "latex"}, optional
            By default HTML in a notebook and plain text elsewhere.
        **kwargs
            Further lines for the header.

        Examples
        --------
        >>> from lifelines_order import logrank_trend_test
        >>> logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"]).print_summary()
        ... # doctest: +ELLIPSIS
        <lifelines_order.OrderTestResult: logrank_trend_test>
                    order = a >= b
              alternative = hazard trend: a <= b
                   method = permutation
                   scores = [0, 1]
        null_distribution = permutation
                    exact = True (every arrangement was counted)
              n_resamples = 6
        <BLANKLINE>
        ---
                           test_statistic     p -log2(p)
        logrank_trend_test           0.78  0.33     1.58
        ...
        """
        report(self, decimals, kwargs).show(style)
