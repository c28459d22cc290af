"""Two samples whose density ratio rises with time.

Data are counts per cell: one cell per pooled event time, and a last one for what lies beyond.
``censored[i, j]`` counts those known only to fall in cell j or later. The first group is greater.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..hypergeometric import permute_labels
from ..isotonic.engine import Chain, chain_solver, push_block
from ..runtime.jit import kernel, step
from ..runtime.threads import Resampler

FIT_TOLERANCE = 1e-14
TEST_TOLERANCE = 1e-10
MOST_CYCLES = 20_000
_WORK_PER_CALL = 2_000_000  # cells times cycles between two looks at Ctrl-C
_MOST_CELLS_FROM_POOLED = 5000


class Cells(NamedTuple):
    events: Floats
    censored: Floats


def cells_of(at_risk: Floats, events: Floats) -> Cells:
    """Return the counts per cell. Those censored before the first event tell nothing."""
    leaving = at_risk - events - np.pad(at_risk[:, 1:], ((0, 0), (0, 1)))
    return Cells(np.pad(events, ((0, 0), (0, 1))), np.pad(np.maximum(leaving, 0), ((0, 0), (1, 0))))


def is_complete(cells: Cells) -> bool:
    """Say whether everybody's cell is known."""
    return not cells.censored[:, :-1].any()


@step
def _em_step(cells: Cells, size: int, mass: Floats, new_mass: Floats, solver: Chain) -> None:
    """Spread the censored over later cells, then fit those counts in closed form."""
    first = second = 0.0
    for group in range(2):
        tail = 0.0
        for cell in range(size - 1, -1, -1):
            tail += mass[group, cell]
            new_mass[group, cell] = tail
        rate = 0.0
        for cell in range(size):
            if cells.censored[group, cell] > 0:
                rate += cells.censored[group, cell] / new_mass[group, cell]
            new_mass[group, cell] = cells.events[group, cell] + rate * mass[group, cell]
    n_blocks = 0
    for cell in range(size):
        first += new_mass[0, cell]
        second += new_mass[1, cell]
        both = new_mass[0, cell] + new_mass[1, cell]
        n_blocks = push_block(solver, n_blocks, cell, new_mass[0, cell], both)
    solver.starts[n_blocks] = size
    for block in range(n_blocks):
        share = solver.totals[block] / solver.weights[block]  # the first group's, rising
        for cell in range(solver.starts[block], solver.starts[block + 1]):
            both = new_mass[0, cell] + new_mass[1, cell]
            new_mass[0, cell] = both * (share / first) if first > 0 else 0.0
            new_mass[1, cell] = both * ((1 - share) / second) if second > 0 else 0.0


@step
def _log_likelihood(cells: Cells, size: int, mass: Floats) -> float:
    total = 0.0
    for group in range(2):
        tail = 0.0
        for cell in range(size - 1, -1, -1):
            tail += mass[group, cell]
            if cells.events[group, cell] > 0:
                total += cells.events[group, cell] * math.log(mass[group, cell])
            if cells.censored[group, cell] > 0:
                total += cells.censored[group, cell] * math.log(tail)
    return total


@kernel
def _pooled_start(cells: Cells, size: int, mass: Floats) -> float:
    """Give both groups the pooled Kaplan-Meier masses, and return their log likelihood."""
    at_risk = 0.0
    for cell in range(size - 1, -1, -1):
        at_risk += cells.events[0, cell] + cells.events[1, cell]
        mass[0, cell] = at_risk
        at_risk += cells.censored[0, cell] + cells.censored[1, cell]
    survival = 1.0
    for cell in range(size - 1):
        hazard = (cells.events[0, cell] + cells.events[1, cell]) / mass[0, cell]
        mass[0, cell] = mass[1, cell] = survival * hazard
        survival *= 1 - hazard
    mass[0, size - 1] = mass[1, size - 1] = survival
    return _log_likelihood(cells, size, mass)


