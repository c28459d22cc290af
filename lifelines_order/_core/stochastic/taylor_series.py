"""One group's log survival and deviance as functions of its multiplier, in constant time.

With n at risk, d events and s = n - d survivors at each of the group's events so far,

    g(lam)        = sum log((s + lam) / (n + lam))
    deviance(lam) = 2 sum [n log(1 + lam / n) - s log(1 + lam / s)].

Summing afresh at every time is quadratic. So each group keeps a few Taylor series of g around
recent multipliers, and a new event updates them. The deviance has slope 2 lam g'(lam), so the same
coefficients serve it.

Both sums have the form sum f(s) - f(n) with a smooth f. A long run of events can therefore be
replaced by a few weighted Chebyshev points, which makes a new series cost a logarithm of the
number of events even when the multiplier keeps moving.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import step

_N_TERMS = 24
_RADIUS = 0.25  # of the distance to the nearest singularity; 0.25 ** 24 is below 1e-14
_RECIPROCALS = 1 / np.arange(1, _N_TERMS + 2)
_MOST_SERIES = 32
_MOST_EVENTS_BEHIND = 256

_SHORTEST_RUN = 32
_BRANCHING = 4
_N_POINTS = 16
_ANGLES = np.pi * (np.arange(_N_POINTS) + 0.5) / _N_POINTS
# Chebyshev moments 1.. to weights at the points. Moment 0 is zero: every s comes with an n.
_MOMENTS_TO_WEIGHTS = np.cos(np.outer(np.arange(1, _N_POINTS), _ANGLES)) * 2 / _N_POINTS
_POINTS = np.cos(_ANGLES)


class History(NamedTuple):
    """Each group's own events, end to end, and the summaries of their runs."""

    first_event: Ints
    at_risk: Floats
    events: Floats
    first_run: Ints  # [group, tier]; a tier's runs are _BRANCHING times longer than the last's
    run_middle: Floats
    run_half_width: Floats
    run_weights: Floats


class Series(NamedTuple):
    """The Taylor series, indexed [group, slot]."""

    n_events: Ints
    last_used: Ints
    centre: Floats
    scale: Floats
    log_survival: Floats
    deviance: Floats
    coefficients: Floats


def new_series(n_groups: int) -> Series:
    shape = (n_groups, min(n_groups + 2, _MOST_SERIES))
    return Series(
        np.zeros(shape, np.int64),
        np.zeros(shape, np.int64),
        np.full(shape, np.nan),
        np.ones(shape),
        np.empty(shape),
        np.empty(shape),
        np.empty((*shape, _N_TERMS)),
    )


