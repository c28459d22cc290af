"""The null distribution of the local statistics: Gaussian processes with given variances.

El Barmi (2018): (17) for the order, and (14) for equality. A walk's `position` is his
V_i(t) / sqrt(n), and its `weight` his n w~_i(t), one over its variance. His simulated steps have
the variance d_ij / n_ij^2; ours take the pooled hazard. The violation, the grid and the lift where
a group dies out are ours too. Variances are [group, time], and `mass` is [time].
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, divide
from ..curves import null_variance
from ..isotonic.engine import Solver, Squares, isotonic
from ..isotonic.poset import Poset
from ..left_truncation import IncidenceErrors
from ..runtime.jit import inlined, kernel
from ..runtime.resampler import Resampler
from ..runtime.threads import slices

_CONTRASTS = ("order", "equality", "violation")
_ORDER, _EQUALITY, _VIOLATION = range(3)

# Past this many times a grid saves work. The test suite compares it with the full simulation.
_MOST_PLAIN_TIMES = 400
_GRID_STEP = 0.05  # in log variance, so that neighbouring points have a correlation of 0.975
# The mean overshoot of a Gaussian random walk, -zeta(1/2) / sqrt(2 pi), in step deviations.
_MEAN_OVERSHOOT = 0.5825971579390106
# Where a group dies out its deviance has two degrees of freedom, not one, and an early end also
# shortens the walks. docs/methods.md derives this lift of the root, and the study checks it.
_DYING_OUT_LIFT = 0.85
_NORMALS_PER_BATCH = 100_000  # bounds the memory


_CELL = np.dtype(
    [
        ("step", "f8"),  # the standard deviation of the walk's step to this time
        ("weight", "f8"),  # zero once the group has left
        ("variance", "f8"),
        ("overshoot", "f8"),  # what the root of the statistic loses to the times left out
        ("most_overshoot", "f8"),  # the largest of the time's groups
        ("mass", "f8"),  # the time's weight in the integral
    ]
)
# A walk's direction is kept from the last isotonic fit, for `_explained`.
_WALK = np.dtype([("position", "f8"), ("direction", "f8")])


class Grid(NamedTuple):
    """The times at which the processes are simulated."""

    cells: np.ndarray  # [time, group]
    columns: Ints  # each time's place in the window


def _grid(variance: Floats, overshoot: Floats, mass: Floats, columns: Ints) -> Grid:
    cells = np.empty(variance.shape, _CELL)
    cells["step"] = np.sqrt(np.maximum(np.diff(variance, axis=1, prepend=0.0), 0.0))
    cells["weight"] = divide(1.0, variance)
    # A huge variance makes a direction that leans on a group that has left bound nothing.
    cells["variance"] = np.where(variance > 0, variance, 1e200)
    cells["overshoot"], cells["most_overshoot"], cells["mass"] = (
        overshoot,
        overshoot.max(axis=0),
        mass,
    )
    return Grid(cells.T.copy(), columns)


def walk_variance(at_risk: Floats, events: Floats) -> Floats:
    """Return `null_variance`, but zero for a group that has left."""
    return null_variance(at_risk, events) * (at_risk > 0)


def plain_grid(variance: Floats, mass: Floats) -> Grid:
    return _grid(variance, np.zeros_like(variance), mass, np.arange(len(mass)))


def data_grid(variance: Floats, mass: Floats) -> Grid:
    """Keep every time if there are few; otherwise keep times about even in log variance."""
    if variance.shape[1] <= _MOST_PLAIN_TIMES:
        return plain_grid(variance, mass)
    # Each time's step in log variance; `coarse` sums them between the times that are kept.
    fine = np.log1p(divide(np.diff(variance, axis=1, prepend=variance[:, :1]), variance))
    cell = np.floor(np.cumsum(fine.max(axis=0)) / _GRID_STEP)
    last_times = np.maximum(np.count_nonzero(variance, axis=1) - 1, 0)
    kept = np.union1d([0, *last_times], np.flatnonzero(np.diff(cell, append=np.inf)))
    starts = np.concatenate([[0], kept[:-1] + 1])
    coarse = np.maximum(np.add.reduceat(fine, starts, axis=1), 1e-300)
    fine_deviation = np.add.reduceat(fine * np.sqrt(fine), starts, axis=1) / coarse
    # A walk seen at steps of deviation s peaks about _MEAN_OVERSHOOT s below its continuous path.
    # So the grid misses that much more than the data's own times do.
    overshoot = _MEAN_OVERSHOOT * np.maximum(np.sqrt(coarse) - fine_deviation, 0.0)
    return _grid(variance[:, kept], overshoot, np.add.reduceat(mass, starts), kept)


def allow_for_dying_out(grid: Grid, at_risk: Floats, events: Floats) -> Grid:
    """Lift the root of the statistic at each time at which a group loses its last survivor."""
    at_risk, events = at_risk[:, grid.columns].T, events[:, grid.columns].T
    cells = grid.cells.copy()
    cells["overshoot"] += _DYING_OUT_LIFT * ((events > 0) & (events == at_risk))
    cells["most_overshoot"] = cells["overshoot"].max(axis=1, keepdims=True)
    return Grid(cells, grid.columns)


def brownian_grid(shares: Floats, first: float, last: float, clock: Floats, mass: Floats) -> Grid:
    """Return the limit under common censoring, as the clock c = u / (1 - u) runs over a range.

    These are (15) and (18), and `shares` is his gamma. A bridge B(u) / sqrt(u (1 - u)) is
    W(c) / sqrt(c), so the variances are c over each group's share of the sample. The data's `mass`
    is placed by its own `clock`.
    """
    n_steps = math.ceil(math.log(last / first) / (_GRID_STEP / 2))
    points = np.geomspace(first, last, n_steps + 1)
    deviation = np.sqrt(np.diff(np.log(points), prepend=math.log(first)))
    nearest = np.searchsorted(np.sqrt(points[1:] * points[:-1]), clock)
    overshoot = np.tile(_MEAN_OVERSHOOT * deviation, (len(shares), 1))
    placed = np.bincount(nearest, mass, len(points)).astype(np.float64)
    return _grid(points / shares[:, None], overshoot, placed, np.arange(len(points)))


@inlined
def _explained(cells: np.ndarray, walks: np.ndarray, time: int, mean: float, dual: bool) -> float:
    """Return how much of D0 a direction kept from an earlier fit shows the statistic to lack.

    The residual of any fit lies in the order's polar cone, which bounds D0 - D1. Any fit obeys
    the order, which bounds D1.
    """
    along = length = offset = total_weight = 0.0
    for group in range(len(walks)):
        cell, walk = cells[time, group], walks[group]
        scaled = walk.direction if dual else walk.direction * cell.weight
        along += scaled * (walk.position - mean)
        length += scaled * scaled * cell.variance
        offset += scaled
        total_weight += cell.weight
    spread = length * total_weight - offset * offset
    # A direction that is all rounding error bounds nothing.
    is_sound = along > 0 and spread > 1e-9 * (1 + length) * total_weight
    return along * along * total_weight / spread if is_sound else 0.0


@kernel
def _simulate(
    normals: Floats,
    cells: np.ndarray,
    contrast: int,
    integrate: bool,
    solver: Solver,
    walks: np.ndarray,
    loss: Squares,
    fit: Floats,
    out: Floats,
) -> None:
    # normals [resample, time, group]; cells [time, group]; out [resample, (supremum, integral)].
    size = len(walks)
    for resample in range(len(normals)):
        for walk in walks:
            walk.position = walk.direction = 0.0
        highest_root = integral = 0.0
        for time in range(len(cells)):
            total = total_weight = squares = 0.0
            for group in range(size):
                cell, walk = cells[time, group], walks[group]
                walk.position += cell.step * normals[resample, time, group]
                total += cell.weight * walk.position
                total_weight += cell.weight
                squares += cell.weight * walk.position * walk.position
            mean, shared = total / total_weight, cells[time, 0]  # the mean is E[V | I_0]
            if not integrate:
                # D0 bounds every statistic, so most times cannot set a new maximum.
                bar = max(highest_root - shared.most_overshoot, 0.0)
                room = squares - total * mean - bar * bar
                if room <= 0 or room <= _explained(cells, walks, time, mean, contrast == _ORDER):
                    continue
            if contrast != _EQUALITY:
                for group in range(size):
                    weight = loss.weights[group] = cells[time, group].weight
                    loss.totals[group] = weight * walks[group].position
                isotonic(loss, solver, fit)  # E[V | I_1]
            statistic = overshoot = 0.0
            for group in range(size):
                cell, walk, level = cells[time, group], walks[group], fit[group]
                distance = walk.position - mean  # (14)
                if contrast == _ORDER:  # (17)
                    distance, walk.direction = level - mean, cell.weight * (walk.position - level)
                elif contrast == _VIOLATION:
                    distance, walk.direction = walk.position - level, level - mean
                lost = distance * cell.overshoot
                statistic += cell.weight * (distance * distance)
                overshoot += cell.weight * (lost * lost)
            if statistic > 1e-20:  # less is the rounding error of a zero
                integral += shared.mass * statistic
                root = math.sqrt(statistic) + math.sqrt(overshoot / statistic)
                highest_root = max(highest_root, root)
        out[resample, 0], out[resample, 1] = highest_root * highest_root, integral


def walk_statistics(
    grid: Grid, poset: Poset, contrast: str, integrate: bool, steps: Floats
) -> Floats:
    """Return the supremum and, if `integrate`, the integral, of the walks with these steps.

    The steps are indexed [resample, time, group], in units of the grid's own.
    """
    loss, code = Squares(*np.empty((2, poset.size))), _CONTRASTS.index(contrast)
    scratch = poset.solver(), np.empty(poset.size, _WALK), loss, np.zeros(poset.size)
    out = np.empty((len(steps), 2))
    _simulate(steps, grid.cells, code, integrate, *scratch, out)
    return out


class Walks(NamedTuple):
    """The groups' errors on a grid: independent normal steps, unless `errors` says otherwise."""

    grid: Grid
    errors: IncidenceErrors | None = None

    def normals(self, generator: np.random.Generator, size: int) -> Iterator[Floats]:
        """Yield the draws for `size` resamples, in batches."""
        shape = self.errors.shape if self.errors else self.grid.cells.shape
        for batch in slices(size, _NORMALS_PER_BATCH // math.prod(shape)):
            yield generator.standard_normal((batch.stop - batch.start, *shape))

    def statistics(self, normals: Floats, poset: Poset, contrast: str, integrate: bool) -> Floats:
        if self.errors:
            normals = divide(self.errors.steps(normals), self.grid.cells["step"])
        return walk_statistics(self.grid, poset, contrast, integrate, normals)


def simulate_null(
    walks: Walks, poset: Poset, contrast: str, integrate: bool, resampler: Resampler
) -> Floats:
    """Return draws of `walk_statistics`."""

    def draw(generator: np.random.Generator, size: int) -> Floats:
        batches = walks.normals(generator, size)
        return np.vstack([walks.statistics(x, poset, contrast, integrate) for x in batches])

    return resampler.run(draw, walks.grid.cells.size)
