"""Reading a distribution of times: SciPy's, of either kind, or a fitted lifelines model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from lifelines import BreslowFlemingHarringtonFitter, KaplanMeierFitter, NelsonAalenFitter
from lifelines.fitters import ParametricUnivariateFitter, UnivariateFitter
from lifelines.utils import CensoringType

from .._core.arrays import Floats
from .._core.p_values import ROUNDING

GivenDistribution: TypeAlias = Any  # SciPy's and lifelines' classes share no base
Curve = Callable[[Floats], Floats]

# Many of SciPy's inverses work on 1 - level, and lose their digits or fail below about 1e-8.
_FAR_TAIL = 1e-7
# Times are sought at these multiples of a typical one. Between two, 50 halvings leave 15 digits.
_SCALES = 2.0 ** np.arange(-50, 51)
_N_HALVINGS = 50


@dataclass(frozen=True)
class Distribution:
    """A survival function S, held as its inverse."""

    name: str  # for messages
    inverse: Curve  # the first time at which S is at most each level, or infinity
    latest: float = math.inf  # no finite time is later
    known_until: float = math.inf  # the end of a pilot's curve that still has survivors

    def times_at(self, levels: Floats) -> Floats:
        """Turn uniform levels, of any shape, into times."""
        # At a level of 1, a discrete inverse gives a time before its first atom.
        below_one = np.minimum(levels, np.nextafter(1.0, 0.0))
        with np.errstate(all="ignore"):
            times = self.inverse(below_one.ravel())
        if np.isnan(times).any():
            raise ValueError(f"{self.name} gives NaN for some quantiles. Check its parameters.")
        return times.reshape(levels.shape)


def _bisected(survival: Curve, times: Floats, heights: Floats, levels: Floats) -> Floats:
    """Invert a survival function, given its `heights` at a few rising `times`."""
    places = np.searchsorted(-np.minimum.accumulate(heights), -levels)
    is_reached = places < len(times)
    places = np.minimum(places, len(times) - 1)
    early, late = np.append(0.0, times)[places], times[places]
    for _ in range(_N_HALVINGS):
        middle = (early + late) / 2
        is_past = np.asarray(survival(middle)) <= levels
        early = np.where(is_past, early, middle)
        late = np.where(is_past, middle, late)
    return np.where(is_reached, late, np.inf)


def _in_far_tail(survival: Curve, start: float, levels: Floats) -> Floats:
    """Invert a survival function beyond `start`, and no further out than is needed.

    Some of SciPy's discrete distributions sum every atom up to the time that they are asked about.
    """
    times, heights = [], [math.inf]
    for time in start * _SCALES[_SCALES >= 1]:
        times.append(time)
        heights.append(float(survival(time)))
        if not levels.min() < heights[-1] < heights[-2]:
            break
    return _bisected(survival, np.array(times), np.array(heights[1:]), levels)


def _refuse_negative(name: str, earliest: float) -> None:
    if earliest < 0:
        raise ValueError(
            f"{name} must not give negative times, but it starts at {earliest:g}. Use one that "
            "starts at 0 or later, such as scipy.stats.weibull_min, lognorm or truncnorm."
        )


def _from_scipy(name: str, given: GivenDistribution, survival: Curve, quick: Curve) -> Distribution:
    try:
        support = np.asarray(given.support(), np.float64)
    except TypeError:
        raise TypeError(
            f"{name} needs its parameters, as in scipy.stats.weibull_min(2, scale=30)."
        ) from None
    if support.shape != (2,) or np.isnan(support).any():
        raise ValueError(f"{name} must have one valid value for each of its parameters.")
    _refuse_negative(name, support[0])

    def inverse(levels: Floats) -> Floats:
        times = np.array(quick(np.maximum(levels, _FAR_TAIL)), np.float64)
        # A small hazard ratio sends many subjects this far into the baseline's tail.
        is_far = levels < _FAR_TAIL
        if is_far.any():
            times[is_far] = _in_far_tail(survival, times.max() or 1.0, levels[is_far])
        return times

    return Distribution(name, inverse, latest=float(support[1]))


def _from_steps(name: str, fitter: UnivariateFitter) -> Distribution:
    if not CensoringType.is_right_censoring(fitter):
        raise ValueError(f"{name} must be fitted to right-censored data, or be a parametric model.")
    table = fitter.event_table
    if not table.index[table["observed"] > 0].isin(fitter.timeline).all():
        raise ValueError(
            f"{name} was fitted with a timeline that lacks some of its event times, so its curve "
            "would move those events. Fit it again without timeline=."
        )
    if isinstance(fitter, NelsonAalenFitter):
        curve = np.exp(-fitter.cumulative_hazard_.iloc[:, 0])
    else:
        curve = fitter.survival_function_.iloc[:, 0]
    # A timeline, or the other groups of an ordered fit, can carry a curve past its own data.
    # So can bins, which move the event table's times to their edges.
    last_seen = getattr(fitter, "follow_up_", table.index.max())
    end = float(min(curve.index.max(), table.index.max(), last_seen))
    _refuse_negative(name, table.index.min())
    curve = curve[curve.index <= end]
    times = np.append(curve.index.to_numpy(np.float64), np.inf)
    survival = np.minimum.accumulate(curve.to_numpy(np.float64))

    def inverse(levels: Floats) -> Floats:
        return times[np.searchsorted(-survival, -levels)]

    has_died_out = (survival == 0).any()
    return Distribution(name, inverse, latest=end, known_until=math.inf if has_died_out else end)


def _from_parametric(name: str, fitter: ParametricUnivariateFitter) -> Distribution:
    """lifelines' own `percentile` may look no further than twice the pilot's last time."""
    survival = fitter.survival_function_at_times
    times = np.median(fitter.timeline[fitter.timeline > 0]) * _SCALES
    with np.errstate(all="ignore"):
        heights = np.asarray(survival(times))
    if not (np.diff(heights) <= ROUNDING).all():
        raise ValueError(
            f"{name} is no survival curve: it rises or is NaN at some times, as a spline can. "
            "Fit a simpler model."
        )
    return Distribution(name, partial(_bisected, survival, times, heights))


def _from_lifelines(name: str, fitter: UnivariateFitter) -> Distribution:
    if not hasattr(fitter, "timeline"):
        raise ValueError(f"{name} has not been fitted. Call its fit first.")
    if isinstance(fitter, KaplanMeierFitter | NelsonAalenFitter | BreslowFlemingHarringtonFitter):
        return _from_steps(name, fitter)
    if not isinstance(fitter, ParametricUnivariateFitter):
        raise TypeError(
            f"{name} must be one group's survival curve, not this {type(fitter).__name__}. One "
            "curve of an ordered fit is fitter[label]. A plan cannot have competing risks."
        )
    return _from_parametric(name, fitter)


def read_distribution(name: str, given: GivenDistribution) -> Distribution:
    if isinstance(given, UnivariateFitter):
        return _from_lifelines(name, given)
    if isinstance(given, type):
        raise TypeError(f"{name} is the class {given.__name__}. Give it parameters, or fit it.")
    if hasattr(given, "isf"):
        return _from_scipy(name, given, given.sf, given.isf)
    if hasattr(given, "iccdf"):
        return _from_scipy(name, given, given.ccdf, given.iccdf)
    raise TypeError(
        f"{name} must be a SciPy distribution, such as scipy.stats.expon(scale=30), or a fitted "
        f"univariate lifelines model, not the {type(given).__name__} {given!r:.80}."
    )
