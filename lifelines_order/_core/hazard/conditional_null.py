"""The conditional null of the hazard tests: redraw which groups each time's events fall in.

This null is ours. The statistic is Q of (3.1) in Dykstra, Kochar and Robertson (1991), whose limit
(3.8) needs many events at every time.

The statistic is a sum of independent terms, one per time, and each is drawn the cheapest way that
is accurate. A time with few events has its outcomes listed. A time with very many is
chi-bar-squared. The rest are drawn from the multivariate hypergeometric distribution.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.stats import pearson3

from ..arrays import Floats, Ints
from ..hypergeometric import split_draws
from ..isotonic.level_probabilities import summed_mixture
from ..isotonic.poset import Poset
from ..runtime.jit import kernel
from ..runtime.resampler import Resampler
from ..runtime.threads import map_chunks, slices
from .large_counts import is_asymptotic, skewness_correction
from .mle import deviances

# These weigh time against memory. Changing one changes the draws.
_MOST_OUTCOMES = 500  # of one time
_MOST_LISTED_CELLS = 20_000_000
_CELLS_PER_BATCH = 100_000
# A sum of more listed times is nearly normal, and may be drawn whole.
_MOST_PLAIN_TIMES = 1000


class _Part(NamedTuple):
    """Draws the sum over some of the times."""

    draw: Callable[[np.random.Generator, int], Floats]
    cells: int  # the cost of one resample


class _Outcomes(NamedTuple):
    """Indexed [time, outcome]."""

    values: Floats
    probabilities: Floats


def _list_outcomes(at_risk: Floats, n_events: int, poset: Poset, violation: bool) -> _Outcomes:
    """Return the deviance and the hypergeometric chance of each way to share out `n_events`."""
    size, n_times = at_risk.shape
    choices = np.array(list(combinations_with_replacement(range(size), n_events)))
    splits = (choices[:, :, None] == np.arange(size)).sum(axis=1)  # [outcome, group]
    tables = np.broadcast_to(splits[:, None], (len(splits), n_times, size))
    # ways[c] is n choose c, times hazard ** c so that it cannot overflow.
    count = np.arange(1, n_events + 1)[:, None, None]
    ways = np.ones((n_events + 1, size, n_times))
    factors = np.maximum(at_risk - count + 1, 0) / count * (n_events / at_risk.sum(axis=0))
    probabilities = np.ones((len(splits), n_times))
    with np.errstate(under="ignore"):
        np.cumprod(factors, axis=0, out=ways[1:])
        for group in range(size):
            probabilities *= ways[splits[:, group], group]
        probabilities /= probabilities.sum(axis=0)
    return _Outcomes(deviances(at_risk, tables, poset, violation).T, probabilities.T)


def _cumulants(outcomes: _Outcomes) -> Floats:
    """Return the first four cumulants of the sum over times."""
    with np.errstate(under="ignore"):
        mean = (outcomes.values * outcomes.probabilities).sum(axis=1, keepdims=True)
        centred = outcomes.values - mean
        squares = centred * centred * outcomes.probabilities
        fourth = (squares * centred * centred).sum() - 3 * (squares.sum(axis=1) ** 2).sum()
        return np.array([mean.sum(), squares.sum(), (squares * centred).sum(), fourth])


def _moment_matched(listed: list[_Outcomes]) -> _Part | None:
    """Return one shifted gamma draw for a long sum, unless a few rare terms dominate it."""
    if sum(len(outcomes.values) for outcomes in listed) <= _MOST_PLAIN_TIMES:
        return None
    mean, variance, third, fourth = np.sum([_cumulants(outcomes) for outcomes in listed], axis=0)
    if variance < 1:
        return None
    skewness, kurtosis = third / variance**1.5, fourth / variance**2
    # A gamma's excess kurtosis is 1.5 skewness^2. By Cornish and Fisher's expansion, missing it by
    # 0.02 moves the 1% point by 0.005 standard deviations.
    if abs(skewness) > 0.3 or abs(kurtosis - 1.5 * skewness**2) > 0.02:
        return None

    def draw(generator: np.random.Generator, size: int) -> Floats:
        return pearson3.rvs(skewness, mean, math.sqrt(variance), size=size, random_state=generator)

    return _Part(draw, 1)


@kernel
def _add_listed(values: Floats, cumulative: Floats, uniforms: Floats, totals: Floats) -> None:
    for time in range(len(values)):
        for resample in range(len(totals)):
            # Bisection, written so that it compiles without branches.
            outcome, span = 0, values.shape[1]
            while span > 1:
                half = span // 2
                outcome += half * (cumulative[time, outcome + half - 1] <= uniforms[time, resample])
                span -= half
            totals[resample] += values[time, outcome]


def _from_list(outcomes: _Outcomes) -> _Part:
    values = outcomes.values.copy()
    cumulative = np.cumsum(outcomes.probabilities, axis=1, out=np.empty(values.shape))

    def draw(generator: np.random.Generator, size: int) -> Floats:
        totals = np.zeros(size)
        for times in slices(len(values), _CELLS_PER_BATCH // size):
            uniforms = generator.random((times.stop - times.start, size))
            _add_listed(values[times], cumulative[times], uniforms, totals)
        return totals

    return _Part(draw, len(values) // 8)


def _redrawn(at_risk: Floats, n_events: Floats, poset: Poset, violation: bool) -> _Part:
    counts, drawn = at_risk.astype(np.int64), n_events.astype(np.int64)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        totals = np.zeros(size)
        for times in slices(len(drawn), _CELLS_PER_BATCH // (size * poset.size)):
            tables = split_draws(generator, counts[:, times], drawn[times], size)
            totals += deviances(at_risk[:, times], tables, poset, violation).sum(axis=1)
        return totals

    return _Part(draw, at_risk.size)


def _chi_bar(at_risk: Floats, events: Floats, poset: Poset, resampler: Resampler) -> _Part:
    mixture = summed_mixture(at_risk, poset)
    degrees = np.arange(len(mixture))
    mean = degrees @ mixture
    variance = 2 * mean + (degrees - mean) ** 2 @ mixture
    shift, extra = skewness_correction(at_risk, events, poset, resampler.entropy)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        # Chi-squared on degrees drawn from the mixture, then given the corrected moments.
        limit = generator.gamma(generator.choice(len(mixture), size, p=mixture) / 2, 2.0)
        return np.asarray(mean + shift + (limit - mean) * math.sqrt(1 + extra / variance))

    return _Part(draw, 1)


def conditional_null(
    at_risk: Floats, events: Floats, poset: Poset, violation: bool, resampler: Resampler
) -> Floats:
    """Return draws of the summed deviance over informative times."""
    n_events = events.sum(axis=0)
    remaining = np.ones(len(n_events), np.bool_)
    listed: list[_Outcomes] = []
    for count in range(1, _MOST_OUTCOMES):
        n_outcomes = math.comb(count + poset.size - 1, count)
        if count > 1 and n_outcomes > min(_MOST_OUTCOMES, _MOST_LISTED_CELLS / len(n_events)):
            break
        times = np.flatnonzero(n_events == count)
        remaining[times] = False

        def work(batch: slice, times: Ints = times, count: int = count) -> _Outcomes:
            return _list_outcomes(at_risk[:, times[batch]], count, poset, violation)

        batches = slices(len(times), 4 * _CELLS_PER_BATCH // (n_outcomes * poset.size))
        listed.extend(map_chunks(work, batches, resampler.n_jobs))

    matched = _moment_matched(listed)
    parts = [matched] if matched else [_from_list(outcomes) for outcomes in listed]
    if remaining.any() and poset.is_chain and not violation:
        large = np.flatnonzero(remaining)
        large = large[is_asymptotic(at_risk[:, large], events[:, large])]
        if len(large):
            parts.append(_chi_bar(at_risk[:, large], events[:, large], poset, resampler))
            remaining[large] = False
    if remaining.any():
        parts.append(_redrawn(at_risk[:, remaining], n_events[remaining], poset, violation))

    def draw(generator: np.random.Generator, size: int) -> Floats:
        return np.sum([part.draw(generator, size) for part in parts], axis=0)

    return resampler.run(draw, sum(part.cells for part in parts))
