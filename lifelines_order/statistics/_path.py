"""The one path of every survival test: choose the null, rank the statistic, warn and report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._core.runtime.resampler import Resampler
from .._input.options import read_choice, read_resampler
from .._warn import warn
from ._method import Method, Work, choose_method
from ._nulls import Limit, Outcome, result_of
from ._reversal import reversal_notes
from ._statistic import Statistic
from .result import OrderTestResult

METHODS = ("auto", "permutation", "asymptotic")


class Settings(NamedTuple):
    method: str
    resampler: Resampler


def read_settings(
    method: Any, own_methods: Sequence[str], n_resamples: Any, rng: Any, n_jobs: Any, show: Any
) -> Settings:
    read_choice("method", method, (*METHODS, *own_methods))
    return Settings(method, read_resampler(n_resamples, rng, n_jobs, show))


def method_for(statistic: Statistic, method: str) -> Method:
    sample, table = statistic.sample, statistic.table
    work = Work.of(sample.sizes, table, statistic.is_local)
    return choose_method(method, sample, table, statistic.window, work)


def evaluate(statistic: Statistic, permutes: bool, resampler: Resampler) -> Outcome:
    draw = statistic.permutation_null if permutes else statistic.large_sample_null
    return statistic.outcome(draw(resampler))


def report(statistic: Statistic, outcome: Outcome) -> OrderTestResult:
    sample = statistic.sample
    shared = {"event_of_interest": sample.event_of_interest, "n_strata": sample.n_strata}
    return result_of(statistic.heading, outcome, statistic.findings(outcome) | shared)


def run(statistic: Statistic, settings: Settings) -> OrderTestResult:
    statistic.check()
    chosen = method_for(statistic, settings.method)
    for omitted in statistic.omitted:
        omitted.warn()
    outcome = evaluate(statistic, chosen.permutes, settings.resampler)
    if isinstance(outcome.null, Limit) and outcome.null.doubt:
        warn(f"{outcome.null.doubt} {chosen.advice('Use logrank_order_test.')}")
    elif not isinstance(outcome.null, Limit):
        chosen.warn_if_sparse(outcome.p_value)
    result = report(statistic, outcome)
    if outcome.p_value > 0.05:
        result._notes = reversal_notes(statistic)
    return result
