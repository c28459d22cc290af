"""The search for the least size that has a given power."""

import math

import numpy as np
from scipy.stats import hypergeom
from tqdm import tqdm

from .._core.arrays import Floats
from .._core.p_values import ROUNDING
from .._errors import NotApplicableError
from .simulation import Simulation

_MOST_SUBJECTS = 100_000
_FIRST_LOOK = 10  # studies
# At each look, the most chance of a verdict that all the studies would have overturned.
_WRONG_VERDICT = 1e-4


def _try_size(simulation: Simulation, n: int, power: float, progress: tqdm) -> tuple[bool, Floats]:
    """Say whether n has the power, and return the p-values that were needed to tell.

    The studies so far are a random part of them all, so their rejections are hypergeometric. Most
    sizes are so far off that a few dozen studies settle it.
    """
    n_studies = simulation.n_studies
    n_needed = math.ceil(power * n_studies - ROUNDING)
    p_values = np.empty((0, 1))
    while True:
        n_done = min(max(2 * len(p_values), _FIRST_LOOK), n_studies)
        more = simulation.p_values(n, range(len(p_values), n_done), progress)
        p_values = np.vstack([p_values, more])
        n_rejected = int(simulation.rejections(p_values).sum())
        if n_done == n_studies:
            return n_rejected >= n_needed, p_values
        if hypergeom.cdf(n_rejected, n_studies, n_needed, n_done) < _WRONG_VERDICT:
            return False, p_values
        if hypergeom.sf(n_rejected - 1, n_studies, n_needed - 1, n_done) < _WRONG_VERDICT:
            return True, p_values


def least_size(simulation: Simulation, power: float, progress: tqdm) -> tuple[int, Floats]:
    """Return the least n that has the power, and its studies' p-values.

    n is doubled until it is enough, and then bisected. Here it is counted in steps of whole cages.
    """
    step = simulation.plan.size_step
    most = max(_MOST_SUBJECTS // sum(simulation.plan.sizes(step)), 1)
    too_few, enough = 0, 1
    while True:
        has_power, p_values = _try_size(simulation, enough * step, power, progress)
        if has_power:
            break
        if enough == most:
            raise NotApplicableError(
                f"No size up to the limit of {_MOST_SUBJECTS:,} subjects in all has a power of "
                f"{power:g}. There are too few events, or the effect is too small for the "
                f"{simulation.tests[0]!r} test. Follow the subjects for longer, or plan for a "
                "larger effect."
            )
        too_few, enough = enough, min(2 * enough, most)

    # A size has a relative standard error of about 1 / sqrt(n_studies), so half of that is near.
    near = 0.5 / math.sqrt(simulation.n_studies)
    while enough - too_few > max(1, near * enough):
        middle = (too_few + enough) // 2
        has_power, found = _try_size(simulation, middle * step, power, progress)
        if has_power:
            enough, p_values = middle, found
        else:
            too_few = middle
    return enough * step, p_values
