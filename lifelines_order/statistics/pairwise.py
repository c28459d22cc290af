"""Which groups differ, with familywise p-values, and by how much."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .._core import multiplicity
from .._core.arrays import Floats
from .._core.hazard import logrank
from .._core.runtime.progress import Progress
from .._core.runtime.resampler import Resampler
from .._input.causes import read_cause
from .._input.columns import listed
from .._input.errors import NotApplicableError
from .._input.labels import label_index
from .._input.options import (
    Window,
    read_choice,
    read_fraction,
    read_number,
    read_resampler,
    read_window,
)
from .._input.pairs import Pair, read_pairs
from .._input.sample import Sample, read_sample
from .._tables.competing_risks import compared_table
from .._tables.follow_up import choose_span, span_losses
from .._tables.hazard_times import logrank_times
from .._tables.risk_table import RiskTable, risk_table
from .._tables.set_aside import Tally
from .._warn import warn
from ..order import Order, _as_order
from ._details import Details, compared
from ._effects import PairEffects
from ._local import LocalTest
from ._nulls import simulated_p
from ._presentation import PAIRWISE
from .combined import _combined_test
from .result import OrderTestResult

__all__ = ["pairwise_order_test"]

# Below this many expected events in the lesser group, the normal log-rank p-value is too small.
_FEW_EXPECTED = 5


class _Outcome(NamedTuple):
    """Of the order test on some groups' rows alone."""

    statistic: float = math.nan
    p: float = math.nan
    run_p: float = 1.0  # what closed testing uses
    is_liberal: bool = False


@dataclass(frozen=True)
class _Subtests:
    sample: Sample
    test: str
    window: Window
    resampler: Resampler
    tallies: list[Tally]

    @cached_property
    def table(self) -> RiskTable:
        return risk_table(self.sample)

    def counts(self, groups: np.ndarray) -> RiskTable:
        # Whether anybody enters late, and so where the groups start, depends on who is compared.
        if self.sample.entry is None:
            return self.table.among(groups)
        return risk_table(self.sample.among(groups))

    def _logrank(self, table: RiskTable, groups: np.ndarray) -> _Outcome:
        table = logrank_times(table, self.window)
        surplus = logrank.surplus_of(table.at_risk, table.events, self.sample.sizes[groups])
        poset = self.sample.order._poset.among(np.isin(np.arange(len(self.sample.labels)), groups))
        if len(groups) > 2:
            draws = np.sort(logrank.ordered_null(surplus, poset, self.resampler))
            return _Outcome(
                run_p=float(simulated_p(draws, logrank.ordered_deviance(surplus, poset)))
            )
        lesser = poset.descending[1]
        z = (surplus.observed - surplus.expected)[lesser] / math.sqrt(surplus.covariance[0, 0])
        is_skewed = surplus.expected[lesser] < min(_FEW_EXPECTED, surplus.expected.sum() / 3)
        return _Outcome(z, float(ndtr(-z)), logrank.two_group_p(surplus, poset), is_skewed)

    def _simulated(self, table: RiskTable, groups: np.ndarray) -> _Outcome:
        sample, is_combined = self.sample.among(groups), self.test == "combined"
        span = choose_span(table, sample.labels, self.window, "full" if is_combined else "auto")
        self.tallies.append(span_losses(table, sample.labels, self.window, span, end_asked=False))
        if is_combined:
            result = _combined_test(sample, table, span, self.window, self.resampler)
        else:
            result = LocalTest(PAIRWISE, "order", sample, span).run(self.resampler, Details())
        return _Outcome(result.test_statistic, result.p_value, result.p_value)

    def run(self, members: Iterable[int]) -> _Outcome:
        groups = np.sort(list(members))
        table, tally = compared_table(self.counts(groups), [self.sample.labels[g] for g in groups])
        self.tallies.append(tally)
        try:
            return (self._logrank if self.test == "logrank" else self._simulated)(table, groups)
        except NotApplicableError:
            return _Outcome()


def _read_adjust(adjust: Any, order: Order) -> str:
    read_choice("adjust", adjust, (None, "closed", "holm", "none"))
    if adjust == "closed" and not order._poset.is_chain:
        raise ValueError("adjust='closed' needs an order that is a chain. Use adjust='holm'.")
    return adjust or ("closed" if order._poset.is_chain else "holm")


def _test_pairs(
    subtests: _Subtests, pairs: list[Pair], adjust: str, reference: int | None, show: bool | None
) -> tuple[list[_Outcome], Floats]:
    """Return each pair's own outcome, and its adjusted p-value."""
    chain = subtests.sample.order._poset.descending.tolist()
    ends = [(chain.index(greater), chain.index(lesser)) for greater, lesser in pairs]
    runs = multiplicity.runs_around(ends, len(chain)) if adjust == "closed" else []
    members = {run: tuple(chain[run[0] : run[1] + 1]) for run in runs}
    needed, outcomes = list(dict.fromkeys([*pairs, *members.values()])), {}
    with Progress(len(needed), "tests", show) as progress:
        for groups in needed:
            outcomes[groups] = subtests.run(groups)
            progress.advance(1)

    own = np.array([outcomes[pair].p for pair in pairs])
    adjusted = own
    if adjust == "holm":
        adjusted = multiplicity.holm(np.nan_to_num(own, nan=1.0))
    elif adjust == "closed":
        run_p = {run: outcomes[groups].run_p for run, groups in members.items()}
        adjusted = multiplicity.closed(ends, run_p, len(chain), reference in (chain[0], chain[-1]))
    return [outcomes[pair] for pair in pairs], np.maximum(adjusted, own)


