"""The local problem: the likelihood with the groups' survival constrained at one time.

A block of groups shares the log survival mu at which their multipliers sum to zero, where a
group's multiplier solves g(lam) = mu (see `taylor_series`). It cannot fall below the floor -s, with
s the group's fewest survivors so far: past that, the curve drops there without an event.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..isotonic.engine import isotonic, pool, pull
from ..isotonic.poset import Poset
from ..runtime.jit import implements, kernel, step
from ..runtime.threads import map_chunks, slices
from .taylor_series import History, Series, evaluate, new_history, new_series

_TIMES_PER_CHUNK = 16_384
_MOST_NEWTON_STEPS = 200
# Newton's method converges quadratically, so a last step this small leaves an error near 1e-12.
_LAST_STEP = 1e-6


class LocalLikelihood(NamedTuple):
    """The loss at the current time, with one entry per group."""

    history: History
    series: Series
    n_events: Ints
    log_kaplan_meier: Floats
    floor: Floats
    pole: Floats  # g is singular here: minus the fewest survivors at the group's own events
    multiplier: Floats
    end: Ints  # from this time on the group has left, and only passes the order on
    guess: Floats  # [group, block size]: the multiplier when last in a block of that size
    intercept: Floats
    slope: Floats


@step
def _lowest(loss: LocalLikelihood, group: int) -> float:
    """Return the floor, kept a hair away from the singularity."""
    if loss.n_events[group] == 0:
        return loss.floor[group]
    last = loss.history.first_event[group] + loss.n_events[group] - 1
    margin = 1e-13 * max(-loss.pole[group], loss.history.events[last])
    return max(loss.floor[group], loss.pole[group] + margin)


@step
def _balance(loss: LocalLikelihood, members: Ints, start: int, stop: int) -> float:
    """Solve sum max(floor, intercept + slope u) = 0, zeroing the slope of groups on the floor."""
    while True:
        intercept = slope = 0.0
        for position in range(start, stop):
            intercept += loss.intercept[members[position]]
            slope += loss.slope[members[position]]
        u = -intercept / slope
        settled = True
        for position in range(start, stop):
            group = members[position]
            line = loss.intercept[group] + loss.slope[group] * u
            if loss.slope[group] > 0 and line < loss.floor[group]:
                loss.intercept[group], loss.slope[group] = loss.floor[group], 0.0
                settled = False
        if settled:
            return u


@implements(pool, LocalLikelihood)
def _common_log_survival(loss: LocalLikelihood, members: Ints, start: int, stop: int) -> float:
    size = stop - start
    least, total_floor = 0.0, 0.0
    for position in range(start, stop):
        group = members[position]
        least = min(least, loss.log_kaplan_meier[group])
        total_floor += loss.floor[group]
        loss.multiplier[group] = 0.0
    if size == 1 or least == 0 or total_floor == 0:
        return least  # every group reaches this level at no cost

    for position in range(start, stop):
        group = members[position]
        loss.multiplier[group] = loss.floor[group]
        if loss.n_events[group] > 0:
            guess = loss.guess[group, size]
            if guess <= loss.pole[group]:
                guess = loss.pole[group] + min(1.0, -0.1 * total_floor)
            loss.multiplier[group] = max(guess, _lowest(loss, group))

    # Newton's method in u = -1 / mu, in which each multiplier is convex and nearly linear.
    for _ in range(_MOST_NEWTON_STEPS):
        for position in range(start, stop):
            group = members[position]
            lam = loss.multiplier[group]
            loss.intercept[group], loss.slope[group] = lam, 0.0
            if loss.n_events[group] > 0:
                g, g_slope, _ = evaluate(
                    loss.series, loss.history, group, loss.n_events[group], loss.pole[group], lam
                )
                loss.intercept[group], loss.slope[group] = lam + g / g_slope, g * g / g_slope
        u = _balance(loss, members, start, stop)
        converged = True
        for position in range(start, stop):
            group = members[position]
            if loss.n_events[group] > 0:
                old = loss.multiplier[group]
                distance = old - loss.pole[group]
                new = loss.intercept[group] + loss.slope[group] * u
                new = max(new, old - 0.9 * distance, _lowest(loss, group))
                converged &= abs(new - old) <= _LAST_STEP * distance + 1e-15 * abs(old)
                loss.multiplier[group] = loss.guess[group, size] = new
        if converged:
            return -1 / u
    return np.nan


@implements(pull, LocalLikelihood)
def _minus_multiplier(loss: LocalLikelihood, node: int, level: float) -> float:
    return -loss.multiplier[node]


@step
def _deviance(loss: LocalLikelihood, fit: Floats) -> float:
    total = 0.0
    for group in range(len(fit)):
        lam = loss.multiplier[group]
        if lam != 0:
            g = deviance = 0.0
            if loss.n_events[group] > 0:
                g, _, deviance = evaluate(
                    loss.series, loss.history, group, loss.n_events[group], loss.pole[group], lam
                )
            # On the floor the second term is the drop without an event; elsewhere it is zero.
            total += deviance + 2 * lam * (fit[group] - g)
    return total


@kernel
def _sweep(
    at_risk: Floats,
    events: Floats,
    start: int,
    stop: int,
    loss: LocalLikelihood,
    solver: Any,
    groups: Ints,
    fit: Floats,
    log_survival: Floats,
    equal: Floats,
    ordered: Floats,
) -> None:
    """Fill whichever of the last three arrays is not empty."""
    for time in range(start, stop):
        for group in groups:
            n, d = at_risk[group, time], events[group, time]
            if time >= loss.end[group]:
                loss.n_events[group], loss.log_kaplan_meier[group] = 0, 0.0
            loss.floor[group] = max(loss.floor[group], d - n)
            if d > 0:
                loss.n_events[group] += 1
                loss.pole[group] = max(loss.pole[group], d - n)
                loss.log_kaplan_meier[group] += np.log1p(-d / n)
        if len(equal):
            level = pool(loss, groups, groups[0], len(groups))
            for group in groups:
                fit[group] = level
            equal[time] = _deviance(loss, fit)
        if len(ordered) or len(log_survival):
            n_levels = isotonic(loss, solver, fit)
            if len(ordered):
                ordered[time] = (
                    equal[time] if n_levels == 1 and len(equal) else _deviance(loss, fit)
                )
            for group in range(len(log_survival)):
                log_survival[group, time] = fit[group]


def _loss_before(
    history: History, events: Floats, floor: Floats, end: Ints, time: int
) -> LocalLikelihood:
    """Return the loss as it stands after the times before `time`."""
    size = len(events)
    n_events = np.count_nonzero(events[:, :time], axis=1).astype(np.int64)
    log_kaplan_meier, pole = np.zeros(size), np.full(size, -np.inf)
    for group in np.flatnonzero(n_events):
        own = slice(history.first_event[group], history.first_event[group] + n_events[group])
        n, d = history.at_risk[own], history.events[own]
        with np.errstate(divide="ignore"):
            log_kaplan_meier[group] = np.log1p(-d / n).sum()
        pole[group] = (d - n).max()
    return LocalLikelihood(
        history=history,
        series=new_series(size),
        n_events=n_events,
        log_kaplan_meier=log_kaplan_meier,
        floor=floor.copy(),
        pole=pole,
        multiplier=np.zeros(size),
        end=end,
        guess=np.zeros((size, size + 1)),
        intercept=np.empty(size),
        slope=np.empty(size),
    )


def _solve_all_times(
    at_risk: Floats,
    events: Floats,
    poset: Poset,
    outputs: tuple[Floats, Floats, Floats],
    n_jobs: int | None,
) -> None:
    size, n_times = at_risk.shape
    at_risk, events = np.ascontiguousarray(at_risk), np.ascontiguousarray(events)
    history = new_history(at_risk, events)
    is_test = outputs[0].size == 0
    end = np.count_nonzero(at_risk, axis=1) if is_test else np.full(size, n_times)
    chunks = slices(n_times, max(_TIMES_PER_CHUNK, n_times // 16 + 1))
    floors = {0: np.full(size, -np.inf)}
    for chunk in chunks[:-1]:
        lowest = (events[:, chunk] - at_risk[:, chunk]).max(axis=1)
        floors[chunk.stop] = np.maximum(floors[chunk.start], lowest)

    def work(chunk: slice) -> None:
        loss = _loss_before(history, events, floors[chunk.start], end, chunk.start)
        scratch = poset.solver(), np.arange(size), np.empty(size)
        _sweep(at_risk, events, chunk.start, chunk.stop, loss, *scratch, *outputs)

    list(map_chunks(work, chunks, n_jobs, is_long=at_risk.size > 100_000))
    if any(np.isnan(output).any() for output in outputs):
        raise ArithmeticError("The local likelihood did not converge. Please report this data set.")


def pointwise_survival(at_risk: Floats, events: Floats, poset: Poset, n_jobs: int | None) -> Floats:
    """Return the survival that maximises the likelihood under the order at each time alone."""
    log_survival = np.empty(at_risk.shape)
    _solve_all_times(at_risk, events, poset, (log_survival, np.empty(0), np.empty(0)), n_jobs)
    return np.exp(log_survival, out=log_survival)


def local_statistics(
    at_risk: Floats, events: Floats, poset: Poset, contrast: str, n_jobs: int | None
) -> Floats:
    """Return D0 - D1 ("order"), D0 ("equality") or D1 ("violation") at each time.

    D0 is the deviance of equal survival and D1 that of ordered survival. A group takes part
    until it has nobody at risk.
    """
    n_times = at_risk.shape[1]
    equal = np.empty(0 if contrast == "violation" else n_times)
    ordered = np.empty(0 if contrast == "equality" else n_times)
    _solve_all_times(at_risk, events, poset, (np.empty((0, 0)), equal, ordered), n_jobs)
    if contrast == "order":
        equal -= ordered
    return np.maximum(ordered if contrast == "violation" else equal, 0.0)
