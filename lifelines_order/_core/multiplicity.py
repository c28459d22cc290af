"""Familywise p-values for pairs of groups."""

from collections.abc import Mapping

import numpy as np

from .arrays import Floats

Run = tuple[int, int]  # the first and last places in a chain


def holm(p_values: Floats) -> Floats:
    """Return the step-down p-values of Holm (1979), in the sequence given."""
    rising = np.argsort(p_values, kind="stable")
    scaled = np.maximum.accumulate(p_values[rising] * np.arange(len(rising), 0, -1))
    return np.asarray(np.minimum(scaled, 1.0)[np.argsort(rising)])


def runs_around(pairs: list[Run], size: int) -> list[Run]:
    """Return the runs of neighbours that hold one of the pairs."""
    return sorted({(a, b) for x, y in pairs for a in range(x + 1) for b in range(y, size)})


def closed(pairs: list[Run], run_p: Mapping[Run, float], size: int, are_nested: bool) -> Floats:
    """Return each pair's largest p-value over the runs that hold it.

    This is the closed testing of Marcus, Peritz and Gabriel (1976). Short runs can be true nulls
    side by side, so each gets only its share of the level, unless all the runs are nested.
    """
    adjusted = np.zeros((size, size))  # by first and last place
    for (first, last), p in run_p.items():
        length = last - first + 1
        # Sidak's 1 - (1 - p)^(k / m) for m of k groups. A run of k - 1 leaves no room for another.
        is_shared = not are_nested and length < size - 1 and p < 1
        adjusted[first, last] = -np.expm1(np.log1p(-p) * size / length) if is_shared else p
    # The largest over runs that start no later and end no sooner.
    largest = np.maximum.accumulate(np.maximum.accumulate(adjusted)[:, ::-1], axis=1)[:, ::-1]
    return np.array([largest[pair] for pair in pairs])
