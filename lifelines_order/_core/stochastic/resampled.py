"""The local statistics of many resampled tables, indexed [resample, group, time].

They are those of `local_likelihood`, which has the source and the symbols. Without censoring (7) of
El Barmi (2018) is a binomial likelihood of those alive, and needs no multipliers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..arrays import Flags, Floats, Ints
from ..isotonic.engine import Solver, Squares, isotonic
from ..isotonic.poset import Poset
from ..runtime.jit import kernel, step
from .local_likelihood import (
    CONTRASTS,
    EQUAL,
    GROUP,
    ORDERED,
    LocalLikelihood,
    advance,
    deviance,
    pool_everyone,
)
from .taylor_series import empty_history, new_series


@step
def _start_afresh(loss: LocalLikelihood, at_risk: Floats, events: Floats) -> None:
    """Reset the loss for one table of [group, time]."""
    for group in range(len(events)):
        state, place = loss.groups[group], loss.history.firsts[group, 0]
        state.n_events, state.log_kaplan_meier, state.last_count, state.end = 0, 0.0, 0.0, 0
        state.floor = state.pole = -np.inf
        for time in range(events.shape[1]):
            state.end += at_risk[group, time] > 0
            if events[group, time] > 0:
                event = loss.history.events[place]
                event.at_risk, event.count = at_risk[group, time], events[group, time]
                place += 1
        for slot in range(loss.series.shape[1]):
            loss.series[group, slot].centre, loss.series[group, slot].last_used = np.nan, 0
        for size in range(loss.guess.shape[1]):
            loss.guess[group, size] = 0.0


class _Binomial(NamedTuple):
    """Until somebody is censored, each group is a binomial sample of those alive."""

    alive: Squares  # totals are those alive, and weights the groups' sizes
    x_log_x: Floats  # of the small whole numbers, since logarithms are most of the work


@step
def _n_uncensored_times(at_risk: Floats, events: Floats) -> int:
    """Count the first times before censoring thins a group. One that has left is no matter."""
    n_times = events.shape[1]
    for group in range(len(events)):
        for time in range(1, n_times):
            if 0 < at_risk[group, time] < at_risk[group, time - 1] - events[group, time - 1]:
                n_times = time
                break
    return n_times


@step
def _x_log_x(known: Floats, x: float) -> float:
    return known[int(x)] if x < len(known) else x * math.log(x)


@step
def _most_likely(known: Floats, alive: float, size: float) -> float:
    """Return the binomial log likelihood at its maximum, alive / size."""
    return _x_log_x(known, alive) + _x_log_x(known, size - alive) - _x_log_x(known, size)


@step
def _binomial_statistic(
    binomial: _Binomial, solver: Solver, fit: Floats, wanted: int, bar: float
) -> float:
    """Return the statistic, or D0 if even that does not pass the `bar`."""
    alive, sizes = binomial.alive.totals, binomial.alive.weights
    free = all_alive = all_sizes = 0.0
    for group in range(len(fit)):
        free += _most_likely(binomial.x_log_x, alive[group], sizes[group])
        all_alive += alive[group]
        all_sizes += sizes[group]
    equal = _most_likely(binomial.x_log_x, all_alive, all_sizes)
    if wanted == EQUAL or 2 * (free - equal) <= bar:
        return 2 * (free - equal)
    isotonic(binomial.alive, solver, fit)
    # Neighbours at one level share its logarithms.
    ordered = block_alive = block_size = 0.0
    for group in range(len(fit)):
        block_alive += alive[group]
        block_size += sizes[group]
        if group == len(fit) - 1 or fit[group + 1] != fit[group]:
            if 0 < fit[group] < 1:
                ordered += block_alive * math.log(fit[group])
                ordered += (block_size - block_alive) * math.log1p(-fit[group])
            block_alive = block_size = 0.0
    return 2 * (free - ordered if wanted == ORDERED else ordered - equal)


@step
def _censored_statistic(
    loss: LocalLikelihood, solver: Solver, everyone: Ints, fit: Floats, wanted: int, bar: float
) -> float:
    """Return the statistic, or D0 if even that does not pass the `bar`."""
    equal = 0.0
    if wanted & EQUAL:
        pool_everyone(loss, everyone, fit)
        equal = deviance(loss, fit)
        if wanted == EQUAL or equal <= bar:
            return equal
    isotonic(loss, solver, fit)
    ordered = deviance(loss, fit)
    return equal - ordered if wanted & EQUAL else ordered


@kernel
def _peaks(
    at_risk: Floats,
    events: Floats,
    mass: Floats,
    loss: LocalLikelihood,
    binomial: _Binomial,
    solver: Solver,
    everyone: Ints,
    fit: Floats,
    wanted: int,
    integrate: bool,
    out: Floats,
) -> None:
    for resample in range(len(out)):
        n, d = at_risk[resample], events[resample]
        n_uncensored = _n_uncensored_times(n, d)
        is_censored = n_uncensored < mass.shape[1]
        if is_censored:
            _start_afresh(loss, n, d)
        peak = integral = 0.0
        for time in range(mass.shape[1]):
            if is_censored:
                for group in range(len(fit)):
                    advance(loss.groups[group], n[group, time], d[group, time], time)
            if mass[resample, time] == 0:
                continue
            # D0 bounds every statistic, so most times cannot set a new peak.
            bar = -np.inf if integrate else peak
            if time < n_uncensored:
                for group in range(len(fit)):
                    binomial.alive.totals[group] = n[group, time] - d[group, time]
                    binomial.alive.weights[group] = n[group, 0] * (n[group, time] > 0)
                statistic = _binomial_statistic(binomial, solver, fit, wanted, bar)
            else:
                statistic = _censored_statistic(loss, solver, everyone, fit, wanted, bar)
            integral += mass[resample, time] * statistic  # carries any NaN
            peak = max(peak, statistic)
        out[resample, 0], out[resample, 1] = peak, integral


def resampled_statistics(
    at_risk: Floats, events: Floats, is_used: Flags, poset: Poset, contrast: str, integrate: bool
) -> Floats:
    """Return the largest local statistic of the times used, and their sum weighted by events.

    They are the columns of [resample, 2]. The sum is right only if `integrate`.
    """
    n_resamples, size, n_times = events.shape
    loss = LocalLikelihood(
        np.zeros(size, GROUP),
        np.zeros((size, size + 1)),
        new_series(size),
        empty_history(size, n_times),
    )
    counts = np.arange(1024.0)
    binomial = _Binomial(Squares(*np.empty((2, size))), xlogy(counts, counts))
    scratch = poset.solver(), np.arange(size), np.empty(size)
    mass = events.sum(axis=1) * is_used  # [resample, time]
    out = np.empty((n_resamples, 2))
    _peaks(at_risk, events, mass, loss, binomial, *scratch, CONTRASTS[contrast], integrate, out)
    if np.isnan(out).any():
        raise ArithmeticError("The local likelihood did not converge. Please report this data set.")
    return np.maximum(out, 0.0)
