"""The projection of cumulative hazards onto a chain, by an active-set method.

The problem is that of `projection`, and the method is ours.

The unknowns are gaps: the greatest group's cumulative hazard, and each other group's excess over
the one before. Every gap must rise with time from 0. A sweep of isotonic regressions, one per gap,
guesses where the gaps jump, and one linear solve then finds the best levels for those jumps. When
the guess is right, the next sweep moves nothing. Sweeps alone converge slowly for close groups.

A gap stays level once its group's follow-up has ended, which loses nothing: the next one can jump
instead. Arrays are indexed [gap, time].
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..isotonic.engine import Chain, chain_solver, push_block
from ..runtime.jit import kernel, step
from ..runtime.threads import interruptibly

_MOST_ROUNDS = 100  # past these the caller falls back on sweeps alone
# On this many times, a start from every 16th saves a round or two.
_MANY_TIMES, _STRIDE = 20_000, 16


class _Problem(NamedTuple):
    targets: Floats  # the Nelson-Aalen sums L
    weights: Floats  # w
    later_weights: Floats  # summed over the gap's own group and those after it
    ends: Ints  # [gap]: the number of times at which its group is followed
    gaps: Floats
    pulls: Floats  # the weighted residuals, summed likewise
    jumps: Flags  # where the gap rises: the constraints that do not bind


@step
def _update_pulls(problem: _Problem, time: int) -> None:
    fit = pull = 0.0
    for gap in range(len(problem.ends)):
        fit += problem.gaps[gap, time]
    for gap in range(len(problem.ends) - 1, -1, -1):
        pull += problem.weights[gap, time] * (problem.targets[gap, time] - fit)
        problem.pulls[gap, time] = pull
        fit -= problem.gaps[gap, time]


@kernel
def _sweep(problem: _Problem, shift: Floats, solver: Chain) -> float:
    """Fit each gap in turn with the others held, mark its jumps, and return the largest move."""
    n_times, largest = len(shift), 0.0
    for time in range(n_times):
        shift[time] = 0.0
        _update_pulls(problem, time)
    for gap in range(len(problem.ends)):
        values, weights, pulls = problem.gaps[gap], problem.later_weights[gap], problem.pulls[gap]
        n_blocks, total, weight = 0, 0.0, 0.0
        for time in range(n_times):
            total += weights[time] * (values[time] - shift[time]) + pulls[time]
            weight += weights[time]
            if time < problem.ends[gap] - 1 or (time == n_times - 1 and weight > 0):
                n_blocks = push_block(
                    solver, n_blocks, min(time, problem.ends[gap] - 1), total, weight
                )
                total = weight = 0.0
        if problem.ends[gap] == 0:
            continue
        solver.starts[n_blocks] = n_times
        for block in range(n_blocks):
            level = max(solver.totals[block] / solver.weights[block], 0.0)
            for time in range(solver.starts[block], solver.starts[block + 1]):
                largest = max(largest, abs(level - values[time]))
                shift[time] += level - values[time]
                values[time], problem.jumps[gap, time] = level, False
            problem.jumps[gap, solver.starts[block]] = level > 0
    return largest


@kernel
def _solve_levels(problem: _Problem, system: Floats, rows: Floats, state: Floats) -> None:
    """Move to the best levels for the marked jumps.

    Going forward in time, `system` holds the normal equations of the gaps' present levels, with the
    right side as its last column. A level that ends is eliminated into the next of `rows`.
    They are [gap, gap + 1] and [level, gap + 1].
    """
    size, n_times = problem.gaps.shape
    is_free, change = state[0], state[1]
    n_rows = 0
    for time in range(n_times + 1):
        for gap in range(size):
            if time < n_times and not problem.jumps[gap, time]:
                continue
            row = rows[n_rows]
            n_rows += 1
            scale = 1 / system[gap, gap] if is_free[gap] and system[gap, gap] > 0 else 0.0
            for column in range(size + 1):
                row[column] = system[gap, column] * scale
                system[gap, column] = 0.0
            for other in range(size):
                factor = system[other, gap]
                for column in range(size + 1):
                    system[other, column] -= factor * row[column]
                system[other, gap] = 0.0
            row[gap], is_free[gap] = 0.0, 1.0
        if time < n_times:
            _update_pulls(problem, time)
            for gap in range(size):
                change[gap] = problem.later_weights[gap, time]
            for gap in range(size):
                weight = change[gap]
                for other in range(size):
                    # Two gaps share the groups from the later of them on.
                    system[gap, other] += min(weight, change[other])
                system[gap, size] += problem.pulls[gap, time]
    # Back substitution, from the last time.
    for gap in range(size):
        change[gap] = 0.0
    for time in range(n_times, 0, -1):
        for gap in range(size - 1, -1, -1):
            if time == n_times or problem.jumps[gap, time]:
                n_rows -= 1
                value = rows[n_rows, size]
                for other in range(size):
                    value -= rows[n_rows, other] * change[other]
                change[gap] = value
        for gap in range(size):
            problem.gaps[gap, time - 1] += change[gap]


def _scratch(problem: _Problem) -> tuple[Floats, Floats, Floats]:
    size = len(problem.ends)
    rows = np.empty((np.count_nonzero(problem.jumps) + size, size + 1))
    return np.zeros((size, size + 1)), rows, np.zeros((2, size))


def _first_gaps(targets: Floats, weights: Floats, tolerance: float) -> Floats:
    n_times = targets.shape[1]
    if n_times <= _MANY_TIMES:
        return np.zeros(targets.shape)
    rough, _ = project_chain(targets[:, ::_STRIDE].copy(), weights[:, ::_STRIDE].copy(), tolerance)
    return np.diff(rough, axis=0, prepend=0.0).take(np.arange(n_times) // _STRIDE, axis=1)


def project_chain(targets: Floats, weights: Floats, tolerance: float) -> tuple[Floats, float]:
    """Return the projection of groups, longest-lived first, and the last sweep's largest move."""
    size, n_times = targets.shape
    problem = _Problem(
        targets,
        weights,
        np.cumsum(weights[::-1], axis=0)[::-1].copy(),
        np.count_nonzero(weights, axis=1),
        _first_gaps(targets, weights, tolerance),
        np.empty(targets.shape),
        np.zeros(targets.shape, np.bool_),
    )
    shift, solver = np.empty(n_times), chain_solver(np.arange(n_times))
    is_long = size * targets.size > 2e7
    sweep = partial(interruptibly, partial(_sweep, problem, shift, solver), is_long)
    least_move, n_setbacks = np.inf, 0
    for _ in range(_MOST_ROUNDS):
        move = sweep()
        if move >= least_move:
            # The guesses can go round in a circle. Sweeps only descend, so more of them break it.
            n_setbacks += 1
            for _ in range(n_setbacks):
                move = sweep()
        else:
            least_move = move
        if move < tolerance:
            break
        interruptibly(partial(_solve_levels, problem, *_scratch(problem)), is_long)
    # Writing over the pulls saves a table at the peak of memory.
    return np.cumsum(problem.gaps, axis=0, out=problem.pulls), move
