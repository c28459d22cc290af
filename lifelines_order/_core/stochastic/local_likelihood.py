"""The local problem: the likelihood with the groups' survival constrained at one time.

El Barmi (2018), Section 2. We keep his n_ij, d_ij and mu, and

    lam          is his n_i beta_i, and not his lambda: by Remark 1 it is n times the difference
                 of two neighbouring lambdas;
    a hazard     is 1 - theta, so (5) reads d / (n + lam);
    g(lam) = mu  is (6), with g as in `taylor_series`;
    D0           is -2 log R_02 of (2), and D0 - D1 is -2 log R_01 of Section 2.2.

He lists the groups shortest-lived first; we list them longest-lived first.

A block of groups shares the log survival mu at which their multipliers sum to zero, which solves
(8). Finding the blocks by isotonic regression is ours, in place of his Section 3.1. So is the
floor: a multiplier cannot fall below -s, with s the group's fewest survivors so far. Past that,
the curve drops there without an event.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..isotonic.engine import Solver, isotonic, pool, pull
from ..isotonic.poset import Poset
from ..runtime.jit import implements, inlined, kernel, step
from ..runtime.threads import map_chunks, slices
from .taylor_series import History, evaluate, new_history, new_series

_TIMES_PER_CHUNK = 16_384  # a thread's share; each chunk must build its series afresh
_MOST_NEWTON_STEPS = 200  # running out gives NaN, and so an error
# Newton's method converges quadratically, so a last step this small leaves an error near 1e-12.
_LAST_STEP = 1e-6
# What to solve for at each time: the ordered curves, or the deviances D0 and D1.
CURVES, EQUAL, ORDERED = 0, 1, 2
CONTRASTS = {"order": EQUAL | ORDERED, "equality": EQUAL, "violation": ORDERED}


GROUP = np.dtype(
    [
        ("n_events", "i8"),  # the group's event times so far
        ("end", "i8"),  # from this time on the group has left, and only passes the order on
        ("log_kaplan_meier", "f8"),
        ("floor", "f8"),  # minus the fewest survivors at any time so far
        ("pole", "f8"),  # g is singular here: minus the fewest survivors at the group's own events
        ("last_count", "f8"),  # d at its latest event
        ("lowest", "f8"),  # the floor, kept a hair away from the pole
        ("multiplier", "f8"),  # lam
        ("intercept", "f8"),  # with the slope, lam's tangent as a function of u = -1 / mu
        ("slope", "f8"),
    ]
)


class LocalLikelihood(NamedTuple):
    """The loss at the current time."""

    groups: np.ndarray  # [group] of GROUP
    guess: Floats  # [group, block size]: the multiplier when last in a block of that size
    series: np.ndarray  # [group, slot]: see `new_series`
    history: History


@inlined
def _balance(groups: np.ndarray, members: Ints, start: int, stop: int) -> float:
    """Solve sum max(floor, intercept + slope u) = 0, zeroing the slope of groups on the floor."""
    u, settled = 0.0, False
    while not settled:
        intercept = slope = 0.0
        for position in range(start, stop):
            state = groups[members[position]]
            intercept += state.intercept
            slope += state.slope
        u, settled = -intercept / slope, True
        for position in range(start, stop):
            state = groups[members[position]]
            if state.slope > 0 and state.intercept + state.slope * u < state.floor:
                state.intercept, state.slope, settled = state.floor, 0.0, False
    return u


@implements(pool, LocalLikelihood)
def _common_log_survival(loss: LocalLikelihood, members: Ints, start: int, stop: int) -> float:
    """Return the block's mu, and leave its members' multipliers in their records."""
    groups, size = loss.groups, stop - start
    least, total_floor = 0.0, 0.0
    for position in range(start, stop):
        state = groups[members[position]]
        least = min(least, state.log_kaplan_meier)
        total_floor += state.floor
        state.multiplier = 0.0
    if size == 1 or least == 0 or total_floor == 0:
        return least  # every group reaches this level at no cost

    # Newton's method in u = -1 / mu, in which each multiplier is convex and nearly linear.
    for count in range(_MOST_NEWTON_STEPS):
        for position in range(start, stop):
            group = members[position]
            state = groups[group]
            lam, state.slope = state.floor, 0.0
            state.intercept = lam
            if state.n_events > 0:
                lam = loss.guess[group, size]
                if count == 0 and lam <= state.pole:  # the pole has moved past the old guess
                    lam = state.pole + min(1.0, -0.1 * total_floor)
                lam = max(lam, state.lowest)
                g, g_slope, _ = evaluate(
                    loss.series, loss.history, group, state.n_events, state.pole, lam
                )
                # The tangent of (6) at u = -1 / g, where du / dlam = g' / g^2.
                state.intercept, state.slope = lam + g / g_slope, g * g / g_slope
            state.multiplier = lam
        u, converged = _balance(groups, members, start, stop), True
        for position in range(start, stop):
            group = members[position]
            state = groups[group]
            if state.n_events > 0:
                old, distance = state.multiplier, state.multiplier - state.pole
                # Go at most nine tenths of the way to the pole.
                new = max(
                    max(state.intercept + state.slope * u, old - 0.9 * distance), state.lowest
                )
                converged &= abs(new - old) <= _LAST_STEP * distance + 1e-15 * abs(old)
                state.multiplier = loss.guess[group, size] = new
        if converged:
            return -1 / u
    return np.nan


@implements(pull, LocalLikelihood)
def _minus_multiplier(loss: LocalLikelihood, node: int, level: float) -> float:
    """Half a group's deviance has the slope lam in mu."""
    return -loss.groups[node].multiplier


