"""The best upper set of points in the plane, in one sweep and without listing pairs.

Trees, umbrellas and two-factor grids are such orders too. Going left to right, a point that pulls
down cancels the pull of the highest points below it that pull up. What is left uncancelled marks
the staircase that bounds the best upper set. The sweep is ours: it is the flow of `minimum_cut`,
which in the plane can be found greedily.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean
from numba.extending import intrinsic

from ..arrays import Floats, Ints
from ..runtime.jit import implements, step
from .engine import Blocks, isotonic, mark_upper_set, new_blocks, split_blocks


class Plane(NamedTuple):
    """Solver in which a node is above every earlier node that is no higher."""

    blocks: Blocks
    height: Ints  # [node]: the rank of its second coordinate
    supply: Floats  # uncancelled upward pull at each height
    occupied: Ints  # a tree of 32-bit masks over the heights that have supply
    tier_starts: Ints  # [tier]: its first word in `occupied`
    reach: Ints  # the height at which each downward pull was used up


def plane_solver(ascending: Ints, height: Ints) -> Plane:
    n_heights = int(height.max()) + 1
    tiers = [(n_heights + 31) // 32]
    while tiers[-1] > 1:
        tiers.append((tiers[-1] + 31) // 32)
    return Plane(
        new_blocks(ascending),
        height,
        np.zeros(n_heights),
        np.zeros(sum(tiers), np.int64),
        np.cumsum([0, *tiers[:-1]], dtype=np.int64),
        np.empty(len(height), np.int64),
    )


# One processor instruction. The arguments are Numba's, and are only passed on.
@intrinsic
def _leading_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], context.get_constant(boolean, False))

    return word(word), generate


@step
def _set_supply(solver: Plane, height: int, amount: float) -> None:
    solver.supply[height] = amount
    for tier in range(len(solver.tier_starts)):
        word = solver.tier_starts[tier] + (height >> 5)
        if amount > 0:
            solver.occupied[word] |= 1 << (height & 31)
        else:
            solver.occupied[word] &= ~(1 << (height & 31))
            if solver.occupied[word]:
                break
        height >>= 5


@step
def _highest_supply(solver: Plane, height: int) -> int:
    """Return the greatest height with supply that is at most `height`, or -1."""
    tier = 0
    while height >= 0:
        word = solver.occupied[solver.tier_starts[tier] + (height >> 5)]
        word &= (2 << (height & 31)) - 1
        if word:
            height = (height & ~31) + 63 - _leading_zeros(word)  # type: ignore[call-arg]
            if tier == 0:
                return height
            tier -= 1
            height = (height << 5) + 31
        else:
            tier += 1
            height = (height >> 5) - 1
    return -1


@implements(mark_upper_set, Plane)
def _mark_staircase(solver: Plane, start: int, stop: int) -> None:
    blocks = solver.blocks
    for position in range(start, stop):
        node = blocks.members[position]
        height, balance = solver.height[node], blocks.pulls[node]
        if balance > 0:
            _set_supply(solver, height, solver.supply[height] + balance)
        while balance < 0:
            height = _highest_supply(solver, height)
            if height < 0:
                break
            balance += solver.supply[height]
            _set_supply(solver, height, max(balance, 0.0))
        solver.reach[position] = height
    staircase = 0
    for position in range(stop - 1, start - 1, -1):
        node = blocks.members[position]
        height = solver.height[node]
        if solver.reach[position] < staircase <= height:
            staircase = height + 1
        blocks.is_upper[node] = height >= staircase
        if solver.supply[height] > 0:
            _set_supply(solver, height, 0.0)


implements(isotonic, object, Plane)(split_blocks)
