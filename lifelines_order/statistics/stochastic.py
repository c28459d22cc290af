"""Empirical likelihood tests of equal survival curves (El Barmi)."""

from collections.abc import Hashable, Iterable
from typing import Any

from .._core.isotonic.poset import Poset
from .._core.runtime.threads import Resampler
from .._input.options import read_choice, read_fractions, read_resampler, read_window
from .._input.sample import Sample, read_sample
from .._tables.risk_table import risk_table
from .._tables.trim import brownian_grid, trimmed
from ..order import Order, _as_order
from ._local import comparable_span, local_test, multiplier_grid
from ._nulls import ordered_alternative
from .result import OrderTestResult

__all__ = ["stochastic_order_test", "survival_equality_test"]


def _test_equality(
    sample: Sample,
    order: Order | None,
    resampler: Resampler,
    method: str,
    statistic: str,
    window: Any,
    trim: Any,
) -> OrderTestResult:
    read_choice("method", method, ("multiplier", "brownian"))
    read_choice("statistic", statistic, ("sup", "integral"))
    if method == "brownian" and trim is None:
        trim = (0.1, 0.9)
    if trim is not None:
        trim = read_fractions("trim", trim)
        sample.refuse_late_entry("method='brownian'" if method == "brownian" else "trim")
    span = comparable_span(risk_table(sample), sample, read_window(window))
    if trim is not None:
        span = trimmed(span, sample, trim)
    is_limit = method == "brownian"
    grid = brownian_grid(span, sample, trim) if is_limit else multiplier_grid(span, sample)
    if order is None:
        name, contrast, poset = (
            "survival_equality_test",
            "equality",
            Poset.chain(len(sample.labels)),
        )
        alternative = f"survival differs among {', '.join(map(str, sample.labels))}"
    else:
        name, contrast, poset = "stochastic_order_test", "order", order._poset
        alternative = ordered_alternative("survival", order)
    details = {"alternative": alternative, "method": method, "statistic": statistic, "trim": trim}
    return local_test(name, contrast, span, grid, sample, poset, resampler, order=order, **details)


def stochastic_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    method: str = "multiplier",
    statistic: str = "sup",
    window: tuple[float | None, float | None] | None = None,
    trim: tuple[float, float] | None = None,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool = False,
) -> OrderTestResult:
    """Test equal survival curves against ordered ones.

    At each time the local statistic is D0 - D1: the deviance of equal survival less that of
    ordered survival. A small p-value rejects equality in the order's direction. It does not show
    that the order holds; see `order_violation_test`.

    Parameters
    ----------
    event_durations : array-like
        How long each subject was followed.
    groups : array-like or DataFrame
        Each row's label.
    event_observed : array-like, optional
        1 or True for an event, 0 or False for censoring. By default all are events.
    order : sequence or Order
        The groups, longest-lived first.
    weights : array-like, optional
        How many subjects each row stands for, in whole numbers.
    entry : array-like, optional
        When each subject came under observation.
    method : {"multiplier", "brownian"}, default "multiplier"
        ``"multiplier"`` simulates Gaussian processes on the data's own risk sets. ``"brownian"``
        simulates the paper's limit, which assumes that all groups are censored alike.
    statistic : {"sup", "integral"}, default "sup"
        The largest local statistic, or their sum weighted by each time's share of events.
    window : (start, end), optional
        The closed range of times to use; either end may be None. It never runs past the last
        event at which every group has a survivor at risk. With late entry the test is conditional
        on survival to its start, and starting at about ten at risk per group gives more power.
    trim : (float, float), optional
        Limit the window on the paper's scale c / (1 + c), which without censoring is the share who
        have had the event. The default for ``"brownian"`` is (0.1, 0.9).
    n_resamples : int, default 9999
    rng : int, numpy.random.Generator or None, default 0
        The seed. The same call gives the same p-value, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of threads; by default all usable cores.
    show_progress : bool, default False

    Returns
    -------
    OrderTestResult

    References
    ----------
    El Barmi, H. A test for the presence of stochastic ordering under censoring: the k-sample case.
    doi:10.1007/s10463-018-0694-5.

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, stochastic_order_test
    >>> df = load_oropharynx()
    >>> result = stochastic_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3])
    >>> round(result.test_statistic, 2), result.p_value < 0.01
    (16.05, True)
    """
    order, resampler = _as_order(order), read_resampler(n_resamples, rng, n_jobs, show_progress)
    sample = read_sample(
        event_durations, groups, event_observed, order.labels, weights=weights, entry=entry
    )
    return _test_equality(sample, order, resampler, method, statistic, window, trim)


def survival_equality_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    weights: Any = None,
    entry: Any = None,
    method: str = "multiplier",
    statistic: str = "sup",
    window: tuple[float | None, float | None] | None = None,
    trim: tuple[float, float] | None = None,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool = False,
) -> OrderTestResult:
    """Test equal survival curves against any difference, crossing curves included.

    The local statistic is D0, the deviance of equal survival at one time.

    Parameters
    ----------
    event_durations : array-like
        How long each subject was followed.
    groups : array-like or DataFrame
        Each row's label.
    event_observed : array-like, optional
        1 or True for an event, 0 or False for censoring. By default all are events.
    weights, entry, method, statistic, window, trim, n_resamples, rng, n_jobs, show_progress
        As in `stochastic_order_test`.

    Returns
    -------
    OrderTestResult

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, survival_equality_test
    >>> df = load_oropharynx()
    >>> round(survival_equality_test(df["T"], df["nodes"], df["E"]).test_statistic, 2)
    16.49
    """
    resampler = read_resampler(n_resamples, rng, n_jobs, show_progress)
    sample = read_sample(
        event_durations, groups, event_observed, None, weights=weights, entry=entry
    )
    return _test_equality(sample, None, resampler, method, statistic, window, trim)
