"""Isotonic regression: minimise a sum of convex losses, one per node, under an order.

A *loss* is a named tuple with `pool` and `pull`. A *solver* is a named tuple that holds the
order and scratch space, so each thread needs its own. Chains pool adjacent violators. Any other
order pools a block, splits off the upper set that pulls upward most, and repeats.

For the theory see Robertson, Wright and Dykstra (1988). What the papers write as E_w(x | I) is
`least_squares(w * x, w, solver)`. A loss's and a solver's arrays are [node] unless marked.
"""

from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..runtime.jit import implements, kernel, step
from ..runtime.threads import interruptibly

# A split must gain this share of the block's total pull; less is rounding.
_NEGLIGIBLE_PULL = 1e-13

Loss: TypeAlias = tuple[object, ...]
Solver: TypeAlias = "Chain | Splitter"


def isotonic(loss: Loss, solver: Solver, fit: Floats) -> int:
    """Write the solution, greater nodes higher, into `fit` and return its number of levels."""
    raise TypeError("only kernels can call this")


def pool(loss: Loss, members: Ints, start: int, stop: int) -> float:
    """Return the best common level of ``members[start:stop]``."""
    raise TypeError("only kernels can call this")


def pull(loss: Loss, node: int, level: float) -> float:
    """Return the node's negative gradient at the level that `pool` has just found."""
    raise TypeError("only kernels can call this")


def mark_upper_set(solver: "Splitter", start: int, stop: int) -> None:
    """Flag the upper set with the largest total pull in one block of ``solver.blocks``."""
    raise TypeError("only kernels can call this")


class Squares(NamedTuple):
    """Weighted squared error, given as value times weight so that a weight may be zero."""

    totals: Floats
    weights: Floats


@implements(pool, Squares)
def _weighted_mean(loss: Squares, members: Ints, start: int, stop: int) -> float:
    total = weight = 0.0
    for position in range(start, stop):
        total += loss.totals[members[position]]
        weight += loss.weights[members[position]]
    return total / weight if weight > 0 else 0.0


@implements(pull, Squares)
def _weighted_residual(loss: Squares, node: int, level: float) -> float:
    return loss.totals[node] - level * loss.weights[node]


class Chain(NamedTuple):
    """Solver for a total order."""

    ascending: Ints  # the nodes, least first
    starts: Ints  # [block + 1]: each block's first position in `ascending`
    totals: Floats  # [block]
    weights: Floats  # [block]


def chain_solver(ascending: Ints) -> Chain:
    size = len(ascending)
    return Chain(ascending, np.empty(size + 1, np.int64), np.empty(size), np.empty(size))


@step
def push_block(solver: Chain, n_blocks: int, position: int, total: float, weight: float) -> int:
    """Add one value to a rising least-squares fit and return the new number of blocks."""
    # Pool while the last mean is no lower. Cross-multiplying allows a weight of zero.
    while n_blocks > 0 and (
        solver.totals[n_blocks - 1] * weight >= total * solver.weights[n_blocks - 1]
    ):
        n_blocks -= 1
        total += solver.totals[n_blocks]
        weight += solver.weights[n_blocks]
        position = solver.starts[n_blocks]
    solver.starts[n_blocks] = position
    solver.totals[n_blocks] = total
    solver.weights[n_blocks] = weight
    return n_blocks + 1


@implements(isotonic, Squares, Chain)
def _pool_adjacent_means(loss: Squares, solver: Chain, fit: Floats) -> int:
    n_blocks = 0
    stop = len(solver.ascending)
    for position in range(stop):
        node = solver.ascending[position]
        n_blocks = push_block(solver, n_blocks, position, loss.totals[node], loss.weights[node])
    for block in range(n_blocks - 1, -1, -1):
        weight = solver.weights[block]
        level = solver.totals[block] / weight if weight > 0 else 0.0
        for position in range(solver.starts[block], stop):
            fit[solver.ascending[position]] = level
        stop = solver.starts[block]
    return n_blocks


# Numba takes the first match, so squared error keeps the constant-time merges above.
@implements(isotonic, object, Chain)
def _pool_adjacent_violators(loss: Loss, solver: Chain, fit: Floats) -> int:
    nodes = solver.ascending
    n_blocks = 0
    for position in range(len(nodes)):
        start = position
        while True:
            level = pool(loss, nodes, start, position + 1)
            if start == 0 or fit[nodes[start - 1]] <= level:
                break
            n_blocks -= 1
            start = solver.starts[n_blocks]
        solver.starts[n_blocks] = start
        n_blocks += 1
        for member in range(start, position + 1):
            fit[nodes[member]] = level
    return n_blocks