@step
def deviance(loss: LocalLikelihood, fit: Floats) -> float:
    """Return -2 log of (7) at mu = `fit` over its maximum. `pool` has set the multipliers."""
    total = 0.0
    for group in range(len(fit)):
        state = loss.groups[group]
        lam, g, group_deviance = state.multiplier, 0.0, 0.0
        if lam != 0:
            if state.n_events > 0:
                g, _, group_deviance = evaluate(
                    loss.series, loss.history, group, state.n_events, state.pole, lam
                )
            # On the floor the second term is the drop without an event; elsewhere it is zero.
            total += group_deviance + 2 * lam * (fit[group] - g)
    return total


@step
def pool_everyone(loss: LocalLikelihood, everyone: Ints, fit: Floats) -> None:
    """Called from the kernel itself, or with a literal 0, `pool` would be compiled twice."""
    level = pool(loss, everyone, everyone[0], len(fit))
    for group in range(len(fit)):
        fit[group] = level


@step
def advance(state: np.record, n: float, d: float, time: int) -> None:
    """Add one time, with n at risk and d events, to a group's record."""
    if time >= state.end:
        state.n_events, state.log_kaplan_meier = 0, 0.0
    state.floor = max(state.floor, d - n)
    if d > 0:
        state.n_events += 1
        state.pole, state.last_count = max(state.pole, d - n), d
        state.log_kaplan_meier += math.log1p(-d / n)  # log of (1)
    state.lowest = max(state.floor, state.pole + 1e-13 * max(-state.pole, state.last_count))


@kernel
def _sweep(
    counts: tuple[Floats, Floats],
    start: int,
    stop: int,
    loss: LocalLikelihood,
    solver: Solver,
    everyone: Ints,
    fit: Floats,
    wanted: int,
    out: Floats,
) -> None:
    """Write the ordered log survival as [group, time], or else D0 and D1 as two rows."""
    for time in range(start, stop):
        for group in range(len(fit)):
            advance(loss.groups[group], counts[0][group, time], counts[1][group, time], time)
        if wanted & EQUAL:
            pool_everyone(loss, everyone, fit)
            out[0, time] = deviance(loss, fit)
        if wanted != EQUAL:
            n_levels = isotonic(loss, solver, fit)
            if wanted == CURVES:
                for group in range(len(fit)):
                    out[group, time] = fit[group]
            else:
                is_equal = n_levels == 1 and wanted & EQUAL
                out[1, time] = out[0, time] if is_equal else deviance(loss, fit)


