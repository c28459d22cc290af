"""Kernel estimates of the hazard, in time and memory proportional to the number of times."""

import numpy as np

from ..arrays import Floats
from ..curves import with_start


def smoothed_hazards(
    event_times: Floats, hazards: Floats, times: Floats, bandwidth: float, start: float
) -> Floats:
    """Return the sums of the discrete hazards under Epanechnikov's kernel, as [group, time].

    The kernel is quadratic, so running sums of three moments give any window's sum. The moments are
    taken within blocks one bandwidth long, since about one origin they would cancel too much.
    """
    blocks, offsets = np.divmod((event_times - start) / bandwidth, 1.0)
    centres = (times - start) / bandwidth
    own_blocks = np.floor(centres)
    # A window runs from within the block before its centre's to within the block after.
    bounds = centres - 1, own_blocks, own_blocks + 1, centres + 1
    edges = np.searchsorted(blocks + offsets, bounds)
    leads = centres - own_blocks + np.array([[1.0], [0.0], [-1.0]])  # past each block's start

    sums = np.zeros((len(hazards), len(times)))
    for power, factors in enumerate((1 - leads**2, 2 * leads, -1.0)):
        for total, running in zip(sums, np.cumsum(hazards * offsets**power, axis=1), strict=True):
            total += (factors * np.diff(with_start(running, 0.0)[edges], axis=0)).sum(axis=0)
    reach = np.clip(centres, 0.0, 1.0)
    mass_after_start = 0.5 + 0.75 * reach - 0.25 * reach**3
    return np.maximum(0.75 * sums / (bandwidth * mass_after_start), 0.0)
