"""By how much clusters or sampling weights inflate a variance. The rule is ours."""

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats
from .log_log import critical_z

# Student's quantile overflows as the degrees of freedom near 0. Here it is already about 1e12, so
# the limits are 0 and 1.
_FEWEST_DEGREES = 0.1


def kish_size(weights: Floats, counts: Floats) -> float:
    """Return (sum of w)² / (sum of w²): as many equal weights would give as precise a mean.

    Each weight stands in the sums as often as its count says.
    """
    if not counts.any():
        return 0.0
    shares = weights / weights.max()  # squares of the weights themselves could underflow
    return float((counts @ shares) ** 2 / (counts @ shares**2))


def inflation(robust: Floats, plain: Floats, n_units: float, alpha: float) -> Floats:
    """Return max(1, V / G x (v + 1) / v x (t(v) / z)²), where v is `n_units` less one.

    V is the `robust` variance and G the `plain` one, and 0 / 0 is 1. The second factor removes the
    jackknife's bias for a mean, and the third turns a normal interval into Student's. The floor
    keeps a few units that happen to agree from narrowing the interval.
    """
    degrees = max(n_units - 1, _FEWEST_DEGREES)
    student = stdtrit(degrees, 1 - alpha / 2) / critical_z(alpha)
    ratio = np.divide(robust, plain, out=np.ones(np.shape(plain)), where=plain > 0)
    return np.asarray(np.maximum(ratio * (degrees + 1) / degrees * student**2, 1.0))
