"""Two samples whose density ratio rises with time. The first group is greater.

Without censoring this is the estimate (13), (14) and the statistic (25) of Dykstra, Kochar and
Robertson (1995): their p and q are the rows of `mass`, and their m_i and n_i those of `events`.
Censoring, and the recursion that serves both cases, are ours. docs/methods.md derives it, and
(L1) to (L3) are the equations there.

The estimate splits the event times into blocks with one density ratio each. Within a block the
hazard ratio r = h1 / h2 and a Lagrange multiplier c follow a recursion. With n at risk and d
events at one time,

    h2 = (d1 + d2) / (r (n1 + c) + n2 - c),    h1 = r h2,    (L3)
    c <- c + d1 - (n1 + c) h1,                               (L2)
    r <- r (1 - h2) / (1 - h1).                              (L1), as an equality

At the maximum c is never negative, r is at most 1, and r may jump, upwards, only where c is 0. So
a block starts with the largest r that keeps c from going negative, and ends where c returns to 0.
Newton's method finds that r. Once it is 1 the hazards are equal for good.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..curves import product_limit, with_start
from ..hazard.mle import binomial_deviance
from ..runtime.jit import kernel, step
from ..runtime.threads import interruptibly

_TOLERANCE = 1e-13  # of r: some hundreds of roundings, which a long recursion gathers
_MOST_STEPS = 200  # room for 90 bisections, where 43 narrow (0, 1) to the tolerance
# In event times. How far a block looks ahead affects the speed, and not the answer.
_SHORTEST_LOOK = 64


class Work(NamedTuple):
    """The counts and hazards by [time, group], and the stack of finished blocks."""

    at_risk: Floats
    events: Floats
    hazards: Floats
    starts: Ints  # [block], as are the next three: each block's first time
    seen: Ints  # how far each block was made to look
    ratios: Floats  # each block's first r
    exits: Floats  # each block's r after its last time
    most_steps: int
    ran_out: Flags  # one flag: whether a block of the last fit used all its steps


def new_work(n_times: int) -> Work:
    at_risk, events, hazards = np.empty((3, n_times, 2))
    starts, seen = np.empty((2, n_times), np.int64)
    ratios, exits = np.empty((2, n_times))
    ran_out = np.zeros(1, np.bool_)
    return Work(at_risk, events, hazards, starts, seen, ratios, exits, _MOST_STEPS, ran_out)


@step
def _shoot(work: Work, start: int, stop: int, first_ratio: float) -> tuple[float, int, float]:
    """Run the recursion from r = `first_ratio`. A slope is a derivative by that r.

    Return Newton's step to the largest r that keeps c from going negative, the time after c would
    then be 0, and r at that time. A run ends early where a hazard reaches 1.
    """
    ratio, ratio_slope, multiplier, multiplier_slope = first_ratio, 1.0, 0.0, 0.0
    least_move, end, exit_ratio, miss = np.inf, stop, 1.0, 1.0
    for time in range(start, stop):
        first_events = work.events[time, 0]
        events = first_events + work.events[time, 1]
        greater, lesser = work.at_risk[time, 0] + multiplier, work.at_risk[time, 1] - multiplier
        total = ratio * greater + lesser
        if not (total > 0 and greater > 0):
            break
        # Each step waits for the last, so the terms are grouped to keep that chain short.
        reciprocal, remaining = 1 / total, 1 / (total - ratio * events)
        total_slope = ratio_slope * greater + (ratio - 1) * multiplier_slope
        # (L3): h2, and (n1 + c) h1
        second, expected = events * reciprocal, (ratio * greater * events) * reciprocal
        hazard, next_ratio = ratio * second, (ratio * (total - events)) * remaining  # h1; (L1)
        work.hazards[time, 0], work.hazards[time, 1] = hazard, second
        multiplier = (multiplier + first_events) - expected  # (L2)
        multiplier_slope = multiplier_slope * (1 - hazard) - ratio_slope * (greater * second)
        multiplier_slope += total_slope * (expected * reciprocal)
        ratio_slope *= (total - events + next_ratio * events) * remaining
        ratio_slope += total_slope * ((ratio - next_ratio) * remaining)
        ratio = next_ratio
        is_possible = second < 1 or lesser > 0
        # Of the times so far, this one's c would be the first to reach 0 as r rises.
        if multiplier_slope < 0 and multiplier <= -least_move * multiplier_slope and is_possible:
            least_move, end, exit_ratio = -multiplier / multiplier_slope, time + 1, ratio
            miss = abs(multiplier) / (work.at_risk[start, 0] + work.at_risk[start, 1])
        if second >= 1 - _TOLERANCE:
            break
    # Just after a hazard of nearly 1 the slopes are so steep that any step looks like the last.
    is_stalled = 0 <= least_move <= _TOLERANCE * first_ratio and miss > 1e4 * _TOLERANCE
    return np.inf if is_stalled else least_move, end, exit_ratio


@step
def _solve_block(
    work: Work, start: int, stop: int, needed: int, guess: float
) -> tuple[float, int, float]:
    """Return the block's first r, its end and its last r, looking at least as far as `needed`."""
    # Newton's method, kept inside (low, high). `is_capped` says that some r was found too large.
    low, high, ratio, last = 0.0, 1.0, guess, stop
    end, exit_ratio, is_capped = stop, 1.0, False
    for count in range(work.most_steps):
        move, end, exit_ratio = _shoot(work, start, stop, ratio)
        if abs(move) <= _TOLERANCE * ratio and ratio < 1:
            break
        if move < -_TOLERANCE:
            high, is_capped, needed = ratio, True, max(needed, end)
        elif ratio == 1:
            return 1.0, stop, 1.0
        elif move < 0:
            high = ratio
        else:
            low = ratio
        if high - low <= _TOLERANCE * high and high < 1:
            break
        ratio = min(ratio + move, 1.0)
        if ratio < 1:
            stop = min(stop, max(needed, 2 * end - start + _SHORTEST_LOOK))
        elif not is_capped and stop < last:
            low, stop = 0.0, last
        # Newton's method mostly needs under ten steps. Past twenty, every other step bisects.
        is_slow = count > 20 and count % 2 == 0
        if is_slow or not (low < ratio < high or (ratio == high == 1 and not is_capped)):
            ratio = (low + high) / 2
    else:
        work.ran_out[0] = True
    return ratio, end, max(exit_ratio, 0.0)