@kernel
def _climb(
    cells: Cells, size: int, work: Floats, solver: Chain, tolerance: float, n_cycles: int
) -> tuple[float, bool]:
    """Run EM on ``work[0]``, with extrapolated steps that are kept only if they climb (SQUAREM)."""
    mass, once, twice, leap = work[0], work[1], work[2], work[3]
    height = _log_likelihood(cells, size, mass)
    n_flat, longest = 0, 4.0
    tolerance = max(tolerance, 2e-15 * math.sqrt(size))  # a long sum cannot show less
    for _ in range(n_cycles):
        _em_step(cells, size, mass, once, solver)
        _em_step(cells, size, once, twice, solver)
        speed = bend = 0.0
        for group in range(2):
            for cell in range(size):
                change = once[group, cell] - mass[group, cell]
                speed += change**2
                bend += (twice[group, cell] - once[group, cell] - change) ** 2
        length = min(max(math.sqrt(speed / bend), 1.0), longest) if bend > 0 else 1.0
        for group in range(2):
            for cell in range(size):
                change = once[group, cell] - mass[group, cell]
                turn = twice[group, cell] - once[group, cell] - change
                ahead = mass[group, cell] + 2 * length * change + length**2 * turn
                # EM never revives a mass of zero, so stop short of it.
                leap[group, cell] = max(ahead, 0.1 * twice[group, cell])
        _em_step(cells, size, leap, mass, solver)
        new_height = _log_likelihood(cells, size, mass)
        if new_height >= height:
            longest *= 4.0 if length == longest else 1.0
        else:
            longest = max(length / 4, 1.0)
            _em_step(cells, size, twice, mass, solver)
            new_height = _log_likelihood(cells, size, mass)
        n_flat = n_flat + 1 if new_height - height <= tolerance * (1 + abs(height)) else 0
        height = new_height
        if n_flat == 3 or speed < 1e-30:
            return height, True
    return height, False


class Fit(NamedTuple):
    mass: Floats
    statistic: float  # twice the log likelihood ratio against equal distributions
    converged: bool


def _coarse_tilt(cells: Cells, tolerance: float) -> Floats:
    """Return each group's mass over the pooled mass, from a fit to a few thousand merged cells.

    EM is slow in the tail, where most subjects have been censored, and the tail has few cells. So
    cells are merged least near the ends, and the slow climb is made on the small problem.
    """
    size = cells.events.shape[1]
    from_end = np.geomspace(1, size / 2, 2000).astype(np.int64)
    starts = np.unique(np.concatenate([[0], from_end, size - from_end]))
    # The censored move later, never earlier, so no cell that they may need is left without mass.
    censored = np.diff(np.cumsum(cells.censored, axis=1).take(starts, axis=1), prepend=0.0)
    coarse = Cells(np.add.reduceat(cells.events, starts, axis=1), censored)
    ordered, pooled = fit_cells(coarse, tolerance).mass, np.empty((2, len(starts)))
    _pooled_start(coarse, len(starts), pooled)
    tilt = np.divide(ordered, pooled, out=np.ones_like(pooled), where=pooled > 0)
    return np.repeat(tilt, np.diff(starts, append=size), axis=1)


