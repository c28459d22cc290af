"""Solvers for the coordinate-wise order on points, given as ranks in lexicographic sequence.

Ranks are [point, coordinate]. In Sampson and Whitaker (1989), what lies under an observed point is
the lower set V of (3.5), and its cells are the grid G of Section 3.2. The solvers are ours, in
place of the iterative one of their Section 4.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Ints
from ..isotonic.engine import Solver, chain_solver
from ..isotonic.minimum_cut import network_solver
from ..isotonic.plane_sweep import plane_solver
from ..runtime.jit import kernel
from ..runtime.threads import interruptibly, slices

# Limits on time and memory. The plane needs no list of pairs, so it takes far more.
MOST_PLANE_POINTS = 2_000_000
MOST_POINTS = 20_000  # their matrix of bits takes 50 MB
MOST_PAIRS = 6_250_000  # the most that 5,000 points can have
MOST_PLANE_CELLS = 4_200_000
MOST_CELLS = 250_000


def check_point_count(n_points: int, n_coordinates: int) -> None:
    limit = MOST_PLANE_POINTS if n_coordinates <= 2 else MOST_POINTS
    if n_points > limit:
        raise ValueError(
            f"There are {n_points:,} distinct points, and the limit in {n_coordinates} dimensions "
            f"is {limit:,}. Round the coordinates so that more points coincide."
        )


@kernel
def _keep_nearest(greater: NDArray[np.uint8], most: int) -> int:
    """Clear from each row of bits the points that another greater point lies under."""
    n_pairs = 0
    for point in range(len(greater)):
        for other in range(point + 1, len(greater)):
            if greater[point, other >> 3] & (128 >> (other & 7)):
                n_pairs += 1
                ours, theirs = greater[point, other >> 3 :], greater[other, other >> 3 :]
                for byte in range(len(ours)):
                    ours[byte] &= ~theirs[byte]
        if n_pairs > most:
            break
    return n_pairs


def _nearest_pairs(ranks: Ints) -> tuple[Ints, Ints]:
    """Return the (greater, lesser) pairs that have no point between them."""
    size, batches = len(ranks), slices(len(ranks), 256)
    greater = np.empty((size, (size + 7) // 8), np.uint8)
    for batch in batches:
        is_greater = np.arange(size) > np.arange(size)[batch, None]
        for coordinate in ranks.T[1:].astype(np.int32, order="C"):
            is_greater &= coordinate >= coordinate[batch, None]
        greater[batch] = np.packbits(is_greater, axis=1)
    if interruptibly(lambda: _keep_nearest(greater, MOST_PAIRS), size > 2000) > MOST_PAIRS:
        raise ValueError(
            f"These {size:,} points have more neighbouring pairs than the limit of {MOST_PAIRS:,}. "
            "Round the coordinates so that more points coincide."
        )
    flat = [np.flatnonzero(np.unpackbits(greater[b], 1, size)) + b.start * size for b in batches]
    lesser, upper = np.divmod(np.concatenate(flat), size)
    return upper, lesser


def point_solver(ranks: Ints) -> Solver:
    size, n_coordinates = ranks.shape
    if n_coordinates == 1:
        return chain_solver(np.arange(size))
    if n_coordinates == 2:
        return plane_solver(np.arange(size), ranks[:, 1].copy())
    return network_solver(size, *_nearest_pairs(ranks))


def points_under(ranks: Ints, marked: Ints) -> Flags:
    """Flag the points that are at or under a marked one."""
    if ranks.shape[1] <= 2:
        heights = np.full(len(ranks), -1)
        heights[marked] = ranks[marked, -1]
        return np.asarray(ranks[:, -1] <= np.maximum.accumulate(heights[::-1])[::-1])
    is_under = np.zeros(len(ranks), np.bool_)
    for point in np.sort(marked)[::-1]:
        if not is_under[point]:
            is_under |= (ranks <= ranks[point]).all(axis=1)
    return is_under


def cells_under(is_marked: Flags) -> Flags:
    """Flag the cells of a grid that are at or under a marked one."""
    for axis in range(is_marked.ndim):
        is_marked = np.flip(np.logical_or.accumulate(np.flip(is_marked, axis), axis), axis)
    return is_marked


def _meets(is_observed: Flags) -> Ints:
    """Return, for each cell, the greatest cell under the same observed points, or -1 if none is."""
    corners = []
    for place in np.indices(is_observed.shape, np.int32):
        least = np.where(is_observed, place, max(is_observed.shape))
        for axis in range(is_observed.ndim):
            least = np.flip(np.minimum.accumulate(np.flip(least, axis), axis), axis)
        corners.append(least)
    meets = np.ravel_multi_index(corners, is_observed.shape, "clip")
    return np.where(corners[0] < max(is_observed.shape), meets, -1)


def grid_nodes(is_observed: Flags) -> tuple[Ints, Solver]:
    """Return each cell's node, or -1 if it is under no observed point, and the nodes' solver.

    In three or more dimensions, cells under the same observed points share a node, since their
    mass can go to the same places. Only neighbours need pairing.
    """
    if is_observed.ndim <= 2:
        is_under = cells_under(is_observed)
        nodes = np.where(is_under, np.cumsum(is_under).reshape(is_under.shape) - 1, -1)
        return nodes, point_solver(np.argwhere(is_under))
    meets = _meets(is_observed)
    is_node = meets == np.arange(meets.size).reshape(meets.shape)
    nodes = np.where(meets >= 0, np.cumsum(is_node)[meets] - 1, -1)
    greater, lesser = [], []
    for axis in range(nodes.ndim):
        along = np.moveaxis(nodes, axis, 0)
        is_paired = np.moveaxis(is_node, axis, 0)[:-1] & (along[1:] >= 0)
        greater.append(along[1:][is_paired])
        lesser.append(along[:-1][is_paired])
    return nodes, network_solver(
        int(is_node.sum()), np.concatenate(greater), np.concatenate(lesser)
    )
