"""An order on the groups 0..k-1, and the quickest solver that fits its shape."""

from functools import cached_property

import numpy as np

from ..arrays import Flags, Ints
from .engine import Solver, chain_solver
from .minimum_cut import network_solver
from .plane_sweep import plane_solver


def transitive_closure(above: Flags) -> Flags:
    """Add the pairs that the others imply, by Warshall's algorithm."""
    closure = above.copy()
    for middle in range(len(closure)):
        closure |= closure[:, [middle]] & closure[middle]
    return closure


class Poset:
    """``above[g, l]`` says that group g is greater than group l, directly or not."""

    def __init__(self, above: Flags) -> None:
        self.above = above
        self.size = len(above)
        self.is_chain = bool(2 * above.sum() == self.size * (self.size - 1))
        self.descending: Ints = np.argsort(above.sum(axis=0), kind="stable")

    @classmethod
    def chain(cls, size: int) -> "Poset":
        return cls(np.triu(np.ones((size, size), np.bool_), 1))

    @cached_property
    def covers(self) -> Flags:
        """The pairs with no group between them."""
        return self.above & ~(self.above @ self.above)

    def among(self, kept: Flags) -> "Poset":
        return Poset(self.above[np.ix_(kept, kept)])

    def solver(self) -> Solver:
        """Return a new solver; it holds scratch space, so threads must not share one."""
        if self.is_chain:
            return chain_solver(self.descending[::-1].copy())
        if self._drawing is not None:
            return plane_solver(*self._drawing)
        return network_solver(self.size, *np.nonzero(self.covers))

    @cached_property
    def _drawing(self) -> tuple[Ints, Ints] | None:
        """Try to draw the order in the plane, by walking it depth first from either side."""
        first = self._depth_first(np.arange(self.size))
        second = self._depth_first(-np.argsort(first))
        across, height = -np.argsort(first), self.size - 1 - np.argsort(second)
        # The two walks are the coordinates. The drawing counts only if it gives the very order.
        drawn = (across[:, None] > across) & (height[:, None] > height)
        return (first[::-1].copy(), height) if np.array_equal(drawn, self.above) else None

    def _depth_first(self, priority: Ints) -> Ints:
        n_waiting = self.covers.sum(axis=0)
        stack = sorted(np.flatnonzero(n_waiting == 0), key=lambda group: -priority[group])
        visited = []
        while stack:
            visited.append(stack.pop())
            n_waiting -= self.covers[visited[-1]]
            freed = np.flatnonzero(self.covers[visited[-1]] & (n_waiting == 0))
            stack += sorted(freed, key=lambda group: -priority[group])
        return np.array(visited, np.int64)
