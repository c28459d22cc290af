"""Kernel estimates of the hazard rate, in time and memory proportional to the number of times.

The kernel is Epanechnikov's, as in lifelines. The treatment of intervals is our own.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval

from ..arrays import Floats
from ..curves import with_start

# Both hold for u between -1 and 1, the distance from a point in bandwidths.
_KERNEL = Polynomial([0.75, 0.0, -0.75])
_KERNEL_MASS = _KERNEL.integ(lbnd=-1)


def _window_sums(points: Floats, masses: Floats, centres: Floats, shape: Polynomial) -> Floats:
    """Return the sums of mass * shape(centre - point) over the points within 1 of each centre.

    `points` is [point] and rising, `masses` is [group, point], and the result [group, centre].
    By Taylor's formula, running sums of a few moments give any window's sum. The moments are taken
    within blocks of length 1, since about one origin they would cancel too much.
    """
    offsets = points % 1.0
    blocks = np.floor(centres)
    # A window runs from within the block before its centre's to within the block after.
    edges = np.searchsorted(points, (centres - 1, blocks, blocks + 1, centres + 1))
    leads = centres - blocks + np.array([[1.0], [0.0], [-1.0]])  # past each block's start

    sums = np.zeros((len(masses), len(centres)))
    for power in range(shape.degree() + 1):
        taylor_term = shape.deriv(power) * (-1) ** power / math.factorial(power)
        factors, powers = polyval(leads, taylor_term.coef), offsets**power
        for total, own in zip(sums, masses, strict=True):
            running = with_start(np.cumsum(own * powers), 0.0)
            total += np.einsum("bc,bc->c", factors, np.diff(running.take(edges), axis=0))
    return sums


def _interval_sums(starts: Floats, ends: Floats, hazards: Floats, centres: Floats) -> Floats:
    """Integrate the kernel over rates that spread -log(1 - h) evenly from each start to its end."""
    rates = -np.log1p(-np.where(hazards < 1, hazards, 0.0)) / (ends - starts)
    # As a step function, the rate is a sum of jumps. Each adds the kernel's mass on its right.
    points = np.maximum.accumulate(np.column_stack([starts, ends]).ravel())
    jumps = np.stack([rates, -rates], axis=-1).reshape(len(rates), -1)
    levels = np.stack([rates, 0 * rates], axis=-1).reshape(len(rates), -1)
    before_window = with_start(levels, 0.0)[:, np.searchsorted(points, centres - 1)]
    return np.asarray(before_window + _window_sums(points, jumps, centres, _KERNEL_MASS))


def smoothed_hazards(
    intervals: Floats, hazards: Floats, times: Floats, bandwidth: float, start: float
) -> Floats:
    """Return the rates at these times, as [group, time], for the kernel cut at `start`.

    `hazards` is [group, event time], and `intervals` is [(from, to), event time]. An interval of no
    length is a point of mass h. One in which h is 1 has no rate, and is left out.
    """
    starts, ends = (intervals - start) / bandwidth
    centres = (times - start) / bandwidth
    is_point = starts >= ends
    sums = _window_sums(ends[is_point], hazards[:, is_point], centres, _KERNEL)
    if not is_point.all():
        sums += _interval_sums(starts[~is_point], ends[~is_point], hazards[:, ~is_point], centres)
    mass_after_start = _KERNEL_MASS(np.clip(centres, 0.0, 1.0))
    return np.asarray(np.maximum(sums / (bandwidth * mass_after_start), 0.0))