def pairwise_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    window: tuple[float | None, float | None] | None = None,
    strata: Any = None,
    pairs: str | Iterable[tuple[Hashable, Hashable]] = "all",
    reference: Hashable | None = None,
    test: str = "logrank",
    adjust: str | None = None,
    at: float | None = None,
    alpha: float = 0.05,
    event_of_interest: Any = None,
    censored: Any = 0,
    n_resamples: int = 9999,
    rng: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool | None = None,
) -> OrderTestResult:
    """Say which pairs of groups differ in the order's direction, and by how much.

    A pair's unadjusted p-value and effects come from those two groups alone, unrestricted. The
    p-values are one-sided and the intervals two-sided and pointwise.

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
    weights, entry, window, strata
        As in `hazard_order_test`. Only ``test="logrank"`` takes strata. The window and strata apply
        to the tests and the hazard ratios, and not to the differences at `at`.
    pairs : {"all", "adjacent"} or sequence of pairs, default "all"
        Every pair that the order ranks, those with no group between them, or your own.
    reference : label, optional
        Compare each ranked group with this one. At an end of a chain that is the step-down test for
        the lowest effective dose.
    test : {"logrank", "stochastic", "combined"}, default "logrank"
    adjust : {"closed", "holm", "none"}, optional
        Closed testing, the default on a chain, finds more but assumes that the order holds. Holm's
        method, the default otherwise, does not.
    at : float, optional
        Also give the differences in survival at this time, and in the restricted mean up to it.
    alpha : float, default 0.05
        The familywise level at which pairs are called separated, and one minus the intervals'.
    event_of_interest, censored, n_resamples, rng, n_jobs, show_progress
        As in `stochastic_order_test`.

    Returns
    -------
    OrderTestResult
        A row per pair, with the adjusted p-value. `estimates` is indexed by (greater, lesser), and
        has ``p_unadjusted``, ``p``, ``hazard_ratio`` (lesser over greater), ``survival_difference``
        and ``restricted_mean_difference`` (greater minus lesser), each effect's ``_lower`` and
        ``_upper``, and a ``note`` on whatever is missing. Under competing risks the effects are
        ``subdistribution_hazard_ratio``, ``incidence_difference`` and ``time_lost_difference``
        (lesser minus greater). `plot` draws the ratios.

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, pairwise_order_test
    >>> df = load_oropharynx()
    >>> result = pairwise_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3], at=365)
    >>> result.estimates.query("p <= 0.05").index.tolist()
    [(1, 3), (2, 3)]
    """
    resampler, limits = read_resampler(n_resamples, rng, n_jobs, show_progress), read_window(window)
    read_choice("test", test, ("logrank", "stochastic", "combined"))
    alpha = read_fraction("alpha", alpha)
    if at is not None and not 0 < (at := read_number("at", at)) < math.inf:
        raise ValueError(f"at must be a positive, finite time, not {at!r}.")
    sample = read_sample(
        event_durations,
        groups,
        event_observed,
        _as_order(order),
        weights=weights,
        entry=entry,
        strata=strata,
        cause=read_cause(event_of_interest, censored),
    )
    if test != "logrank":
        sample.refuse_strata(f"test={test!r}")
    order, labels = sample.order, sample.labels
    adjust, chosen = _read_adjust(adjust, order), read_pairs(pairs, reference, sample)
    subtests = _Subtests(sample, test, limits, replace(resampler, show_progress=False), [])
    logrank_times(subtests.table, limits)  # refuses data in which no pair can be compared

    place = None if reference is None else labels.index(reference)
    outcomes, adjusted = _test_pairs(subtests, chosen, adjust, place, resampler.show_progress)
    max(subtests.tallies, key=lambda tally: tally.share).warn("In one comparison, ")
    names = [(labels[greater], labels[lesser]) for greater, lesser in chosen]
    doubtful = [
        x
        for x, outcome, p in zip(names, outcomes, adjusted, strict=True)
        if outcome.is_liberal and p <= alpha
    ]
    if doubtful and adjust != "closed":
        warn(
            f"In {listed(doubtful)} the lesser group expects fewer than {_FEW_EXPECTED} events, so "
            "the log-rank p-value can be much too small. Check with test='combined', or merge "
            "groups."
        )

    quantity, symbol = compared(sample, "hazard" if test == "logrank" else "survival")
    is_simulated = test != "logrank" or (adjust == "closed" and len(labels) > 2)
    details = Details(
        order=order,
        alternative=f"{quantity}: first group {symbol[0]} second",
        event_of_interest=sample.event_of_interest,
        method=test,
        adjust=adjust,
        reference=reference,
        n_strata=sample.n_strata,
        window=None if window is None else limits,
        at=at,
        alpha=alpha,
        n_resamples=resampler.n_resamples if is_simulated else None,
    )
    statistics = np.array([outcome.statistic for outcome in outcomes])
    result = OrderTestResult(adjusted, statistics, names, PAIRWISE, **details)
    estimator = PairEffects(sample, subtests.counts, limits, at, alpha)
    effects = pd.DataFrame([estimator.row(pair) for pair in chosen])
    effects.insert(0, "p_unadjusted", [outcome.p for outcome in outcomes])
    effects.insert(1, "p", adjusted)
    effects.loc[np.isnan(adjusted) & (effects["note"] == ""), "note"] = (
        "This test has no time to compare."
    )
    overstates = [x.is_liberal and x.p <= alpha < x.run_p for x in outcomes]
    effects.loc[np.array(overstates) & (effects["note"] == ""), "note"] = (
        "So few events are expected in the second group that the unadjusted p-value is too small."
    )
    sides = [label_index(side) for side in zip(*names, strict=True)]
    result.estimates = effects.set_axis(
        pd.MultiIndex.from_arrays(sides, names=["greater", "lesser"])
    )
    return result
