"""A pair of Kaplan-Meier quantiles and their covariance.

The covariance is (2.2) of C. G. Park over n_i, with `levels` for his p_1 and p_2. Censoring is our
addition: without it Greenwood's sum at the p-quantile is p / (n (1 - p)), which gives his formula.
`discount` and `lattice_variance` are ours too.

Counts are one group's, by [time]. `places` has the two quantiles' indices in `times`.
"""

import numpy as np
from scipy.special import ndtri

from .arrays import Floats, Ints, divide
from .curves import greenwood, product_limit, with_start


def default_bandwidth(width: float, levels: tuple[float, float], n_events: float) -> float:
    """Return Silverman's rule, with the normal deviation that this range implies."""
    return float(0.9 * width / (ndtri(levels[1]) - ndtri(levels[0])) * n_events**-0.2)


def quantile_covariance(
    times: Floats,
    at_risk: Floats,
    events: Floats,
    places: Ints,
    levels: tuple[float, float],
    bandwidth: float,
    discount: bool,
) -> Floats:
    """Return (1 - p)(1 - q) G(lower) / (f(lower) f(upper)) for p <= q, as a 2 by 2 matrix.

    G is Greenwood's sum and f a Gaussian kernel estimate from the Kaplan-Meier jumps. A quantile
    always falls on an event, which inflates f there; `discount` gives that event half its
    weight, as if it lay on the edge.
    """
    hazards = divide(events, at_risk)
    before = with_start(product_limit(hazards), 1.0)[:-1]
    with np.errstate(under="ignore"):
        kernel = np.exp(-0.5 * ((times[places, None] - times) / bandwidth) ** 2)  # [2, time]
        nearby = (kernel * (before * hazards)).sum(axis=1)
    if discount:
        nearby -= np.minimum(events[places], 1) * before[places] / at_risk[places] / 2
    remaining = 1 - np.array(levels)
    sums = greenwood(at_risk, hazards)[places]
    last = places[1]
    if hazards[last] == 1:  # the group dies out here, so count the step only down to 1 - q
        sums[1] += (before[last] / remaining[1] - 1) / at_risk[last]
    scale = remaining * bandwidth * np.sqrt(2 * np.pi) / nearby  # (1 - p) / f
    return np.asarray(np.outer(scale, scale) * np.minimum.outer(sums, sums))


def lattice_variance(times: Floats, events: Floats, places: Ints) -> Floats:
    """Return the variance of a tied quantile that is as likely to land on the next event time.

    On coarse times that stays true however large the sample. It is zero for an untied quantile.
    """
    event_times = times[events > 0]
    gaps = np.diff(event_times, prepend=event_times[0], append=event_times[-1])
    at = np.searchsorted(event_times, times[places])
    # A fair choice between two points has a quarter of their squared gap for its variance.
    return np.where(events[places] > 1, np.maximum(gaps[at], gaps[at + 1]) ** 2 / 4, 0.0)
