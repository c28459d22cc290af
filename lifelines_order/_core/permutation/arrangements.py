"""Listing the distinct arrangements of values within strata.

This is the textbook unranking of a multiset's permutations. `values` is [subject], sorted by
stratum; `first_subjects` has each stratum's first, and then the number of subjects.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Ints
from ..runtime.jit import kernel


def _multiplicities(values: Ints, first_subjects: Ints) -> Iterator[list[int]]:
    for start, stop in pairwise(first_subjects):
        yield np.unique(values[start:stop], return_counts=True)[1].tolist()


def count_arrangements(values: Ints, first_subjects: Ints, most: int) -> list[int]:
    """Return each stratum's number of arrangements, or [] if their product exceeds `most`."""
    counts, total = [], 1
    for multiplicities in _multiplicities(values, first_subjects):
        count, n_placed = 1, 0
        for multiplicity in multiplicities:
            n_placed += multiplicity
            count *= math.comb(n_placed, multiplicity)
            if total * count > most:
                return []
        counts.append(count)
        total *= count
    return counts


@kernel
def _unrank(
    kinds: Ints, first_subjects: Ints, counts: Ints, first_rank: int, left: Ints, out: Ints
) -> None:
    """Write arrangements by their lexicographic rank. `left` counts each kind's unplaced copies."""
    for row in range(len(out)):
        other_ranks = first_rank + row
        for stratum in range(len(counts)):
            start, stop = first_subjects[stratum], first_subjects[stratum + 1]
            count = counts[stratum]
            other_ranks, rank = other_ranks // count, other_ranks % count
            for subject in range(start, stop):
                left[kinds[subject]] += 1
            for subject in range(start, stop):
                for kind in range(len(left)):
                    # Of the `count` arrangements of what is left, these begin with this kind.
                    starting_so = count * left[kind] // (stop - subject)
                    if rank < starting_so:
                        out[row, subject], count = kind, starting_so
                        left[kind] -= 1
                        break
                    rank -= starting_so


def arrangements(values: Ints, first_subjects: Ints, counts: list[int], ranks: slice) -> Ints:
    """Return the arrangements with these ranks, indexed [arrangement, subject]."""
    distinct, kinds = np.unique(values, return_inverse=True)
    out = np.empty((ranks.stop - ranks.start, len(values)), np.int64)
    left = np.zeros(len(distinct), np.int64)
    _unrank(kinds, first_subjects, np.array(counts, np.int64), ranks.start, left, out)
    return np.asarray(distinct[out])
