"""Limits of the area under one curve, from a product of independent beta factors.

Fay, Brittain and Proschan (Biostatistics, 2013) take a survival to be such a product, with one
factor for each event time. Its use for an area is ours, and so is the half subject that is added in
the way least favourable to each limit. docs/methods.md states the rule.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from ..arrays import Floats, divide
from ..curves import area_variance, product_limit, step_widths, with_start

_HALF_SUBJECT = 0.5
# With both shapes above this a beta's skewness is under 2e-5, and SciPy's inverse loses digits.
_NORMAL_SHAPE = 1e10


class Steps(NamedTuple):
    """One curve, by rising event time. Counts may be fractions."""

    times: Floats
    at_risk: Floats  # n
    hazards: Floats  # d / n


class Openings(NamedTuple):
    """The times c just after which the half subject may die: the start, then the censorings."""

    times: Floats
    at_risk: Floats  # n(c+)


class _Factors(NamedTuple):
    """At each time, the curve is multiplied by a Beta(survivors, deaths) variable."""

    times: Floats
    survivors: Floats
    deaths: Floats


def _beta_quantile(mean: float, variance: float, level: float) -> float:
    """Return the quantile of the beta distribution that has these moments."""
    if variance <= 0 or not 0 < mean < 1:
        return mean
    size = mean * (1 - mean) / variance - 1
    if size <= 0:  # no share varies more than one that is always 0 or 1
        return float(level > 1 - mean)
    if min(mean, 1 - mean) * size > _NORMAL_SHAPE:
        return float(mean + ndtri(level) * np.sqrt(variance))
    return float(betaincinv(mean * size, (1 - mean) * size, level))


def _lost_share(factors: _Factors, start: float, end: float, level: float) -> float:
    """Return a quantile of the share of the span that lies above the random curve."""
    times, survivors, deaths = factors
    times = (times - start) / (end - start)
    total = survivors + deaths
    with np.errstate(divide="ignore"):
        log_mean = np.cumsum(np.log1p(-divide(deaths, total)))
    # Beta(a, b) has E[B²] / E[B]² = 1 + b / (a (a + b + 1)), and independent factors multiply.
    excess = np.expm1(np.cumsum(np.log1p(divide(deaths, survivors * (total + 1)))))
    # Cov(S(s), S(t)) = E S(s) E S(t) excess(s) for s <= t, which is the form of Greenwood's.
    variance = area_variance(np.exp(log_mean), excess, times, 1.0)
    mean = -np.expm1(log_mean) @ step_widths(times, 1.0)
    return _beta_quantile(float(mean), float(variance), level)


def _least_favourable(steps: Steps, openings: Openings, end: float) -> int:
    """Return the opening with the largest (area of the curve from c to the end) / (n(c+) + 1)."""
    edges = np.concatenate([openings.times[:1], steps.times, [end]])
    heights = with_start(product_limit(steps.hazards), 1.0)
    area_left = np.append(np.cumsum((heights * np.diff(edges))[::-1])[::-1], 0.0)
    after = np.searchsorted(steps.times, openings.times, "right")
    areas = area_left[after + 1] + heights[after] * (edges[after + 1] - openings.times)
    return int(np.argmax(areas / (openings.at_risk + 1)))


def area_limits(steps: Steps, openings: Openings, end: float, alpha: float) -> tuple[float, float]:
    """Return the limits of the area up to `end`, under a curve that is 1 before the start."""
    start = float(openings.times[0])
    if end <= start:
        return end, end
    steps = Steps(*(part[: np.searchsorted(steps.times, end)] for part in steps))
    openings = Openings(*(part[: np.searchsorted(openings.times, end)] for part in openings))
    deaths = steps.at_risk * steps.hazards
    survivors = steps.at_risk - deaths

    # For the upper limit the half subject outlives the end.
    outlives = _Factors(steps.times, survivors + _HALF_SUBJECT, deaths)

    # For the lower limit it survives the event times up to c, and then dies.
    worst = _least_favourable(steps, openings, end)
    place = int(np.searchsorted(steps.times, openings.times[worst], "right"))
    survivors[:place] += _HALF_SUBJECT
    # A drop that the order forces while nobody is at risk could be of any size.
    deaths = np.where((steps.at_risk == 0) & (steps.hazards > 0), _HALF_SUBJECT, deaths)
    dies = _Factors(
        np.insert(steps.times, place, openings.times[worst]),
        np.insert(survivors, place, openings.at_risk[worst]),
        np.insert(deaths, place, _HALF_SUBJECT),
    )
    lower = end - (end - start) * _lost_share(dies, start, end, 1 - alpha / 2)
    upper = end - (end - start) * _lost_share(outlives, start, end, alpha / 2)
    return lower, upper
