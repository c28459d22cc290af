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

from ..arrays import Floats, Ints, divide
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
# Both aim to keep the process under 4 GB. benchmarks/memory.py measures a chain at the first.
MOST_CELLS = 30_000_000  # groups times event times
_MOST_BYTES = 3.4e9  # for the sweeps, whose arrays grow with the order's pairs too
_SMALLER = "Group the times with bins, round them to a coarser unit, or merge groups."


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


def _pairs(variance: Floats, ends: list[int], poset: Poset) -> list[tuple[int, int, range]]:
    """List the pairs that imply the order while both are followed, as (lesser, greater, times).

    Pairs with groups between them are added from the time at which all of those carry little
    weight: corrections would pass through such groups too slowly, or not at all.
    """
    size = poset.size
    above = np.vstack([poset.above, np.ones(size, np.bool_)])
    pairs = []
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
            pairs.append((lesser, greater, range(start, stop)))
    return pairs


def _check_memory(shape: tuple[int, ...], n_forces: int, n_gaps: int) -> None:
    """Refuse a problem that is too large for the sweeps, before their forces are allocated."""
    size, n_times = shape
    # The caller holds four tables, and we hold three with the flags. Momentum takes four more, and
    # a copy of the forces. A gap in a risk set has two indices, a target and a shift.
    n_bytes = 8 * (11 * (size + 1) * n_times + 2 * n_forces + 4 * n_gaps)
    if n_bytes > _MOST_BYTES:
        raise ValueError(
            f"Ordering the hazards of these {size} groups at {n_times:,} event times would take "
            f"about {n_bytes / 1e9:.1f} GB, and the limit is {_MOST_BYTES / 1e9:g} GB. {_SMALLER}"
        )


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
        uphill = (((before - fit) * (fit - previous[0]))[:-1] / variance[:-1]).sum()
        age = 0 if uphill > 0 else age + 1
        for part, last in zip(state, previous, strict=True):
            change = part - last
            last[:] = part
            change *= age / (age + 3)
            part += change
    return move


def _targets(at_risk: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Return L, the Nelson-Aalen sums, and 1 / w."""
    size, n_times = at_risk.shape
    reciprocal = divide(1.0, at_risk)
    pooled_events = events.sum(axis=0)
    targets, variance = np.zeros((size + 1, n_times)), np.zeros((size + 1, n_times))
    np.cumsum(events * reciprocal, axis=1, out=targets[:size])
    # L's variance if the groups are equal, over the time's events.
    np.cumsum(reciprocal * (pooled_events / at_risk.sum(axis=0)), axis=1, out=variance[:size])
    variance /= pooled_events
    return targets, variance


def _project_by_sweeps(at_risk: Floats, events: Floats, poset: Poset) -> tuple[Floats, float]:
    fit, variance = _targets(at_risk, events)
    followed, has_ended = at_risk > 0, is_past_follow_up(at_risk)
    np.copyto(variance[:-1], 10 * variance.max(axis=0), where=~followed)
    ends = np.count_nonzero(~has_ended, axis=1).tolist()
    pairs = _pairs(variance, [*ends, at_risk.shape[1]], poset)
    is_gap = ~followed & ~has_ended
    _check_memory(at_risk.shape, sum(len(times) for *_, times in pairs), int(is_gap.sum()))
    constraints = [
        _Constraint(lesser, greater, times.start, np.zeros(len(times)))
        for lesser, greater, times in pairs
    ]

    # A gap in a risk set has weight zero, which the projections cannot take. So it gets a light
    # weight, and its target follows the fit until the two agree.
    gaps = np.nonzero(is_gap)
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
    return fit[:-1], move


def _chain_problem(at_risk: Floats, events: Floats, chain: Ints) -> tuple[Floats, Floats]:
    """Return L and w, longest-lived first. The tables in the groups' own order are freed here."""
    targets, variance = _targets(at_risk, events)
    return targets[chain], divide((at_risk > 0)[chain], variance[chain])


def _project(at_risk: Floats, events: Floats, poset: Poset) -> tuple[Floats, float]:
    if poset.is_chain and ((at_risk[:, 1:] > 0) <= (at_risk[:, :-1] > 0)).all():
        chain = poset.descending
        fit, move = project_chain(*_chain_problem(at_risk, events, chain), TOLERANCE)
        if move < TOLERANCE:
            return fit[np.argsort(chain)], move
        del fit  # the sweeps need its memory
    return _project_by_sweeps(at_risk, events, poset)


def project_hazards(at_risk: Floats, events: Floats, poset: Poset) -> tuple[Floats, float]:
    """Return the increments of the projection, and the largest move in the last sweep."""
    if at_risk.size > MOST_CELLS:
        raise ValueError(
            f"{len(at_risk)} groups by {at_risk.shape[1]:,} event times is {at_risk.size:,} cells, "
            f"and the limit for ordering hazards by projection is {MOST_CELLS:,}. {_SMALLER}"
        )
    fit, move = _project(at_risk, events, poset)
    hazards = np.diff(fit, axis=1, prepend=0.0)
    # What is left of a flat stretch, or of a group's last event, is the iteration's error.
    hazards[(hazards < TOLERANCE) & (events == 0)] = 0.0
    hazards[hazards > 1 - TOLERANCE] = 1.0
    return hazards, move
