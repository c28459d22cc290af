"""Solvers for the coordinate-wise order on points, given as ranks in lexicographic sequence."""

from typing import Any

import numpy as np

from ..arrays import Flags, Ints
from ..isotonic.engine import chain_solver
from ..isotonic.minimum_cut import network_solver
from ..isotonic.plane_sweep import plane_solver
from ..runtime.jit import kernel
from ..runtime.threads import slices

MOST_PLANE_POINTS = 2_000_000
MOST_POINTS = 20_000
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
def _keep_nearest(greater: np.ndarray, most: int) -> int:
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
    if _keep_nearest(greater, MOST_PAIRS) > MOST_PAIRS:
        raise ValueError(
            f"These {size:,} points have more neighbouring pairs than the limit of {MOST_PAIRS:,}. "
            "Round the coordinates so that more points coincide."
        )
    flat = [np.flatnonzero(np.unpackbits(greater[b], 1, size)) + b.start * size for b in batches]
    lesser, upper = np.divmod(np.concatenate(flat), size)
    return upper, lesser


def point_solver(ranks: Ints) -> Any:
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


def grid_solver(is_kept: Flags) -> Any:
    """Return a solver for a lower set of a grid's cells, in which only neighbours need pairing."""
    if is_kept.ndim <= 2:
        return point_solver(np.argwhere(is_kept))
    numbers = np.cumsum(is_kept).reshape(is_kept.shape) - 1
    greater, lesser = [], []
    for axis in range(is_kept.ndim):
        along, kept = np.moveaxis(numbers, axis, 0), np.moveaxis(is_kept, axis, 0)[1:]
        greater.append(along[1:][kept])
        lesser.append(along[:-1][kept])
    return network_solver(int(is_kept.sum()), np.concatenate(greater), np.concatenate(lesser))
