"""One group's log survival and deviance as functions of its multiplier, in constant time.

With n at risk, d events and s = n - d survivors at each of the group's events so far,

    g(lam)        = sum log((s + lam) / (n + lam))
    deviance(lam) = 2 sum [n log(1 + lam / n) - s log(1 + lam / s)].

In El Barmi (2018), with lam for n_i beta_i, g is the sum in (6), and the deviance is -2 log of the
group's factor in (7) over its value at lam = 0. The quick way to sum them is ours.

Summing afresh at every time is quadratic. So each group keeps a few Taylor series of g around
recent multipliers, and a new event updates them. The deviance has slope 2 lam g'(lam), so the same
coefficients serve it.

Both sums have the form sum f(s) - f(n) with a smooth f. A long run of events can therefore be
replaced by a few weighted Chebyshev points, which makes a new series cost a logarithm of the
number of events even when the multiplier keeps moving.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import inlined, step
from ..runtime.threads import map_chunks

_N_TERMS = 24
_RADIUS = 0.25  # of the distance to the nearest singularity; 0.25 ** 24 is below 1e-14
_RECIPROCALS = 1 / np.arange(1, _N_TERMS + 2)
# These two, and the lengths of the runs, affect only the speed.
_MOST_SERIES = 32  # a group keeps about one for each size of block that it has been in
_MOST_EVENTS_BEHIND = 256  # a series that lacks more is made afresh

_SHORTEST_RUN = 32  # a power of 2, as is the branching: `_catch_up` masks bits
_BRANCHING = 4
# A run's half width is at most _RADIUS of its distance from a singularity, so the error shrinks
# by 4 + sqrt(15) with each point, to below 1e-14.
_N_POINTS = 16
_ANGLES = np.pi * (np.arange(_N_POINTS) + 0.5) / _N_POINTS
# Chebyshev moments 1.. to weights at the points. Moment 0 is zero: every s comes with an n.
_MOMENTS_TO_WEIGHTS = np.cos(np.outer(np.arange(1, _N_POINTS), _ANGLES)) * 2 / _N_POINTS
_POINTS = np.cos(_ANGLES)


# Records, because Numba is slow to compile, and to call, functions that take many arrays.
_RUN = np.dtype([("middle", "f8"), ("half_width", "f8"), ("weights", "f8", _N_POINTS)])
_SERIES = np.dtype(
    [
        ("n_events", "i8"),
        ("last_used", "i8"),
        ("centre", "f8"),  # the lam that it expands around
        ("scale", "f8"),  # the centre's distance from the pole when the series was made
        ("log_survival", "f8"),  # g at the centre
        ("deviance", "f8"),
        ("coefficients", "f8", _N_TERMS),  # of scale g'(lam), in x = (centre - lam) / scale
    ]
)
_EVENT = np.dtype([("at_risk", "f8"), ("count", "f8")])


class History(NamedTuple):
    """Each group's own events, end to end, and the summaries of their runs."""

    events: np.ndarray  # of _EVENT
    runs: np.ndarray  # of _RUN
    # [group, 0] is its first event, and the rest each tier's first run. A tier's runs are
    # _BRANCHING times longer than the last's.
    firsts: Ints


def new_series(n_groups: int) -> np.ndarray:
    """Return room for the Taylor series, indexed [group, slot]."""
    series = np.zeros((n_groups, min(n_groups + 2, _MOST_SERIES)), _SERIES)
    series["centre"], series["scale"] = np.nan, 1.0
    return series