@kernel
def fit_hazards(work: Work, n_times: int) -> float:
    """Fill in the hazards, and return twice the log likelihood ratio against equal ones."""
    work.ran_out[0] = False
    # Until the greater group's first event its hazard, and so r, is 0.
    start = 0
    while start < n_times and work.events[start, 0] == 0 and work.at_risk[start, 0] > 0:
        work.hazards[start, 0] = 0.0
        work.hazards[start, 1] = work.events[start, 1] / work.at_risk[start, 1]
        start += 1
    # Looking only so far ahead can end a block too soon. The next then starts too low, and the
    # two are solved again as one.
    n_blocks, needed, look, guess = 0, 0, n_times, 0.5
    while start < n_times and work.at_risk[start, 0] > 0 and work.at_risk[start, 1] > 0:
        stop = min(n_times, max(needed, start + look))
        ratio, end, exit_ratio = 0.0, start + 1, 0.0
        if work.events[start, 0] > 0:
            ratio, end, exit_ratio = _solve_block(work, start, stop, needed, guess)
        if ratio == 1:
            if stop == n_times:
                break
            look, guess = n_times, 1.0
        elif n_blocks > 0 and ratio < work.exits[n_blocks - 1] and end > work.seen[n_blocks - 1]:
            n_blocks -= 1
            start, guess = work.starts[n_blocks], work.ratios[n_blocks]
            needed = max(needed, end)
        else:
            work.starts[n_blocks], work.ratios[n_blocks] = start, ratio
            work.exits[n_blocks], work.seen[n_blocks] = exit_ratio, needed
            n_blocks += 1
            look = max(32 * (end - start), 4 * _SHORTEST_LOOK, end // 4)
            start, guess = end, max(exit_ratio, 1e-9)

    # From `start` on r is 1, or one group has left, and both take the pooled hazard.
    gain = 0.0
    for time in range(n_times):
        events = work.events[time, 0] + work.events[time, 1]
        pooled = events / (work.at_risk[time, 0] + work.at_risk[time, 1])
        for group in range(2):
            hazard = work.hazards[time, group] if time < start else pooled
            group_events = work.events[time, group]
            survivors = work.at_risk[time, group] - group_events
            if survivors == 0 and hazard > 1 - 1e4 * _TOLERANCE:
                hazard = 1.0  # the group dies out, but for the search's error
            work.hazards[time, group] = hazard
            if time < start:
                gain += binomial_deviance(group_events, survivors, hazard, pooled)
    return max(gain, 0.0)


@kernel
def optimality_gap(work: Work, n_times: int) -> float:
    """Return how far the fitted hazards are from meeting the conditions for a maximum.

    The gap is in events, as a share of the subjects, or in the ratio. It is infinite if Newton's
    method ran out of steps. Otherwise it uses nothing of the search: c follows from the hazards.
    """
    if work.ran_out[0]:
        return np.inf
    gap, multiplier = 0.0, 0.0
    for time in range(n_times):
        n_subjects = work.at_risk[0, 0] + work.at_risk[0, 1]
        first, second = work.hazards[time, 0], work.hazards[time, 1]
        excess_first = work.events[time, 0] - (work.at_risk[time, 0] + multiplier) * first
        excess_second = work.events[time, 1] - (work.at_risk[time, 1] - multiplier) * second
        # (L3) makes the two cancel. np.maximum, unlike max, passes a NaN on.
        gap = np.maximum(gap, abs(excess_first + excess_second) / n_subjects)
        if first >= 1 or second >= 1:  # a curve has reached 0, so no constraint is left
            break
        multiplier += excess_first  # (L2)
        next_ratio = 1.0  # beyond the last time both hazards are 1
        if time + 1 < n_times:
            next_ratio = work.hazards[time + 1, 0] / work.hazards[time + 1, 1]
        jump = next_ratio - first / second * (1 - second) / (1 - first)  # the slack of (L1)
        # The lesser of the two is 0 just if neither is negative and one is 0.
        gap = np.maximum(gap, abs(min(multiplier / n_subjects, jump)))
    return gap


class Masses(NamedTuple):
    mass: Floats  # [2, time + 1]: at each event time, and beyond the last
    statistic: float
    gap: float  # see `optimality_gap`


def fit_masses(at_risk: Floats, events: Floats) -> Masses:
    """Return the ordered fit to counts of [2, time]."""
    n_times = at_risk.shape[1]
    work = new_work(n_times)
    work.at_risk[:], work.events[:] = at_risk.T, events.T
    statistic = interruptibly(lambda: fit_hazards(work, n_times), n_times > 500_000)
    hazards = work.hazards.T
    reaching = with_start(product_limit(hazards), 1.0)
    return Masses(
        reaching * np.column_stack([hazards, np.ones(2)]),
        statistic,
        optimality_gap(work, n_times),
    )


def least_drop_unfollowed(mass: Floats, at_risk: Floats) -> Floats:
    """Place the mass of a group past its follow-up as late as the order allows."""
    mass = mass.copy()
    first_end, second_end = np.count_nonzero(at_risk, axis=1)
    if first_end < second_end:
        ratio = mass[0, first_end - 1] / mass[1, first_end - 1] if first_end else 0.0
        mass[0, first_end:] = ratio * mass[1, first_end:]
        mass[0, -1] += max(1 - mass[0].sum(), 0.0)
    elif second_end < first_end:
        ratio = (1 - mass[1, :second_end].sum()) / mass[0, second_end:].sum()
        mass[1, second_end:] = (ratio if ratio > 1e-14 else 0.0) * mass[0, second_end:]
    return mass


def density_ratio(mass: Floats) -> Floats:
    """Return the first group's mass over the second's at each event time."""
    with np.errstate(divide="ignore"):
        return np.maximum.accumulate(mass[0, :-1] / mass[1, :-1])