class Blocks(NamedTuple):
    """The partition that the splitting solvers refine. A block is a range of `members`."""

    ascending: Ints
    members: Ints
    spare: Ints
    pulls: Floats
    is_upper: Flags
    pending: Ints  # a stack of (start, stop)
    bounds: Floats  # the levels between which each pending block lies


class Splitter(Protocol):
    """A solver for which `mark_upper_set` is implemented."""

    @property
    def blocks(self) -> Blocks: ...


def new_blocks(ascending: Ints) -> Blocks:
    size = len(ascending)
    return Blocks(
        ascending,
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty(size, np.bool_),
        np.empty((size + 1, 2), np.int64),
        np.empty((size + 1, 2)),
    )


@step
def _move_upper_set_last(blocks: Blocks, start: int, stop: int) -> int:
    """Return where the upper set now starts, or `stop` if the block should stay whole."""
    upward = downward = scale = 0.0
    for position in range(start, stop):
        node = blocks.members[position]
        scale += abs(blocks.pulls[node])
        if blocks.is_upper[node]:
            upward += blocks.pulls[node]
        else:
            downward -= blocks.pulls[node]
    if not min(upward, downward) > _NEGLIGIBLE_PULL * scale:
        return stop
    middle = start
    n_upper = 0
    for position in range(start, stop):
        node = blocks.members[position]
        if blocks.is_upper[node]:
            blocks.spare[n_upper] = node
            n_upper += 1
        else:
            blocks.members[middle] = node
            middle += 1
    for position in range(n_upper):
        blocks.members[middle + position] = blocks.spare[position]
    return middle


@step
def split_blocks(loss: Loss, solver: Splitter, fit: Floats) -> int:
    """Solve the problem by splitting blocks.

    At a block's pooled level, the upper set with the largest pull holds the nodes whose solution
    lies above that level. So the two parts can be solved apart.
    """
    blocks = solver.blocks
    members, pending, bounds = blocks.members, blocks.pending, blocks.bounds
    for position in range(len(members)):
        members[position] = blocks.ascending[position]
    pending[0, 0], pending[0, 1] = 0, len(members)
    bounds[0, 0], bounds[0, 1] = -np.inf, np.inf
    top = n_levels = 0
    while top >= 0:
        start, stop = pending[top, 0], pending[top, 1]
        # The bounds keep the order exact when two levels differ by rounding.
        level = min(max(pool(loss, members, start, stop), bounds[top, 0]), bounds[top, 1])
        middle = stop
        if stop - start > 1:
            for position in range(start, stop):
                blocks.pulls[members[position]] = pull(loss, members[position], level)
            mark_upper_set(solver, start, stop)
            middle = _move_upper_set_last(blocks, start, stop)
        if middle == stop:
            for position in range(start, stop):
                fit[members[position]] = level
            n_levels += 1
            top -= 1
        else:
            pending[top + 1, 0], pending[top + 1, 1] = middle, stop
            bounds[top + 1, 0], bounds[top + 1, 1] = level, bounds[top, 1]
            pending[top, 1], bounds[top, 1] = middle, level
            top += 1
    return n_levels


@kernel
def _fit_rows(
    totals: Floats, weights: Floats, solver: Solver, fits: Floats, n_levels: Ints
) -> None:
    for row in range(len(totals)):
        n_levels[row] = isotonic(Squares(totals[row], weights[row]), solver, fits[row])


def least_squares(totals: Floats, weights: Floats, solver: Solver) -> tuple[Floats, Ints]:
    """Return the isotonic regression of ``totals / weights`` along the last axis, and its levels.

    A node of weight zero passes the order on, and gets some value that obeys it.
    """
    shape = totals.shape
    rows = np.require(totals, np.float64, ["C", "W"]).reshape(-1, shape[-1])
    row_weights = np.require(
        weights if weights.shape == shape else np.broadcast_to(weights, shape),
        np.float64,
        ["C", "W"],
    )
    fits, n_levels = np.empty_like(rows), np.empty(len(rows), np.int64)
    arguments = rows, row_weights.reshape(rows.shape), solver, fits, n_levels
    is_long = rows.size > (5_000_000 if isinstance(solver, Chain) else 500_000) or shape[-1] > 2000
    interruptibly(lambda: _fit_rows(*arguments), is_long)
    return fits.reshape(shape), n_levels
