"""The likelihood ratio order statistic when the two distributions are equal.

This null is ours. It replaces the limit (34) of Dykstra, Kochar and Robertson (1995), which needs
a few well-filled cells and no censoring.

Data are counts per cell: one cell per pooled event time, and a last one for what lies beyond.
``censored[i, j]`` counts those known only to fall in cell j or later.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, divide
from ..hypergeometric import permute_labels
from ..runtime.jit import kernel
from ..runtime.resampler import Resampler
from .mle import Work, fit_hazards, new_work, optimality_gap


class Cells(NamedTuple):
    events: Floats  # [2, cell]
    censored: Floats  # [2, cell]


def cells_of(at_risk: Floats, events: Floats) -> Cells:
    """Return the counts per cell. Those censored before the first event tell nothing."""
    leaving = at_risk - events - np.pad(at_risk[:, 1:], ((0, 0), (0, 1)))
    return Cells(np.pad(events, ((0, 0), (0, 1))), np.pad(np.maximum(leaving, 0), ((0, 0), (1, 0))))


def is_complete(cells: Cells) -> bool:
    """Say whether everybody's cell is known."""
    return not cells.censored[:, :-1].any()


@kernel
def _resampled_statistics(
    counts: Ints, untied: Flags, uniforms: Floats, work: Work, out: Floats
) -> None:
    """Build each resample's risk table and fit it.

    `counts` is [resample, group, 2 cells]: the events by cell, then the censored. The draws in a
    cell that is `untied` get a time each, in a sequence set by `uniforms`, [resample, draw].
    """
    n_cells = len(untied)
    for resample in range(len(out)):
        size = n_used = 0
        greater = lesser = 0.0
        for cell in range(2 * n_cells):
            greater += counts[resample, 0, cell]
            lesser += counts[resample, 1, cell]
        for cell in range(n_cells):
            first, second = 1.0 * counts[resample, 0, cell], 1.0 * counts[resample, 1, cell]
            greater -= counts[resample, 0, n_cells + cell]
            lesser -= counts[resample, 1, n_cells + cell]
            while first + second > 0:
                from_first, from_second = first, second
                if untied[cell]:
                    from_first = 1.0 * (uniforms[resample, n_used] * (first + second) < first)
                    from_second = 1 - from_first
                    n_used += 1
                work.at_risk[size, 0], work.at_risk[size, 1] = greater, lesser
                work.events[size, 0], work.events[size, 1] = from_first, from_second
                first, second = first - from_first, second - from_second
                greater, lesser = greater - from_first, lesser - from_second
                size += 1
        out[resample, 0] = fit_hazards(work, size)
        out[resample, 1] = optimality_gap(work, size)


@kernel
def _table_statistics(at_risk: Floats, events: Floats, work: Work, out: Floats) -> None:
    for resample in range(len(out)):
        size = 0
        for time in range(events.shape[2]):
            if events[resample, 0, time] + events[resample, 1, time] > 0:
                for group in range(2):
                    work.at_risk[size, group] = at_risk[resample, group, time]
                    work.events[size, group] = events[resample, group, time]
                size += 1
        out[resample, 0] = fit_hazards(work, size)
        out[resample, 1] = optimality_gap(work, size)


def table_statistics(at_risk: Floats, events: Floats) -> Floats:
    """Return a row (statistic, optimality gap) for each table of [resample, group, time]."""
    out = np.empty((len(events), 2))
    _table_statistics(at_risk, events, new_work(events.shape[2]), out)
    return out


def _outcome_chances(at_risk: Floats, events: Floats, cells: Cells) -> Floats:
    """Return each group's chances of an event in each cell, then of being censored before it.

    Lifetimes follow the pooled Kaplan-Meier curve and censoring times the group's own.
    """
    hazard = events.sum(axis=0) / at_risk.sum(axis=0)
    survivors = at_risk - events
    leaving = divide(cells.censored[:, 1:], survivors)
    leaving[:, -1] = 1.0
    staying = np.cumprod((1 - hazard) * (1 - leaving), axis=1)
    reaching = np.pad(staying[:, :-1], ((0, 0), (1, 0)), constant_values=1.0)
    nothing = np.zeros((2, 2))  # no event beyond the last time; nobody censored before the first
    chances = np.hstack([reaching * hazard, nothing, reaching * (1 - hazard) * leaving])
    return chances / chances.sum(axis=1, keepdims=True)


@kernel
def _count_draws(cumulative: Floats, guide: Ints, uniforms: Floats, out: Ints) -> None:
    for resample in range(len(out)):
        for uniform in uniforms[resample]:
            outcome = guide[int(uniform * len(guide))]
            while cumulative[outcome] <= uniform:
                outcome += 1
            out[resample, outcome] += 1


class _Multinomial:
    """Draws counts. With more outcomes than subjects it is quicker to draw each subject."""

    def __init__(self, n_subjects: int, chances: Floats) -> None:
        self._n_subjects, self._chances = n_subjects, chances
        self._cumulative = np.cumsum(chances)
        self._cumulative /= self._cumulative[-1]
        # The first outcome in each equal part of (0, 1), from which a search is short.
        n_parts = 2 ** len(chances).bit_length()
        self._guide = np.searchsorted(self._cumulative, np.arange(n_parts) / n_parts, "right")

    def draw(self, generator: np.random.Generator, size: int) -> Ints:
        if self._n_subjects >= len(self._chances):
            return generator.multinomial(self._n_subjects, self._chances, size)
        out = np.zeros((size, len(self._chances)), np.int64)
        _count_draws(self._cumulative, self._guide, generator.random((size, self._n_subjects)), out)
        return out


def resample_null(at_risk: Floats, events: Floats, resampler: Resampler) -> Floats:
    """Return a row (statistic, optimality gap) for each draw under equal distributions."""
    observed = cells_of(at_risk, events)
    n_cells = observed.events.shape[1]
    sizes = at_risk[:, 0].astype(np.int64)
    pooled = (observed.events + observed.censored).sum(axis=0).astype(np.int64)
    permute = is_complete(observed)
    by_group = list(map(_Multinomial, sizes, _outcome_chances(at_risk, events, observed)))
    # Ties lower the statistic, so draws on a time that the data do not tie are put in sequence.
    untied = (observed.events.sum(axis=0) == 1) & (not permute)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        if permute:
            first = permute_labels(generator, pooled, int(sizes[0]), size)
            counts = np.zeros((size, 2, 2 * n_cells), np.int64)
            counts[:, 0, :n_cells], counts[:, 1, :n_cells] = first, pooled - first
            # Those in the last cell outlive the last event time: they are censored.
            counts[..., -1], counts[..., n_cells - 1] = counts[..., n_cells - 1], 0
        else:
            counts = np.stack([group.draw(generator, size) for group in by_group], axis=1)
        n_untied = int(np.einsum("rgc,c->r", counts[..., :n_cells], untied.astype(np.int64)).max())
        uniforms, out = generator.random((size, n_untied)), np.empty((size, 2))
        _resampled_statistics(counts, untied, uniforms, new_work(n_cells + n_untied), out)
        return out

    # The cost per resample fixes the chunks, and so the draws: changing it changes p-values.
    return resampler.run(draw, n_cells * (10 if permute else 200))