def _summarise_runs(at_risk: Floats, events: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """Return (middle, half width, weights) of the runs in each tier."""
    low, high = at_risk - events, at_risk
    points = np.column_stack([low, high])
    weights = np.broadcast_to([1.0, -1.0], points.shape)  # f(s) - f(n)
    tiers = []
    length = _SHORTEST_RUN
    while n_runs := len(low) // length:
        low, high, points, weights = (
            part[: n_runs * length].reshape(n_runs, -1) for part in (low, high, points, weights)
        )
        low, high = low.min(axis=1), high.max(axis=1)
        middle, half_width = (low + high) / 2, (high - low) / 2
        doubled = 2 * (points - middle[:, None]) / half_width[:, None]
        moments = np.empty((n_runs, _N_POINTS - 1))
        previous, current = weights, weights * doubled / 2
        for degree in range(_N_POINTS - 1):
            moments[:, degree] = current.sum(axis=1)
            previous, current = current, doubled * current - previous
        weights = np.einsum("rm,mp->rp", moments, _MOMENTS_TO_WEIGHTS)
        points = middle[:, None] + half_width[:, None] * _POINTS
        tiers.append((middle, half_width, weights))
        length = _BRANCHING
    return tiers


def _records(dtype: np.dtype, *columns: Sequence[Floats]) -> np.ndarray:
    records = np.empty(sum(map(len, columns[0])), dtype)
    for name, parts in zip(dtype.names or (), columns, strict=True):
        np.concatenate(parts, out=records[name])
    return records


def new_history(at_risk: Floats, events: Floats, n_jobs: int | None) -> History:
    event_times = [np.flatnonzero(row > 0) for row in events]
    n = [row[times] for row, times in zip(at_risk, event_times, strict=True)]
    d = [row[times] for row, times in zip(events, event_times, strict=True)]
    n_jobs = n_jobs if events.size > 200_000 else 1
    by_group = list(
        map_chunks(lambda g: _summarise_runs(n[g], d[g]), range(len(event_times)), n_jobs)
    )
    firsts = np.zeros((len(event_times), 1 + max(map(len, by_group))), np.int64)
    firsts[1:, 0] = np.cumsum(list(map(len, event_times)))[:-1]
    runs = [(np.empty(0), np.empty(0), np.empty((0, _N_POINTS)))]
    n_runs = 0
    for group, tiers in enumerate(by_group):
        for tier, summary in enumerate(tiers, start=1):
            firsts[group, tier] = n_runs
            n_runs += len(summary[0])
            runs.append(summary)
    return History(_records(_EVENT, n, d), _records(_RUN, *zip(*runs, strict=True)), firsts)


def empty_history(n_groups: int, n_times: int) -> History:
    """Return room for each group's events, with no summaries of runs."""
    firsts = np.arange(n_groups)[:, None] * n_times
    return History(np.zeros(n_groups * n_times, _EVENT), np.zeros(0, _RUN), firsts)


@step
def _add_event(series: np.record, n: float, d: float) -> None:
    centre, s, coefficients = series.centre, n - d, series.coefficients
    hazard = d / (n + centre)  # one minus (5)
    series.log_survival += (
        math.log1p(-hazard) if hazard < 0.5 else math.log((s + centre) / (n + centre))
    )
    # The module's formula, rearranged so that its two terms do not cancel.
    deviance = d * math.log1p(centre / n)
    if s > 0:
        deviance += s * math.log1p(-centre * d / (n * (s + centre)))
    series.deviance += 2 * deviance
    near, far = series.scale / (s + centre), series.scale / (n + centre)
    gap = difference = near * hazard
    for term in range(_N_TERMS):
        coefficients[term] += difference  # near ** r - far ** r
        gap *= far
        difference = near * difference + gap


@step
def _add_run(series: np.record, run: np.record) -> None:
    centre, middle, coefficients = series.centre, run.middle, series.coefficients
    at_middle = middle * math.log1p(centre / middle)
    for index in range(_N_POINTS):
        offset = run.half_width * _POINTS[index]
        point, weight = middle + offset, run.weights[index]
        series.log_survival += weight * math.log1p(offset / (middle + centre))
        series.deviance -= 2 * weight * (point * math.log1p(centre / point) - at_middle)
        ratio = series.scale / (point + centre)
        for term in range(_N_TERMS):
            weight *= ratio
            coefficients[term] += weight


@inlined
def _catch_up(series: np.record, history: History, group: int, n_events: int) -> None:
    """Add the events that the series lacks, by the longest runs that are far from a singularity."""
    singularity, n_tiers = max(-series.centre, 0.0), history.firsts.shape[1]
    while series.n_events < n_events:
        done, best_run, best_length = series.n_events, -1, 1
        tier, length = 1, _SHORTEST_RUN
        while tier < n_tiers and done & (length - 1) == 0 and done + length <= n_events:
            number = history.firsts[group, tier] + done // length
            run = history.runs[number]
            if run.half_width > _RADIUS * (run.middle - singularity):
                break
            best_run, best_length = number, length
            tier, length = tier + 1, length * _BRANCHING
        if best_run >= 0:
            _add_run(series, history.runs[best_run])
        else:
            event = history.events[history.firsts[group, 0] + done]
            _add_event(series, event.at_risk, event.count)
        series.n_events += best_length


@step
def evaluate(
    slots: np.ndarray, history: History, group: int, n_events: int, pole: float, multiplier: float
) -> tuple[float, float, float]:
    """Return g, its slope and the deviance over the first `n_events`; `pole` is their least -s."""
    series, is_near = slots[group, 0], False
    for slot in range(slots.shape[1]):
        candidate = slots[group, slot]
        distance = candidate.centre - pole
        is_near = (
            (abs(multiplier - candidate.centre) <= _RADIUS * distance)
            & (distance > 1e-3 * candidate.scale)
            & (n_events - candidate.n_events <= _MOST_EVENTS_BEHIND)
        )
        if is_near or candidate.last_used < series.last_used:
            series = candidate
        if is_near:
            break
    coefficients = series.coefficients
    if not is_near:
        series.centre, series.scale, series.n_events = multiplier, multiplier - pole, 0
        series.log_survival = series.deviance = 0.0
        for term in range(_N_TERMS):
            coefficients[term] = 0.0
    series.last_used = n_events
    _catch_up(series, history, group, n_events)

    centre, scale = series.centre, series.scale
    closeness = abs(multiplier - centre) / (centre - pole)
    # Enough terms that closeness ** term is below 1e-14.
    term = 8 if closeness < 0.01 else 15 if closeness < 0.1 else _N_TERMS
    x = (centre - multiplier) / scale
    # Horner's rule for g', and for the integrals of g' and of (lam - centre) g' from the centre.
    rise = slope = moment = 0.0
    while term > 0:
        term -= 1
        coefficient = coefficients[term]
        slope = slope * x + coefficient
        rise = rise * x + coefficient * _RECIPROCALS[term]
        moment = moment * x + coefficient * _RECIPROCALS[term + 1]
    rise *= -x
    deviance = series.deviance + 2 * (centre * rise + scale * x * x * moment)
    return series.log_survival + rise, slope / scale, deviance
