"""Two samples whose density ratio rises with time. The first group is greater.

The maximum likelihood estimate splits the event times into blocks with one density ratio each.
Within a block the hazard ratio r = h1 / h2 and a Lagrange multiplier c follow a recursion. With Y
at risk and d events at one time,

    h2 = (d1 + d2) / (r (Y1 + c) + Y2 - c),    h1 = r h2,
    c <- c + d1 - (Y1 + c) h1,                 r <- r (1 - h2) / (1 - h1).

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

_TOLERANCE = 1e-13  # of r
_MOST_STEPS = 200
_SHORTEST_LOOK = 64


class Work(NamedTuple):
    """The counts and hazards by [time, group], and the stack of finished blocks."""

    at_risk: Floats
    events: Floats
    hazards: Floats
    starts: Ints
    seen: Ints  # how far each block was made to look
    ratios: Floats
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
def _shoot(work: Work, start: int, stop: int, first: float) -> tuple[float, int, float]:
    """Run the recursion from r = `first`, with derivatives.

    Return Newton's step to the largest r that keeps c from going negative, the time after c would
    then be 0, and r at that time. A run ends early where a hazard reaches 1.
    """
    ratio, ratio_slope, force, force_slope = first, 1.0, 0.0, 0.0
    least, end, exit_ratio, miss = np.inf, stop, 1.0, 1.0
    for time in range(start, stop):
        own, events = work.events[time, 0], work.events[time, 0] + work.events[time, 1]
        greater, lesser = work.at_risk[time, 0] + force, work.at_risk[time, 1] - force
        total = ratio * greater + lesser
        if not (total > 0 and greater > 0):
            break
        # Each step waits for the last, so the terms are grouped to keep that chain short.
        reciprocal, remaining = 1 / total, 1 / (total - ratio * events)
        total_slope = ratio_slope * greater + (ratio - 1) * force_slope
        second, expected = events * reciprocal, (ratio * greater * events) * reciprocal
        hazard, following = ratio * second, (ratio * (total - events)) * remaining
        work.hazards[time, 0], work.hazards[time, 1] = hazard, second
        force = (force + own) - expected
        force_slope = force_slope * (1 - hazard) - ratio_slope * (greater * second)
        force_slope += total_slope * (expected * reciprocal)
        ratio_slope *= (total - events + following * events) * remaining
        ratio_slope += total_slope * ((ratio - following) * remaining)
        ratio = following
        if force_slope < 0 and force <= -least * force_slope and (second < 1 or lesser > 0):
            least, end, exit_ratio = -force / force_slope, time + 1, ratio
            miss = abs(force) / (work.at_risk[start, 0] + work.at_risk[start, 1])
        if second >= 1 - _TOLERANCE:
            break
    # Just after a hazard of nearly 1 the slopes are so steep that any step looks like the last.
    is_stalled = 0 <= least <= _TOLERANCE * first and miss > 1e4 * _TOLERANCE
    return np.inf if is_stalled else least, end, exit_ratio


@step
def _solve_block(
    work: Work, start: int, stop: int, needed: int, guess: float
) -> tuple[float, int, float]:
    """Return the block's first r, its end and its last r, looking at least as far as `needed`."""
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

    gain = 0.0
    for time in range(n_times):
        events = work.events[time, 0] + work.events[time, 1]
        pooled = events / (work.at_risk[time, 0] + work.at_risk[time, 1])
        for group in range(2):
            hazard, own = (
                work.hazards[time, group] if time < start else pooled,
                work.events[time, group],
            )
            survivors = work.at_risk[time, group] - own
            if survivors == 0 and hazard > 1 - 1e4 * _TOLERANCE:
                hazard = 1.0
            work.hazards[time, group] = hazard
            if time < start:
                gain += binomial_deviance(own, survivors, hazard, pooled)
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
        # np.maximum, unlike max, passes a NaN on.
        gap = np.maximum(gap, abs(excess_first + excess_second) / n_subjects)
        if first >= 1 or second >= 1:  # a curve has reached 0, so no constraint is left
            break
        multiplier += excess_first
        next_ratio = 1.0
        if time + 1 < n_times:
            next_ratio = work.hazards[time + 1, 0] / work.hazards[time + 1, 1]
        jump = next_ratio - first / second * (1 - second) / (1 - first)
        # The lesser of the two is 0 just if neither is negative and one is 0.
        gap = np.maximum(gap, abs(min(multiplier / n_subjects, jump)))
    return gap


class Masses(NamedTuple):
    mass: Floats  # at each event time, and beyond the last
    statistic: float
    gap: float


def fit_masses(at_risk: Floats, events: Floats) -> Masses:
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
