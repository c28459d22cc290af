"""The one path of every survival test: choose the null, rank the statistic, warn and report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.hazard.mle import is_informative
from .._core.hazard.redrawn_events import n_draws
from .._core.runtime.resampler import Resampler
from .._errors import NotApplicableError
from .._input.options import read_choice, read_resampler
from .._tables.permuted import cluster_rows
from .._types import Seed
from ._nulls import SPARSE_COUNT, Outcome
from ._results import Caution, cautions_from, result_of, warned
from ._statistic import LogrankStatistic, Statistic
from .result import OrderTestResult

_MOST_SUBJECTS = 100_000
# Costs are the microseconds of one resample on one core, as benchmarks/corners.py measures them.
# They go by counts and never by the clock, so that no answer depends on the machine.
AFFORDABLE = 400  # two seconds for 9,999 resamples on two cores
_LEAST_COST = 2
_SUBJECT_COST = 0.03
_IMPUTATION_COST = 0.05  # more for each subject
_DRAW_COST = 0.015
_DRAW_COST_PER_GROUP = 0.001


class Settings(NamedTuple):
    method: str
    resampler: Resampler


def read_settings(
    method: str,
    other_methods: Sequence[str],
    n_resamples: int,
    rng: Seed,
    n_jobs: int | None,
    show: bool | None,
) -> Settings:
    read_choice("method", method, ("auto", "permutation", "asymptotic", *other_methods))
    return Settings(method, read_resampler(n_resamples, rng, n_jobs, show))


def cost(statistic: Statistic, null: str) -> float:
    events = statistic.table.events
    if null == "conditional":
        return _LEAST_COST + n_draws(events) * (_DRAW_COST + _DRAW_COST_PER_GROUP * len(events))
    per_subject = _SUBJECT_COST + _IMPUTATION_COST * statistic.is_censored
    of_subjects = per_subject * float(statistic.permuted_rows.sizes.sum())
    return _LEAST_COST + of_subjects + statistic.cell_cost * events.size


def why_unavailable(statistic: Statistic, null: str) -> str | None:
    """Say why the "permutation" or the "conditional" null cannot be had."""
    sample = statistic.permuted_rows
    if null == "permutation" and sample.has_staggered_entry:
        return "it does not support late entry"
    if sample.event_of_interest is not None:
        return "it does not support competing risks (event_of_interest)"
    if null == "conditional":
        return None if isinstance(statistic, LogrankStatistic) else "it is for log-rank statistics"
    n_units = sample.sizes.sum()
    units = "subjects"
    if sample.clusters is not None:
        n_units = len(cluster_rows(sample)[0])
        units = "distinct rows of cluster, time and event"
    for amount, limit, unit in (
        (n_units, _MOST_SUBJECTS, units),
        (statistic.table.events.size, statistic.most_cells, "groups times event times"),
    ):
        if amount > limit:
            return f"its limit is {limit:,} {unit}, and this test would permute {amount:,.0f}"
    return None


def auto_nulls(statistic: Statistic) -> list[str]:
    """Return the resampled nulls that "auto" would rather have than the large-sample one."""
    if statistic.sample.clusters is not None or statistic.is_well_filled:
        return []
    return [
        null
        for null in ("permutation", "conditional")
        if why_unavailable(statistic, null) is None
        and (statistic.is_small_study or cost(statistic, null) <= AFFORDABLE)
    ]


def _refuse_unless_permutable(statistic: Statistic, method: str) -> None:
    if method not in ("auto", "permutation"):
        raise NotApplicableError(
            f"method={method!r} assumes independent subjects, so it cannot take clusters. Leave "
            "method out, and whole clusters are permuted."
        )
    if (why := why_unavailable(statistic, "permutation")) is None:
        return
    instead = "fit CoxPHFitter with cluster_col, and use regression_order_test"
    if statistic.sample.event_of_interest is not None:
        instead = (
            "give regression_order_test a clustered Fine-Gray fit's coefficients and covariance"
        )
    elif not statistic.permuted_rows.has_staggered_entry:
        why += ". Rounding the times to a coarser unit may be enough"
    raise NotApplicableError(
        f"clusters need a permutation test, but {why}. With 50 clusters or more, {instead}."
    )


def choose_null(statistic: Statistic, method: str) -> str:
    """Return "permutation", "conditional" or "asymptotic"."""
    if statistic.sample.clusters is not None:
        _refuse_unless_permutable(statistic, method)
        return "permutation"
    if method == "auto":
        return next(iter(auto_nulls(statistic)), "asymptotic")
    # The hazard tests call their large-sample null "conditional".
    is_conditional = method == "conditional" and isinstance(statistic, LogrankStatistic)
    if method != "permutation" and not is_conditional:
        return "asymptotic"
    if why := why_unavailable(statistic, method):
        raise NotApplicableError(
            f"method={method!r} cannot be used: {why}. Use the default method='auto'."
        )
    return method


def evaluate(statistic: Statistic, null: str, resampler: Resampler) -> Outcome:
    if null == "permutation":
        return statistic.outcome(statistic.permutation_null(resampler))
    if null == "conditional" and isinstance(statistic, LogrankStatistic):
        return statistic.outcome(statistic.conditional_null(resampler))
    return statistic.outcome(statistic.large_sample_null(resampler))


def sparse_group_warning(statistic: Statistic, outcome: Outcome) -> str | None:
    """Return the warning for a p-value near significance that a sparse group may have distorted."""
    least = statistic.least_expected
    if outcome.method is not None or outcome.p_value > 0.1 or least.min() >= SPARSE_COUNT:
        return None
    # Two groups are always equally sparse. The smaller is the one to name.
    table = statistic.table
    shared = table.at_risk @ is_informative(table.at_risk, table.events)
    sparsest = np.lexsort((shared, least.round(9)))[0]
    advice = "Pass method='permutation'."
    if why := why_unavailable(statistic, "permutation"):
        instead = "Merge that group with a neighbour."
        if statistic.sample.event_of_interest is None:
            instead = "Use logrank_order_test with method='conditional', or merge groups."
        advice = f"Permuting would mend that, but {why}. {instead}"
    return (
        f"{statistic.sample.labels[sparsest]!r} expects fewer than {SPARSE_COUNT} events, or "
        f"survivors, to compare, so this large-sample p-value is rough. {advice}"
    )


def reach_notes(outcome: Outcome, alpha: float = 0.05) -> list[str]:
    if outcome.least_p_value <= alpha:
        return []
    return [
        f"There are so few arrangements that no outcome could give a p-value under "
        f"{outcome.least_p_value:.2g}, so this test cannot reach {alpha:g}."
    ]


def cautions_of(statistic: Statistic, outcome: Outcome) -> list[Caution]:
    return [*statistic.cautions(outcome), *cautions_from(sparse_group_warning(statistic, outcome))]


def report(statistic: Statistic, outcome: Outcome, notes: Sequence[str]) -> OrderTestResult:
    account = replace(statistic.account(outcome), notes=list(notes))
    return result_of(statistic.name, account, outcome, statistic.attributes(outcome))


def run(statistic: Statistic, settings: Settings) -> OrderTestResult:
    statistic.check_with_reason()
    null = choose_null(statistic, settings.method)
    outcome = evaluate(statistic, null, settings.resampler)
    notes = warned(cautions_of(statistic, outcome))
    return report(statistic, outcome, [*notes, *statistic.notes, *reach_notes(outcome)])