def _groups_before(
    history: History, at_risk: Floats, events: Floats, times: list[int]
) -> np.ndarray:
    """Return the groups' records as they stand just before each of these times, the first 0."""
    groups = np.zeros((len(times), len(events)), GROUP)
    groups["floor"] = groups["pole"] = -np.inf
    if len(times) > 1:
        lowest = np.maximum.reduceat(events - at_risk, times, axis=1)
        groups["floor"][1:] = np.maximum.accumulate(lowest, axis=1).T[:-1]
        counts = np.add.reduceat(events > 0, times, axis=1, dtype=np.int64)
        groups["n_events"][1:] = np.cumsum(counts, axis=1).T[:-1]
    for number, group in np.argwhere(groups["n_events"]):
        state, last = groups[number, group], groups[number - 1, group]
        first = history.firsts[group, 0]
        new = history.events[first + last["n_events"] : first + state["n_events"]]
        with np.errstate(divide="ignore"):
            drop = np.log1p(-new["count"] / new["at_risk"]).sum()
        state["log_kaplan_meier"] = last["log_kaplan_meier"] + drop
        state["pole"] = (new["count"] - new["at_risk"]).max(initial=last["pole"])
        state["last_count"] = history.events["count"][first + state["n_events"] - 1]
    return groups


def _solve_all_times(
    at_risk: Floats, events: Floats, poset: Poset, wanted: int, n_jobs: int | None
) -> Floats:
    size, n_times = at_risk.shape
    counts = np.ascontiguousarray(at_risk), np.ascontiguousarray(events)
    history = new_history(*counts, n_jobs)
    chunks = slices(n_times, max(_TIMES_PER_CHUNK, n_times // 16 + 1))
    states = _groups_before(history, *counts, [chunk.start for chunk in chunks])
    states["end"] = n_times if wanted == CURVES else np.count_nonzero(at_risk, axis=1)
    out = np.zeros((size if wanted == CURVES else 2, n_times))

    def work(number: int) -> None:
        loss = LocalLikelihood(
            states[number].copy(), np.zeros((size, size + 1)), new_series(size), history
        )
        scratch = poset.solver(), np.arange(size), np.empty(size)
        _sweep(counts, chunks[number].start, chunks[number].stop, loss, *scratch, wanted, out)

    list(map_chunks(work, range(len(chunks)), n_jobs, is_long=at_risk.size > 100_000))
    if np.isnan(out).any():
        raise ArithmeticError("The local likelihood did not converge. Please report this data set.")
    return out


def pointwise_survival(at_risk: Floats, events: Floats, poset: Poset, n_jobs: int | None) -> Floats:
    """Return the survival that maximises the likelihood under the order at each time alone.

    That is the estimator of Park, Taylor and Kalbfleisch (2012), as [group, time].
    """
    log_survival = _solve_all_times(at_risk, events, poset, CURVES, n_jobs)
    return np.exp(log_survival, out=log_survival)


def local_statistics(
    at_risk: Floats, events: Floats, poset: Poset, contrast: str, n_jobs: int | None
) -> Floats:
    """Return D0 - D1 ("order"), D0 ("equality") or D1 ("violation") at each time.

    D0 is the deviance of equal survival and D1 that of ordered survival. A group takes part
    until it has nobody at risk.
    """
    equal, ordered = _solve_all_times(at_risk, events, poset, CONTRASTS[contrast], n_jobs)
    return np.maximum(ordered if contrast == "violation" else equal - ordered, 0.0)
