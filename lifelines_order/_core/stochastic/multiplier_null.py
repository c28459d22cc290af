"""The null distribution of the local statistics: Gaussian processes with given variances."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..curves import hazards_of, null_variance
from ..isotonic.engine import Squares, isotonic
from ..isotonic.poset import Poset
from ..runtime.jit import kernel, step
from ..runtime.resampler import Resampler
from ..runtime.threads import slices

_CONTRASTS = ("order", "equality", "violation")
_ORDER, _EQUALITY, _VIOLATION = range(3)

_MOST_PLAIN_TIMES = 400
_GRID_STEP = 0.05  # in log variance
# The mean overshoot of a Gaussian random walk, -zeta(1/2) / sqrt(2 pi), in step deviations.
_OVERSHOOT = 0.5825971579390106
_NORMALS_PER_BATCH = 100_000


class Grid(NamedTuple):
    """The times at which the processes are simulated, indexed [time, group]."""

    step_deviation: Floats
    weight: Floats  # zero once a group has left
    overshoot: Floats  # what the root of the statistic loses to the times left out
    mass: Floats  # each time's weight in the integral
    columns: Ints  # each time's place in the window


def _grid(variance: Floats, overshoot: Floats, mass: Floats, columns: Ints) -> Grid:
    steps = np.sqrt(np.maximum(np.diff(variance, axis=1, prepend=0.0), 0.0))
    weight = hazards_of(variance, np.ones(variance.shape))
    return Grid(steps.T.copy(), weight.T.copy(), overshoot.T.copy(), mass.copy(), columns)


def walk_variance(at_risk: Floats, events: Floats) -> Floats:
    """Return `null_variance`, but zero for a group that has left."""
    return null_variance(at_risk, events) * (at_risk > 0)


def plain_grid(variance: Floats, mass: Floats) -> Grid:
    return _grid(variance, np.zeros_like(variance), mass, np.arange(len(mass)))


def data_grid(variance: Floats, mass: Floats) -> Grid:
    """Keep every time if there are few; otherwise keep times about even in log variance."""
    if variance.shape[1] <= _MOST_PLAIN_TIMES:
        return plain_grid(variance, mass)
    fine = np.log1p(hazards_of(variance, np.diff(variance, axis=1, prepend=variance[:, :1])))
    cell = np.floor(np.cumsum(fine.max(axis=0)) / _GRID_STEP)
    last_times = np.maximum(np.count_nonzero(variance, axis=1) - 1, 0)
    kept = np.union1d([0, *last_times], np.flatnonzero(np.diff(cell, append=np.inf)))
    starts = np.concatenate([[0], kept[:-1] + 1])
    coarse = np.maximum(np.add.reduceat(fine, starts, axis=1), 1e-300)
    fine_deviation = np.add.reduceat(fine * np.sqrt(fine), starts, axis=1) / coarse
    overshoot = _OVERSHOOT * np.maximum(np.sqrt(coarse) - fine_deviation, 0.0)
    return _grid(variance[:, kept], overshoot, np.add.reduceat(mass, starts), kept)


def brownian_grid(shares: Floats, first: float, last: float, clock: Floats, mass: Floats) -> Grid:
    """Return the limit under common censoring, as the clock c = u / (1 - u) runs over a range.

    A bridge B(u) / sqrt(u (1 - u)) is W(c) / sqrt(c), so the variances are c over each group's
    share of the sample. The data's `mass` is placed by its own `clock`.
    """
    n_steps = math.ceil(math.log(last / first) / (_GRID_STEP / 2))
    points = np.geomspace(first, last, n_steps + 1)
    deviation = np.sqrt(np.diff(np.log(points), prepend=math.log(first)))
    nearest = np.searchsorted(np.sqrt(points[1:] * points[:-1]), clock)
    overshoot = np.tile(_OVERSHOOT * deviation, (len(shares), 1))
    placed = np.bincount(nearest, mass, len(points)).astype(np.float64)
    return _grid(points / shares[:, None], overshoot, placed, np.arange(len(points)))


@step
def _explained(loss: Squares, fit: Floats, mean: float, direction: Floats, dual: bool) -> float:
    """Return how much of D0 a direction kept from an earlier fit shows the statistic to lack.

    The residual of any fit lies in the order's polar cone, which bounds D0 - D1. Any fit obeys
    the order, which bounds D1.
    """
    along = length = offset = total_weight = 0.0
    for group in range(len(fit)):
        weight = loss.weights[group]
        if weight == 0:
            if dual and direction[group] != 0:
                return 0.0
            continue
        scaled = direction[group] if dual else direction[group] * weight
        along += scaled * (loss.totals[group] / weight - mean)
        length += scaled * scaled / weight
        offset += scaled
        total_weight += weight
    spread = length - offset * offset / total_weight
    # A direction that is all rounding error bounds nothing.
    return along * along / spread if along > 0 and spread > 1e-9 * (1 + length) else 0.0


@kernel
def _simulate(
    normals: Floats,
    grid: Grid,
    contrast: int,
    integrate: bool,
    solver: Any,
    scratch: Floats,
    out: Floats,
) -> None:
    process, totals, fit, direction = scratch[0], scratch[1], scratch[2], scratch[3]
    size = len(process)
    for resample in range(len(normals)):
        for group in range(size):
            process[group] = direction[group] = 0.0
        highest_root = integral = 0.0
        for time in range(len(grid.mass)):
            total = total_weight = squares = most_overshoot = 0.0
            for group in range(size):
                process[group] += grid.step_deviation[time, group] * normals[resample, time, group]
                totals[group] = grid.weight[time, group] * process[group]
                total += totals[group]
                total_weight += grid.weight[time, group]
                squares += totals[group] * process[group]
                most_overshoot = max(most_overshoot, grid.overshoot[time, group])
            mean = total / total_weight
            loss = Squares(totals, grid.weight[time])
            if not integrate:
                # D0 bounds every statistic, so most times cannot set a new maximum.
                room = squares - total * mean - max(highest_root - most_overshoot, 0.0) ** 2
                if room <= 0 or room <= _explained(loss, fit, mean, direction, contrast == _ORDER):
                    continue
            if contrast != _EQUALITY:
                isotonic(loss, solver, fit)
            statistic = overshoot = 0.0
            for group in range(size):
                weight = grid.weight[time, group]
                if contrast == _ORDER:
                    distance = fit[group] - mean
                    direction[group] = weight * (process[group] - fit[group])
                elif contrast == _VIOLATION:
                    distance = process[group] - fit[group]
                    direction[group] = fit[group] - mean
                else:
                    distance = process[group] - mean
                statistic += weight * distance**2
                overshoot += weight * (distance * grid.overshoot[time, group]) ** 2
            if statistic > 1e-20:
                integral += grid.mass[time] * statistic
                root = math.sqrt(statistic) + math.sqrt(overshoot / statistic)
                highest_root = max(highest_root, root)
        out[resample, 0], out[resample, 1] = highest_root**2, integral


def walk_statistics(
    grid: Grid, poset: Poset, contrast: str, integrate: bool, normals: Floats
) -> Floats:
    """Return the supremum and, if `integrate`, the integral, of the walks with these steps."""
    out, scratch = np.empty((len(normals), 2)), np.empty((4, poset.size))
    _simulate(normals, grid, _CONTRASTS.index(contrast), integrate, poset.solver(), scratch, out)
    return out


def normal_steps(generator: np.random.Generator, size: int, grid: Grid) -> Iterator[Floats]:
    """Yield batches of steps, indexed [resample, time, group]."""
    for batch in slices(size, _NORMALS_PER_BATCH // grid.weight.size):
        yield generator.standard_normal((batch.stop - batch.start, *grid.weight.shape))


def simulate_null(
    grid: Grid, poset: Poset, contrast: str, integrate: bool, resampler: Resampler
) -> Floats:
    """Return draws of `walk_statistics`."""

    def draw(generator: np.random.Generator, size: int) -> Floats:
        batches = normal_steps(generator, size, grid)
        return np.vstack([walk_statistics(grid, poset, contrast, integrate, z) for z in batches])

    return resampler.run(draw, grid.weight.size)