def fit_cells(cells: Cells, tolerance: float, most_cycles: int | None = None) -> Fit:
    size = cells.events.shape[1]
    work, solver = np.empty((4, 2, size)), chain_solver(np.arange(size))
    pooled_height = _pooled_start(cells, size, work[0])
    if size > _MOST_CELLS_FROM_POOLED:
        work[0] *= _coarse_tilt(cells, tolerance)
        work[0] /= work[0].sum(axis=1, keepdims=True)
    remaining, converged = most_cycles or MOST_CYCLES, False
    while remaining and not converged:
        n_cycles = min(max(_WORK_PER_CALL // size, 50), remaining)
        height, converged = _climb(cells, size, work, solver, tolerance, n_cycles)
        remaining -= n_cycles
    return Fit(work[0].copy(), max(2 * (height - pooled_height), 0.0), converged)


def least_drop_unfollowed(mass: Floats, at_risk: Floats) -> Floats:
    """Place the mass of a group past its follow-up as late as the order allows."""
    mass = mass.copy()
    first_end, second_end = np.count_nonzero(at_risk, axis=1)
    if first_end < second_end:
        ratio = mass[0, first_end - 1] / mass[1, first_end - 1] if first_end else 0.0
        mass[0, first_end:] = ratio * mass[1, first_end:]
        mass[0, -1] += max(1 - mass[0].sum(), 0.0)
    elif second_end < first_end:
        ratio = (1 - mass[1, :second_end].sum()) / mass[0, second_end:].sum()
        mass[1, second_end:] = (ratio if ratio > 1e-14 else 0.0) * mass[0, second_end:]
    return mass


def density_ratio(mass: Floats) -> Floats:
    """Return the first group's mass over the second's at each event time."""
    with np.errstate(divide="ignore"):
        return np.maximum.accumulate(mass[0, :-1] / mass[1, :-1])


@kernel
def _resampled_statistics(
    events: Floats,
    censored: Floats,
    untied: np.ndarray,
    uniforms: Floats,
    cells: Cells,
    work: Floats,
    solver: Chain,
    out: Floats,
) -> None:
    """Rebuild each resample's cells, as `cells_of` would, and fit them."""
    for resample in range(len(out)):
        size = n_used = 0
        cells.censored[0, 0] = cells.censored[1, 0] = 0.0
        for cell in range(events.shape[2]):
            first, second = events[resample, 0, cell], events[resample, 1, cell]
            if size > 0:
                cells.censored[0, size] += censored[resample, 0, cell]
                cells.censored[1, size] += censored[resample, 1, cell]
            while first + second > 0:
                from_first, from_second = first, second
                if untied[cell]:
                    from_first = (
                        1.0 if uniforms[resample, n_used] * (first + second) < first else 0.0
                    )
                    from_second = 1 - from_first
                    n_used += 1
                cells.events[0, size], cells.events[1, size] = from_first, from_second
                first, second = first - from_first, second - from_second
                size += 1
                cells.censored[0, size] = cells.censored[1, size] = 0.0
        cells.events[0, size] = cells.events[1, size] = 0.0
        out[resample] = 0.0
        if size > 0:
            start = _pooled_start(cells, size + 1, work[0])
            height, _ = _climb(cells, size + 1, work, solver, TEST_TOLERANCE, MOST_CYCLES)
            out[resample] = max(2 * (height - start), 0.0)


def _outcome_chances(at_risk: Floats, events: Floats, cells: Cells) -> Floats:
    """Return each group's chances of an event in each cell, then of being censored before it.

    Lifetimes follow the pooled Kaplan-Meier curve and censoring times the group's own.
    """
    hazard = events.sum(axis=0) / at_risk.sum(axis=0)
    survivors = at_risk - events
    leaving = np.divide(
        cells.censored[:, 1:], survivors, out=np.zeros(survivors.shape), where=survivors > 0
    )
    leaving[:, -1] = 1.0
    staying = np.cumprod((1 - hazard) * (1 - leaving), axis=1)
    reaching = np.pad(staying[:, :-1], ((0, 0), (1, 0)), constant_values=1.0)
    nothing = np.zeros((2, 2))
    chances = np.hstack([reaching * hazard, nothing, reaching * (1 - hazard) * leaving])
    return chances / chances.sum(axis=1, keepdims=True)


def resample_null(at_risk: Floats, events: Floats, resampler: Resampler) -> Floats:
    """Return draws of the statistic when the two distributions are equal."""
    observed = cells_of(at_risk, events)
    n_cells = observed.events.shape[1]
    sizes = at_risk[:, 0].astype(np.int64)
    pooled = (observed.events + observed.censored).sum(axis=0).astype(np.int64)
    permute = is_complete(observed)
    chances = _outcome_chances(at_risk, events, observed)
    # Ties lower the statistic, so draws on a time that the data do not tie are put in sequence.
    untied = (observed.events.sum(axis=0) == 1) & (not permute)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        if permute:
            first = permute_labels(generator, pooled, int(sizes[0]), size)
            drawn = np.stack([first, pooled - first], axis=1).astype(np.float64)
            censored = np.zeros_like(drawn)
            censored[..., -1], drawn[..., -1] = drawn[..., -1], 0.0
        else:
            counts = generator.multinomial(sizes, chances, (size, 2))
            drawn, censored = (part.astype(np.float64) for part in np.split(counts, 2, axis=2))
        n_untied = int(drawn[..., untied].sum(axis=(1, 2)).max())
        room = n_cells + n_untied
        cells, out = Cells(np.empty((2, room)), np.empty((2, room))), np.empty(size)
        scratch = cells, np.empty((4, 2, room)), chain_solver(np.arange(room))
        uniforms = generator.random((size, n_untied))
        _resampled_statistics(drawn, censored, untied, uniforms, *scratch, out)
        return out

    return resampler.run(draw, n_cells * (10 if permute else 200))
