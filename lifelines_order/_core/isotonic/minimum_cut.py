"""The best upper set under any order, as a minimum cut.

Upward pull flows from lesser to greater nodes until downward pull absorbs it (Dinic's method).
The nodes that the unabsorbed pull can still reach are the best upper set. This is the textbook
reduction of a closure of greatest weight to a maximum flow.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import implements, step
from .engine import Blocks, isotonic, mark_upper_set, new_blocks, split_blocks

_OUTSIDE, _UNREACHED = -2, -1


class Network(NamedTuple):
    """Solver for the order given by a list of pairs, each stored as two opposite arcs."""

    blocks: Blocks
    first_arc: Ints  # [node + 1]: the arcs are sorted by their source
    target: Ints  # [arc]
    opposite: Ints  # [arc]
    capacity: Floats  # [arc]: infinite upward, and zero downward
    room: Floats  # [arc]: the capacity that the flow leaves
    excess: Floats  # [node]: the pull not yet sent on or, if negative, not yet met
    distance: Ints  # [node]: in arcs with room, from the nearest excess
    next_arc: Ints  # [node]: the first that is not known to be a dead end
    path: Ints  # [node]: scratch for a path's arcs, or for the search's queue


def network_solver(size: int, greater: Ints, lesser: Ints) -> Network:
    source, target = np.concatenate([lesser, greater]), np.concatenate([greater, lesser])
    by_source = np.argsort(source, kind="stable")
    place = np.empty_like(by_source)
    place[by_source] = np.arange(len(source))
    return Network(
        new_blocks(np.arange(size)),
        np.searchsorted(source[by_source], np.arange(size + 1)),
        target[by_source],
        np.roll(place, len(lesser))[by_source],
        np.where(by_source < len(lesser), np.inf, 0.0),
        np.empty(len(source)),
        np.empty(size),
        np.full(size, _OUTSIDE),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )


@step
def _measure_distances(solver: Network, start: int, stop: int) -> bool:
    """Search outward from all excess, and say whether any of it can still be absorbed."""
    queue = solver.path
    head = tail = 0
    for position in range(start, stop):
        node = solver.blocks.members[position]
        solver.next_arc[node] = solver.first_arc[node]
        solver.distance[node] = _UNREACHED
        if solver.excess[node] > 0:
            solver.distance[node] = 0
            queue[tail] = node
            tail += 1
    can_absorb = False
    while head < tail:
        node = queue[head]
        head += 1
        can_absorb |= solver.excess[node] < 0
        for arc in range(solver.first_arc[node], solver.first_arc[node + 1]):
            if solver.room[arc] > 0 and solver.distance[solver.target[arc]] == _UNREACHED:
                solver.distance[solver.target[arc]] = solver.distance[node] + 1
                queue[tail] = solver.target[arc]
                tail += 1
    return can_absorb


@step
def _drain(solver: Network, source: int) -> None:
    """Send the source's excess along shortest paths until none is open."""
    node, depth = source, 0
    while solver.excess[source] > 0:
        arc = solver.next_arc[node]
        if solver.excess[node] < 0:
            amount = min(solver.excess[source], -solver.excess[node])
            for hop in range(depth):
                amount = min(amount, solver.room[solver.path[hop]])
            for hop in range(depth):
                solver.room[solver.path[hop]] -= amount
                solver.room[solver.opposite[solver.path[hop]]] += amount
            solver.excess[source] -= amount
            solver.excess[node] += amount
            node, depth = source, 0
        elif arc == solver.first_arc[node + 1]:
            if depth == 0:
                return
            depth -= 1
            node = solver.target[solver.opposite[solver.path[depth]]]
            solver.next_arc[node] += 1
        elif solver.room[arc] > 0 and solver.distance[solver.target[arc]] == depth + 1:
            solver.path[depth] = arc
            depth += 1
            node = solver.target[arc]
        else:
            solver.next_arc[node] += 1


@implements(mark_upper_set, Network)
def _mark_minimum_cut(solver: Network, start: int, stop: int) -> None:
    members = solver.blocks.members
    for position in range(start, stop):
        node = members[position]
        solver.excess[node] = solver.blocks.pulls[node]
        for arc in range(solver.first_arc[node], solver.first_arc[node + 1]):
            solver.room[arc] = solver.capacity[arc]
    while _measure_distances(solver, start, stop):
        for position in range(start, stop):
            _drain(solver, members[position])
    for position in range(start, stop):
        node = members[position]
        solver.blocks.is_upper[node] = solver.distance[node] >= 0
        solver.distance[node] = _OUTSIDE


implements(isotonic, object, Network)(split_blocks)
