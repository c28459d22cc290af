"""Which groups differ, with familywise p-values, and by how much."""

import math
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._docstrings import shared_docs
from .._errors import warn
from .._estimates.effects import PairEffects
from .._input.causes import read_cause
from .._input.groups import label_index
from .._input.options import read_choice, read_fraction, read_number, read_window
from .._input.pairs import read_pairs
from .._input.sample import read_sample
from .._tables.hazard_times import informative_times
from .._tables.risk_table import risk_table
from ..order import Order, _as_order
from ._family import TESTS, Family, Verdict
from ._keywords import explains_keywords
from ._nulls import Findings, Heading, changed, new_result, round_up, window_text
from ._path import of_events, of_sample, read_settings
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


def _warn(verdicts: Collection[Verdict]) -> None:
    """Warn once of each kind of trouble, for the comparison in which it is worst."""
    if omitted := [x for verdict in verdicts for x in verdict.omitted]:
        max(omitted, key=lambda x: x.gravity).warn("In one comparison, ")
    if doubtful := [verdict for verdict in verdicts if verdict.doubt]:
        warn(f"In one comparison, {min(doubtful, key=lambda x: x.p_value).doubt}")


def _of_nulls(verdicts: Collection[Verdict], test: str, n_resamples: int) -> Findings:
    """Describe the nulls, which each comparison chose for itself."""
    used = [
        x for x in ("permutation", "conditional", "asymptotic") if x in {v.null for v in verdicts}
    ]
    is_simulated = any(verdict.is_simulated for verdict in verdicts)
    is_exact = used == ["permutation"] and not is_simulated
    return {
        "method": next((null for null in used if null != "asymptotic"), test),
        "test": test,
        "null_distribution": " and ".join(used) or "asymptotic",
        "exact": is_exact if "permutation" in used else None,
        "n_resamples": n_resamples if is_simulated else None,
    }


def _simulation_notes(family: Family, verdicts: dict[Any, Verdict], adjusted: Floats) -> list[str]:
    """Say if more resamples could change which pairs are separated."""
    least = family.adjusted(verdicts, lambda x: 0.0 if x.is_at_floor else x.p_value)
    if ((least <= family.alpha) & (family.alpha < adjusted)).any():
        return [f"Some pairs have too few resamples to reach {family.alpha:g}. Raise n_resamples."]
    low = family.adjusted(verdicts, lambda x: max(x.p_value - 2 * x.error, 0.0))
    high = family.adjusted(verdicts, lambda x: x.p_value + 2 * x.error)
    return [
        f"Monte Carlo error could carry a p-value across {level:g}. Raise n_resamples."
        for level in dict.fromkeys([family.alpha, 0.05, 0.01])
        if ((low < level) & (level < high)).any()
    ][:1]


def _estimates(
    effects: list[dict[str, Any]], outcomes: dict[Any, Verdict], adjusted: Floats
) -> pd.DataFrame:
    for row, outcome, p in zip(effects, outcomes.values(), adjusted, strict=True):
        untested = ["This test has no time to compare."] * bool(np.isnan(p))
        rough = ["So few events are expected that the p-value is rough."] * bool(outcome.doubt)
        row["note"] = " ".join([row["note"], *untested, *outcome.notes, *rough]).strip()
    sides = [label_index(side) for side in zip(*outcomes, strict=True)]
    table = pd.DataFrame(effects, pd.MultiIndex.from_arrays(sides, names=["greater", "lesser"]))
    table.insert(0, "p_unadjusted", [outcome.p_value for outcome in outcomes.values()])
    table.insert(1, "p", adjusted)
    return table


@explains_keywords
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
    clusters: Any = None,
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
        Each comparison chooses on its own rows, but all share the time that "auto" allows.
        With ``test="logrank"`` there is also ``"conditional"``, as in `logrank_trend_test`. The
        name of the `test` is another name for ``"asymptotic"``.
    {window}
        It applies to the tests and hazard ratios, and not to the differences at `at`.
    {strata}
        Only ``test="logrank"`` takes them, and the differences at `at` pool those that hold both
        groups of a pair.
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
    {clusters, n_resamples, rng, n_jobs, show_progress}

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
    With `clusters` they come from the cluster jackknife, and a group of one cluster has none.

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
    read_choice("test", test, tuple(TESTS))
    methods = ("conditional", test) if test == "logrank" else (test,)
    settings = read_settings(method, methods, n_resamples, rng, n_jobs, show_progress)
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
        clusters=clusters,
        strata=strata,
        cause=read_cause(event_of_interest, censored),
    )
    if test != "logrank":
        sample.refuse_strata(f"test={test!r}")
    order, labels = sample.order, sample.labels
    limits = read_window(window)
    family = Family(
        sample=sample,
        window=limits,
        test=test,
        adjust=_read_adjust(adjust, order),
        pairs=read_pairs(pairs, reference, sample),
        reference=None if reference is None else labels.index(reference),
        alpha=alpha,
    )
    whole = _OrderedLogrank(sample, limits)
    informative_times(risk_table(sample), limits)  # refuses data in which no pair can be compared
    outcomes = family.verdicts(settings)
    _warn(outcomes.values())
    adjusted = family.adjusted(outcomes, lambda x: x.p_value)
    highest = family.adjusted(outcomes, lambda x: np.fmax(x.bound, x.p_value))
    by_pair = {
        (labels[pair[0]], labels[pair[1]]): outcomes[comparison]
        for pair, comparison in zip(family.pairs, family.of_pairs, strict=True)
    }
    quantity, symbol = compared(sample, "hazard" if test == "logrank" else "survival")
    effects = PairEffects(sample, limits, at, alpha)
    findings = {
        "order": order,
        "alternative": f"{quantity}: first group {symbol[0]} second",
        **of_sample(whole.compared.rows),
        **of_events(whole, limits),
        "adjust": family.adjust,
        "reference": reference,
        "window": None if window is None else limits,
        "at": at,
        "alpha": alpha,
        "estimates": _estimates(list(map(effects.row, family.pairs)), by_pair, adjusted),
        "_notes": [*whole.reversal_notes, *_simulation_notes(family, outcomes, adjusted)],
        "_settings": changed(window=(window_text(limits), ""), test=(test, "logrank")),
        "_is_by_pair": True,
        "_bounds": [
            round_up(x) if p < x < 1 else math.nan for p, x in zip(adjusted, highest, strict=True)
        ],
        "_unadjusted_bounds": [outcome.bound for outcome in by_pair.values()],
    }
    findings |= _of_nulls(outcomes.values(), test, settings.resampler.n_resamples)
    statistics = np.array([outcome.statistic for outcome in by_pair.values()])
    heading = _HEADING._replace(quantity="hazards" if quantity == "hazard" else quantity)
    return new_result(heading, adjusted, statistics, findings, list(by_pair))
