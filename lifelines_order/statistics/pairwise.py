"""Which groups differ, with familywise p-values, and by how much."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._docstrings import shared_docs
from .._input.causes import read_cause
from .._input.groups import label_index
from .._input.options import read_choice, read_fraction, read_number, read_window
from .._input.pairs import read_pairs
from .._input.sample import Sample, read_sample
from .._labels import listed
from .._tables.hazard_times import logrank_times
from .._tables.risk_table import RiskTable, risk_table
from .._warn import warn
from ..order import Order, _as_order
from ._effects import PairEffects
from ._family import TESTS, Family, Verdict
from ._method import Method, Work, choose_method
from ._nulls import (
    Heading,
    new_result,
)
from ._path import read_settings
from ._reversal import reversal_notes
from ._statistic import compared
from .logrank import _OrderedLogrank
from .result import OrderTestResult

__all__ = ["pairwise_order_test"]

_HEADING = Heading("pairwise_order_test", "Pairwise order test", "this pair differs")


def _read_adjust(adjust: Any, order: Order) -> str:
    read_choice("adjust", adjust, (None, "closed", "holm", "none"))
    if adjust == "closed" and not order._poset.is_chain:
        raise ValueError("adjust='closed' needs an order that is a chain. Use adjust='holm'.")
    return adjust or ("closed" if order._poset.is_chain else "holm")


def _total_work(family: Family, sample: Sample, table: RiskTable, is_local: bool) -> Work:
    """Add up the work of all the pairs and runs."""
    events, total = table.events.sum(axis=1), np.zeros(4)
    for groups in map(list, {comparison.groups for comparison in family.needed}):
        n_events = events[groups].sum()
        n_cells = len(groups) * min(n_events, len(table.times))
        n_local = n_events * is_local
        total += sample.sizes[groups].sum(), n_cells, n_local, len(groups) * n_local
    return Work(*total)


def _warn_if_overstated(outcomes: dict[Any, Verdict], alpha: float, method: Method) -> None:
    if doubtful := [x for x, own in outcomes.items() if own.is_overstated and own.p_value <= alpha]:
        warn(
            f"In {listed(doubtful)} the second group expects so few events that the normal "
            "approximation makes the unadjusted p-value too small. "
            + method.advice("Check with test='combined', or merge groups.")
        )


def _estimates(
    effects: list[dict[str, Any]], outcomes: dict[Any, Verdict], adjusted: Floats
) -> pd.DataFrame:
    for row, outcome, p in zip(effects, outcomes.values(), adjusted, strict=True):
        if np.isnan(p) and not row["note"]:
            row["note"] = "This test has no time to compare."
        if outcome.is_overstated:
            few = "So few events are expected in the second group that the unadjusted p-value is "
            row["note"] = f"{row['note']} {few}too small.".strip()
    sides = [label_index(side) for side in zip(*outcomes, strict=True)]
    table = pd.DataFrame(effects, pd.MultiIndex.from_arrays(sides, names=["greater", "lesser"]))
    table.insert(0, "p_unadjusted", [outcome.p_value for outcome in outcomes.values()])
    table.insert(1, "p", adjusted)
    return table


@shared_docs
def pairwise_order_test(
    event_durations: Any,
    groups: Any,
    event_observed: Any = None,
    *,
    order: Order | Iterable[Hashable],
    weights: Any = None,
    entry: Any = None,
    method: str = "auto",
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
    p-values are one-sided, and the intervals two-sided and pointwise.

    Parameters
    ----------
    {event_durations, groups, event_observed, order, weights, entry}
    {method}
        The size of the data set is here the sum over all the comparisons.
    {window}
        It applies to the tests and hazard ratios, and not to the differences at `at`.
    {strata}
        Only ``test="logrank"`` takes them, and the differences at `at` ignore them.
    pairs : {"all", "adjacent"} or sequence of pairs, default "all"
        Every pair that the order ranks, those with no group between them, or your own.
    reference : label, optional
        Compare each ranked group with this one. At an end of a chain that is the step-down test for
        the lowest effective dose.
    test : {"logrank", "stochastic", "combined"}, default "logrank"
        The test for each comparison.
    adjust : {"closed", "holm", "none"}, optional
        Closed testing, the default on a chain, finds more but assumes that the order holds. Holm's
        method, the default otherwise, does not.
    at : float, optional
        Also give the differences in survival at this time, and in the restricted mean up to it.
    alpha : float, default 0.05
        The familywise level at which pairs are called separated, and one minus the intervals'
        level.
    {event_of_interest, censored}
    {n_resamples, rng, n_jobs, show_progress}

    Returns
    -------
    OrderTestResult
        A row per pair, with the adjusted p-value. `estimates` is indexed by (greater, lesser), and
        has ``p_unadjusted``, ``p``, ``hazard_ratio`` (lesser over greater), ``survival_difference``
        and ``restricted_mean_difference`` (greater minus lesser), each effect's ``_lower`` and
        ``_upper``, and a ``note`` with any caveat. Under competing risks the effects are
        ``subdistribution_hazard_ratio``, ``incidence_difference`` and ``time_lost_difference``
        (lesser minus greater). `plot` draws the ratios.

    See Also
    --------
    combined_order_test : One test of all the groups.
    regression_order_test : Ratios that are adjusted for covariates.

    Notes
    -----
    Closed testing tests every run of neighbouring groups. A pair is separated only if every run
    that holds it is significant. The intervals are large-sample ones, whatever `method` is.

    References
    ----------
    {Marcus, Heinze}

    Examples
    --------
    >>> from lifelines_order import load_oropharynx, pairwise_order_test
    >>> df = load_oropharynx()
    >>> result = pairwise_order_test(df["T"], df["nodes"], df["E"], order=[0, 1, 2, 3], at=365)
    >>> result.estimates.query("p <= 0.05")["hazard_ratio"].round(2).to_dict()
    {(1, 3): 1.52, (2, 3): 2.0}

    Class 3 has a higher hazard than classes 1 and 2. No other pair differs significantly.
    """
    settings = read_settings(method, (), n_resamples, rng, n_jobs, show_progress)
    read_choice("test", test, tuple(TESTS))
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
    order, labels, limits = sample.order, sample.labels, read_window(window)
    family = Family(
        sample=sample,
        window=limits,
        test=test,
        adjust=_read_adjust(adjust, order),
        pairs=read_pairs(pairs, reference, sample),
        reference=None if reference is None else labels.index(reference),
    )
    table = risk_table(sample)
    logrank_times(table, limits)  # refuses data in which no pair can be compared
    work = _total_work(family, sample, table, is_local=test != "logrank")
    chosen = choose_method(method, sample, table, limits, work)
    outcomes = family.verdicts(chosen.permutes, settings.resampler)
    adjusted, at_floor = family.p_values(outcomes)
    by_pair = {
        (labels[pair[0]], labels[pair[1]]): outcomes[comparison]
        for pair, comparison in zip(family.pairs, family.of_pairs, strict=True)
    }
    if omitted := [x for outcome in outcomes.values() for x in outcome.omitted]:
        max(omitted, key=lambda x: x.share).warn("In one comparison, ")
    if test == "logrank":
        _warn_if_overstated(by_pair, alpha, chosen)
    else:
        chosen.warn_if_sparse(np.nan_to_num(adjusted, nan=1.0).min())

    quantity, symbol = compared(sample, "hazard" if test == "logrank" else "survival")
    effects = PairEffects(sample, limits, at, alpha)
    findings = {
        "order": order,
        "alternative": f"{quantity}: first group {symbol[0]} second",
        "event_of_interest": sample.event_of_interest,
        "method": test,
        "adjust": family.adjust,
        "reference": reference,
        "n_strata": sample.n_strata,
        "window": None if window is None else limits,
        "at": at,
        "alpha": alpha,
        "null_distribution": "asymptotic",
        "estimates": _estimates(list(map(effects.row, family.pairs)), by_pair, adjusted),
        "_is_by_pair": True,
        "_at_floor": at_floor,
        "_unadjusted_at_floor": [outcome.is_at_floor for outcome in by_pair.values()],
    }
    is_resampled = test != "logrank" or (family.adjust == "closed" and len(labels) > 2)
    if chosen.permutes:
        exact = all(outcome.is_exact for outcome in outcomes.values())
        findings |= {
            "method": "permutation",
            "test": test,
            "null_distribution": "permutation",
            "exact": exact,
        }
        is_resampled = not exact
    findings["n_resamples"] = settings.resampler.n_resamples if is_resampled else None
    if not (adjusted <= 0.05).any():
        findings["_notes"] = reversal_notes(_OrderedLogrank(sample, limits))
    statistics = np.array([outcome.statistic for outcome in by_pair.values()])
    return new_result(_HEADING, adjusted, statistics, findings, list(by_pair))
