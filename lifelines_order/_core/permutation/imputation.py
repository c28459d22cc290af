"""Random permutations with unequal follow-up (Heinze, Gnant and Schemper 2003).

Censoring hides a subject's lifetime, and an event hides its follow-up. Each resample draws
whichever is hidden, and then permutes the lifetimes within each stratum. The steps are
numbered as under "Permutation" in docs/methods.md. The strata are our addition.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, divide
from ..curves import product_limit
from ..runtime.jit import kernel, step


class Subjects(NamedTuple):
    """One entry per subject, by stratum and then by time.

    Times are places on a grid: each stratum's distinct times, end to end. A lifetime past the
    stratum's last place means "never".
    """

    groups: Ints
    times: Ints
    observed: Flags
    first_subjects: Ints  # of each stratum, and then the number of subjects
    first_times: Ints  # likewise


class Curves(NamedTuple):
    """Kaplan-Meier curves on the grid, starting afresh in each stratum."""

    survival: Floats  # [time]: of all groups together
    followed: Floats  # [group, time]: the chance of being followed past the time


def imputation_curves(subjects: Subjects, n_groups: int) -> Curves:
    n_times = subjects.first_times[-1]
    cells = subjects.groups * n_times + subjects.times
    events, censored = (
        np.bincount(cells[flags], minlength=n_groups * n_times).reshape(n_groups, n_times)
        for flags in (subjects.observed, ~subjects.observed)
    )
    curves = Curves(np.empty(n_times), np.empty((n_groups, n_times)))
    for times in map(slice, subjects.first_times[:-1], subjects.first_times[1:]):
        at_risk = np.cumsum((events[:, times] + censored[:, times])[:, ::-1], axis=1)[:, ::-1]
        curves.survival[times] = product_limit(events[:, times].sum(axis=0) / at_risk.sum(axis=0))
        # At a tie the events come first, so they are not at risk of censoring.
        survivors = at_risk - events[:, times]
        curves.followed[:, times] = product_limit(divide(censored[:, times], survivors))
    return curves


@step
def _first_at_most(curve: Floats, start: int, stop: int, level: float) -> int:
    """Return the first place from `start` at which a falling curve reaches `level`, or `stop`."""
    if start >= stop:
        return start
    # Bisection, written so that it compiles without branches.
    span = stop - start
    while span > 1:
        half = span // 2
        start += half * (curve[start + half - 1] > level)
        span -= half
    return start + (curve[start] > level)


@kernel
def _impute_and_shuffle(
    subjects: Subjects, curves: Curves, uniforms: Floats, lifetimes: Ints, follow_ups: Ints
) -> None:
    # uniforms [resample, subject, 2]: one inverts a conditional curve, and one shuffles.
    for resample in range(len(uniforms)):
        for stratum in range(len(subjects.first_times) - 1):
            start, stop = subjects.first_times[stratum], subjects.first_times[stratum + 1]
            first = subjects.first_subjects[stratum]
            for subject in range(first, subjects.first_subjects[stratum + 1]):
                lifetime = follow_up = time = subjects.times[subject]
                level = uniforms[resample, subject, 0]
                if subjects.observed[subject]:  # step 2: a follow-up that reaches the event
                    followed = curves.followed[subjects.groups[subject]]
                    level *= followed[time - 1] if time > start else 1.0
                    follow_up = _first_at_most(followed, time, stop - 1, level)
                else:  # step 1: a lifetime past the censoring
                    level *= curves.survival[time]
                    lifetime = _first_at_most(curves.survival, time + 1, stop, level)
                follow_ups[resample, subject] = follow_up
                # Step 3: Fisher and Yates' shuffle, one subject at a time.
                other = first + int(uniforms[resample, subject, 1] * (subject - first + 1))
                lifetimes[resample, subject] = lifetimes[resample, other]
                lifetimes[resample, other] = lifetime


def permuted_lifetimes(
    subjects: Subjects, curves: Curves, generator: np.random.Generator, size: int
) -> tuple[Ints, Ints]:
    """Return the lifetimes and the follow-ups, indexed [resample, subject]."""
    uniforms = generator.random((size, len(subjects.times), 2))
    lifetimes, follow_ups = np.empty((2, size, len(subjects.times)), np.int64)
    _impute_and_shuffle(subjects, curves, uniforms, lifetimes, follow_ups)
    return lifetimes, follow_ups
