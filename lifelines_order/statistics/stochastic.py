"""Empirical likelihood tests of equal survival curves (El Barmi)."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from .._core.runtime.resampler import Resampler
from .._input.causes import read_cause
from .._input.options import read_choice, read_fractions, read_resampler, read_window
from .._input.sample import Sample, read_sample
from .._tables.competing_risks import tested_table
from .._tables.follow_up import FOLLOW_UPS, choose_span, report_span
from .._tables.trim import brownian_grid, refuse_unless_common, trimmed
from ..order import Order, _as_order
from ._details import Details, compared, ordered_details
from ._local import LocalTest
from .result import OrderTestResult

__all__ = ["stochastic_order_test", "survival_equality_test"]


class _Options(NamedTuple):
    method: str
    statistic: str
    window: Any
    trim: Any
    follow_up: str


def _test_equality(sample: Sample, options: _Options, resampler: Resampler) -> OrderTestResult:
    is_limit = read_choice("method", options.method, ("multiplier", "brownian")) == "brownian"
    integrate = read_choice("statistic", options.statistic, ("sup", "integral")) == "integral"
    follow_up = read_choice("follow_up", options.follow_up, FOLLOW_UPS)
    window, trim = read_window(options.window), None
    if is_limit or options.trim is not None:
        trim = (0.1, 0.9) if options.trim is None else read_fractions("trim", options.trim)
        refuse_unless_common("method='brownian'" if is_limit else "trim", sample, follow_up)
        follow_up = "common"
    table = tested_table(sample)
    span = whole = choose_span(table, sample.labels, window, follow_up)
    if trim is not None:
        span = trimmed(span, sample, trim)
    end_asked = options.follow_up == "common" or len(span.table.times) < len(whole.table.times)
    report_span(table, sample.labels, window, whole, end_asked)

    if sample.given_order is None:
        test = LocalTest("survival_equality_test", "equality", sample, span, integrate)
        quantity = compared(sample, "survival")[0]
        alternative = f"{quantity} differs among {', '.join(map(str, sample.labels))}"
        details = Details(alternative=alternative, event_of_interest=sample.event_of_interest)
    else:
        test = LocalTest("stochastic_order_test", "order", sample, span, integrate)
        details = ordered_details(sample, "survival")
    details |= Details(method=options.method, statistic=options.statistic, trim=trim)
    return test.run(
        resampler, details, brownian_grid(span, sample, trim) if is_limit and trim else None
    )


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
    follow_up: str = "auto",
    event_of_interest: Any = None,
    censored: Any = 0,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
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
        The closed range of times to use; either end may be None. With late entry the test is
        conditional on survival to its start, and starting at about ten at risk per group gives more
        power.
    trim : (float, float), optional
        Limit the window on the paper's scale c / (1 + c), which without censoring is the share who
        have had the event. The default for ``"brownian"`` is (0.1, 0.9).
    follow_up : {"auto", "common", "full"}, default "auto"
        ``"common"`` ends the window when the first group has no survivor at risk. ``"full"`` goes
        on with the groups that remain. ``"auto"`` is ``"common"`` if that keeps 95% of the events
        that ``"full"`` would use. ``"brownian"`` and `trim` need ``"common"``.
    event_of_interest : number or str, optional
        For competing risks: `event_observed` then holds causes, and the test compares this cause's
        cumulative incidence. Greater groups have the lower incidence.
    censored : number, str or None, default 0
        With `event_of_interest`, the value that marks a censored row; None if there are none.
    n_resamples : int, default 9999
    rng : int, numpy.random.Generator or None, default 0
        The seed. The same call gives the same p-value, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of threads; by default all usable cores.
    show_progress : bool, optional
        By default a bar appears after two seconds, in a terminal or notebook only.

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
        event_durations,
        groups,
        event_observed,
        order,
        weights=weights,
        entry=entry,
        cause=read_cause(event_of_interest, censored),
    )
    return _test_equality(sample, _Options(method, statistic, window, trim, follow_up), resampler)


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
    follow_up: str = "auto",
    event_of_interest: Any = None,
    censored: Any = 0,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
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
    weights, entry, method, statistic, window, trim, follow_up, event_of_interest, censored
        As in `stochastic_order_test`.
    n_resamples, rng, n_jobs, show_progress
        Likewise.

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
        event_durations,
        groups,
        event_observed,
        None,
        weights=weights,
        entry=entry,
        cause=read_cause(event_of_interest, censored),
    )
    return _test_equality(sample, _Options(method, statistic, window, trim, follow_up), resampler)