def _summarise_runs(at_risk: Floats, events: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """Return (middle, half width, weights) of the runs in each tier."""
    low, high = at_risk - events, at_risk
    points = np.column_stack([low, high])
    weights = np.broadcast_to([1.0, -1.0], points.shape)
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


def new_history(at_risk: Floats, events: Floats) -> History:
    own = [np.flatnonzero(row) for row in events]
    own_at_risk = [row[times] for row, times in zip(at_risk, own, strict=True)]
    own_events = [row[times] for row, times in zip(events, own, strict=True)]
    by_group = list(map(_summarise_runs, own_at_risk, own_events))
    first_run = np.zeros((len(own), max(map(len, by_group))), np.int64)
    runs = [(np.empty(0), np.empty(0), np.empty((0, _N_POINTS)))]
    n_runs = 0
    for group, tiers in enumerate(by_group):
        for tier, summary in enumerate(tiers):
            first_run[group, tier] = n_runs
            n_runs += len(summary[0])
            runs.append(summary)
    return History(
        np.cumsum([0, *map(len, own)], dtype=np.int64),
        np.concatenate(own_at_risk),
        np.concatenate(own_events),
        first_run,
        *map(np.concatenate, zip(*runs, strict=True)),
    )


@step
def _add_event(series: Series, group: int, slot: int, n: float, d: float) -> None:
    centre, s = series.centre[group, slot], n - d
    hazard = d / (n + centre)
    log_survival = math.log1p(-hazard) if hazard < 0.5 else math.log((s + centre) / (n + centre))
    series.log_survival[group, slot] += log_survival
    # The module's formula, rearranged so that its two terms do not cancel.
    deviance = d * math.log1p(centre / n)
    if s > 0:
        deviance += s * math.log1p(-centre * d / (n * (s + centre)))
    series.deviance[group, slot] += 2 * deviance
    near = series.scale[group, slot] / (s + centre)
    far = series.scale[group, slot] / (n + centre)
    gap = difference = near * hazard
    for term in range(_N_TERMS):
        series.coefficients[group, slot, term] += difference  # near ** r - far ** r
        gap *= far
        difference = near * difference + gap


@step
def _add_run(series: Series, group: int, slot: int, history: History, run: int) -> None:
    centre, middle = series.centre[group, slot], history.run_middle[run]
    at_middle = middle * math.log1p(centre / middle)
    for index in range(_N_POINTS):
        offset = history.run_half_width[run] * _POINTS[index]
        point, weight = middle + offset, history.run_weights[run, index]
        series.log_survival[group, slot] += weight * math.log1p(offset / (middle + centre))
        series.deviance[group, slot] -= (
            2 * weight * (point * math.log1p(centre / point) - at_middle)
        )
        ratio = series.scale[group, slot] / (point + centre)
        for term in range(_N_TERMS):
            weight *= ratio
            series.coefficients[group, slot, term] += weight


@step
def _catch_up(series: Series, group: int, slot: int, history: History, n_events: int) -> None:
    """Add the events that the series lacks, by the longest runs that are far from a singularity."""
    done = series.n_events[group, slot]
    singularity = max(-series.centre[group, slot], 0.0)
    while done < n_events:
        best_run, best_length = -1, 1
        tier, length = 0, _SHORTEST_RUN
        while done & (length - 1) == 0 and done + length <= n_events:
            run = history.first_run[group, tier] + done // length
            if history.run_half_width[run] > _RADIUS * (history.run_middle[run] - singularity):
                break
            best_run, best_length = run, length
            tier, length = tier + 1, length * _BRANCHING
        if best_run >= 0:
            _add_run(series, group, slot, history, best_run)
        else:
            event = history.first_event[group] + done
            _add_event(series, group, slot, history.at_risk[event], history.events[event])
        done += best_length
    series.n_events[group, slot] = n_events


@step
def evaluate(
    series: Series, history: History, group: int, n_events: int, pole: float, multiplier: float
) -> tuple[float, float, float]:
    """Return g, its slope and the deviance over the first `n_events`; `pole` is their least -s."""
    slot, oldest = -1, 0
    for candidate in range(series.centre.shape[1]):
        distance = series.centre[group, candidate] - pole
        if (
            abs(multiplier - series.centre[group, candidate]) <= _RADIUS * distance
            and distance > 1e-3 * series.scale[group, candidate]
            and n_events - series.n_events[group, candidate] <= _MOST_EVENTS_BEHIND
        ):
            slot = candidate
            break
        if series.last_used[group, candidate] < series.last_used[group, oldest]:
            oldest = candidate
    if slot < 0:
        slot = oldest
        series.centre[group, slot], series.scale[group, slot] = multiplier, multiplier - pole
        series.log_survival[group, slot] = series.deviance[group, slot] = 0.0
        series.n_events[group, slot] = 0
        for term in range(_N_TERMS):
            series.coefficients[group, slot, term] = 0.0
    series.last_used[group, slot] = n_events
    if series.n_events[group, slot] < n_events:
        _catch_up(series, group, slot, history, n_events)

    centre, scale = series.centre[group, slot], series.scale[group, slot]
    closeness = abs(multiplier - centre) / (centre - pole)
    n_terms = 8 if closeness < 0.01 else 15 if closeness < 0.1 else _N_TERMS
    x = (centre - multiplier) / scale
    rise = slope = moment = 0.0
    for term in range(n_terms - 1, -1, -1):
        coefficient = series.coefficients[group, slot, term]
        slope = slope * x + coefficient
        rise = rise * x + coefficient * _RECIPROCALS[term]
        moment = moment * x + coefficient * _RECIPROCALS[term + 1]
    rise *= -x
    deviance = series.deviance[group, slot] + 2 * (centre * rise + scale * x * x * moment)
    return series.log_survival[group, slot] + rise, slope / scale, deviance
