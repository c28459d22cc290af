"""The least-squares projection of cumulative hazards onto the hazard order.

The estimator is ours; docs/methods.md defines its targets L and weights w. `fit` starts as L, and
`variance` is 1 / w. Both are [group + 1, time], with a last row of zeros.

Each constraint says that one sequence rises with time: a greatest group's cumulative hazard, or
the gap between a lesser and a greater group's. Projecting onto one is an isotonic regression over
time. Cycling through them, each time taking back that constraint's last correction (Dykstra's
cyclic projections), converges to the joint projection. That serves any order; a chain with no gaps
in its risk sets first tries the quicker `chain_projection`.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, divide
from ..curves import is_past_follow_up
from ..isotonic.engine import Chain, chain_solver, push_block
from ..isotonic.poset import Poset
from ..runtime.jit import kernel
from .chain_projection import project_chain

TOLERANCE = 1e-10  # of a sweep's largest move in cumulative hazard
# A few groups converge fastest with over-relaxed sweeps. Many groups need momentum.
_RELAXATION = 1.3
_RELAXED_SWEEPS = 60
# If either runs out the last move is returned, and the fitter warns.
_MOST_SWEEPS = 10_000
_MOST_RETARGETS = 300


class _Constraint(NamedTuple):
    lesser: int
    greater: int  # the extra last row is fixed at zero
    start: int
    force: Floats  # the last correction, over the times from `start`


@kernel
def _project_pair(
    lesser: Floats,
    greater: Floats,
    lesser_variance: Floats,
    greater_variance: Floats,
    force: Floats,
    least_gap: float,
    relaxation: float,
    solver: Chain,
) -> float:
    """Make ``lesser - greater`` rise from `least_gap`, and return the largest move."""
    # All arrays are [time]. The gap is fitted with the last `force` taken back, and each curve
    # then moves in proportion to its variance.
    n_blocks = 0
    for time in range(len(force)):
        weight = 1 / (lesser_variance[time] + greater_variance[time])
        total = relaxation * weight * (lesser[time] - greater[time]) - force[time]
        n_blocks = push_block(solver, n_blocks, time, total, weight)
    solver.starts[n_blocks] = len(force)
    largest = 0.0
    for block in range(n_blocks):
        level = max(solver.totals[block] / solver.weights[block], least_gap)
        for time in range(solver.starts[block], solver.starts[block + 1]):
            variance = lesser_variance[time] + greater_variance[time]
            move = level - relaxation * (lesser[time] - greater[time])
            largest = max(largest, abs(move))
            push = move / variance
            force[time] += push
            lesser[time] += push * lesser_variance[time]
            greater[time] -= push * greater_variance[time]
    return largest


def _constraints(variance: Floats, ends: list[int], poset: Poset) -> list[_Constraint]:
    """List the pairs that imply the order while both groups are followed.

    Pairs with groups between them are added from the time at which all of those carry little
    weight: corrections would pass through such groups too slowly, or not at all.
    """
    size = poset.size
    above = np.vstack([poset.above, np.ones(size, np.bool_)])
    constraints = []
    for greater, lesser in zip(*np.nonzero(above), strict=True):
        start, stop = 0, min(ends[greater], ends[lesser])
        between = np.flatnonzero(above[greater] & poset.above[:, lesser])
        if len(between):
            # The 3 affects only the speed: these pairs are implied.
            light = 3 * (variance[greater, :stop] + variance[lesser, :stop])
            is_needed = np.ones(stop, np.bool_)
            for middle in between:
                is_needed[: ends[middle]] &= (variance[middle, :stop] > light)[: ends[middle]]
            if not is_needed.any():
                continue
            start = max(int(is_needed.argmax()) - 1, 0)
        if start < stop:
            constraints.append(_Constraint(lesser, greater, start, np.zeros(stop - start)))
    return constraints


def _sweep(
    constraints: list[_Constraint], fit: Floats, variance: Floats, relaxation: float, solver: Chain
) -> float:
    largest = 0.0
    for lesser, greater, start, force in constraints:
        times = slice(start, start + len(force))
        move = _project_pair(
            fit[lesser, times],
            fit[greater, times],
            variance[lesser, times],
            variance[greater, times],
            force,
            0.0 if start == 0 else -np.inf,
            relaxation,
            solver,
        )
        largest = max(largest, move)
    return largest


def _converge(constraints: list[_Constraint], fit: Floats, variance: Floats) -> float:
    solver = chain_solver(np.arange(fit.shape[1]))
    for sweep in range(_RELAXED_SWEEPS):
        move = _sweep(constraints, fit, variance, _RELAXATION if sweep else 1.0, solver)
        if move < TOLERANCE:
            return move

    # Nesterov's momentum, restarted whenever it points uphill, on sweeps there and back.
    there_and_back = constraints + constraints[-2::-1]
    state = [fit, *(constraint.force for constraint in constraints)]
    previous = [part.copy() for part in state]
    age = 0
    for _ in range(_MOST_SWEEPS):
        before = fit.copy()
        move = _sweep(there_and_back, fit, variance, 1.0, solver)
        if move < TOLERANCE:
            break
        uphill = ((before - fit) * (fit - previous[0]))[:-1] / variance[:-1]
        age = 0 if uphill.sum() > 0 else age + 1
        for part, last in zip(state, previous, strict=True):
            change = part - last
            last[:] = part
            part += age / (age + 3) * change
    return move


def _project_by_sweeps(fit: Floats, variance: Floats, at_risk: Floats, poset: Poset) -> float:
    """Project in place, and return the largest move in the last sweep."""
    followed, has_ended = at_risk > 0, is_past_follow_up(at_risk)
    np.copyto(variance[:-1], 10 * variance.max(axis=0), where=~followed)
    ends = np.count_nonzero(~has_ended, axis=1).tolist()
    constraints = _constraints(variance, [*ends, at_risk.shape[1]], poset)

    # A gap in a risk set has weight zero, which the projections cannot take. So it gets a light
    # weight, and its target follows the fit until the two agree.
    gaps = np.nonzero(~followed & ~has_ended)
    target = fit[gaps]
    for _ in range(_MOST_RETARGETS):
        move = _converge(constraints, fit, variance)
        shift = fit[gaps] - target
        if move >= TOLERANCE:
            break
        move = max(move, float(np.abs(shift).max(initial=0.0)) / 100)
        if move < TOLERANCE:
            break
        target += shift
        fit[gaps] += shift
    return move


def project_hazards(at_risk: Floats, events: Floats, poset: Poset) -> tuple[Floats, float]:
    """Return the increments of the projection, and the largest move in the last sweep."""
    size, n_times = at_risk.shape
    followed = at_risk > 0
    reciprocal = divide(1.0, at_risk)
    pooled_events = events.sum(axis=0)
    fit, variance = np.zeros((size + 1, n_times)), np.zeros((size + 1, n_times))
    np.cumsum(events * reciprocal, axis=1, out=fit[:size])  # L, the Nelson-Aalen sums
    # L's variance if the groups are equal, over the time's events.
    np.cumsum(reciprocal * (pooled_events / at_risk.sum(axis=0)), axis=1, out=variance[:size])
    variance /= pooled_events
    move, chain = np.inf, poset.descending
    if poset.is_chain and (followed[:, 1:] <= followed[:, :-1]).all():
        weights = np.divide(1.0, variance[:size], out=reciprocal, where=followed)
        projected, move = project_chain(fit[chain], weights[chain], TOLERANCE)
    if move < TOLERANCE:
        fit[chain] = projected
    else:
        move = _project_by_sweeps(fit, variance, at_risk, poset)
    hazards = np.diff(fit[:size], axis=1, prepend=0.0)
    # What is left of a flat stretch, or of a group's last event, is the iteration's error.
    hazards[(hazards < TOLERANCE) & (events == 0)] = 0.0
    hazards[hazards > 1 - TOLERANCE] = 1.0
    return hazards, move
