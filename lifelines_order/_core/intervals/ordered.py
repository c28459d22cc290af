"""Limits that borrow from the neighbours in the order, through intervals for blocks of groups.

For l >= g >= m the block [l, m] is the groups between l and m. Then

    lower(g) = max over m of min over l of lower[l, m],

and the upper limit mirrors that. Choosing the best m costs coverage, so blocks with m other than g
use a larger normal point. The method is ours, and docs/methods.md states it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, divide
from ..isotonic.poset import Poset
from ..runtime.threads import map_chunks, slices
from .log_log import Limits, critical_z

# Added to z for each unit of log(blocks to choose from). benchmarks/study/corrections.py chose it.
_PENALTY = 0.25
_CELLS_PER_CHUNK = 40_000  # bounds the memory of a thread, and changes no answer


class Estimates(NamedTuple):
    """Each group's own estimate of a share, indexed [group, time]."""

    value: Floats
    variance: Floats
    weight: Floats  # zero where the group is not followed
    size: Floats  # the subjects behind an estimate of exactly 0 or 1


def block_weights(null_variance: Floats, subjects: Floats, is_known: Flags) -> Floats:
    """Return the reciprocal null variances or, before there are any, the sizes."""
    variance = np.where(null_variance > 0, null_variance, 1 / subjects)
    return divide(np.where(is_known, 1.0, 0.0), variance)


def _block_limit(sums: Floats, z: Floats, alpha: float, sign: int) -> Floats:
    """Return sign x log(-log(limit)) from a block's sums, which is least for the tightest limit."""
    # Each is [time]: the sums over the block of w, w S, w (1 - S), w² var S and the subjects.
    weight, kept, lost, variance, size = sums
    with np.errstate(all="ignore"):
        mean = kept / weight
        hazard = np.log1p(lost / kept)  # -log(mean), without loss of digits near 1
        # By the delta method, log(-log(mean)) has standard error sd(mean) / (mean x hazard).
        limit = sign * np.log(hazard) + z * (np.sqrt(variance) / (weight * mean * hazard))
        limit[..., variance == 0] = np.inf  # as for a group of one: no spread is no certainty
        at_end = np.flatnonzero((kept == 0) | (lost == 0))
        # Clopper and Pearson's limit, on the side that has one.
        exponent = math.log(alpha / 2) / size[at_end]
        exact = np.log(-exponent) if sign > 0 else -np.log(-np.log(-np.expm1(exponent)))
    has_limit = (kept if sign > 0 else lost)[at_end] > 0
    limit[..., at_end] = np.where(has_limit, exact, np.inf)
    return np.asarray(limit)


def _one_side(terms: Floats, reaches: Flags, alpha: float, sign: int) -> Floats:
    """Return the lower limits for sign 1, when ``reaches[l, m]`` says that l >= m.

    `terms` is [group, sum, time]. `far` is the formula's m, and `near` its l.
    """
    is_followed = terms[:, 0] > 0
    n_lenders = np.einsum("gm,mt->gt", reaches * 1.0, is_followed * 1.0)
    own_z = critical_z(alpha)
    z = own_z + _PENALTY * np.log(np.maximum(n_lenders, 1.0))
    best = np.full(is_followed.shape, np.inf)
    for far in range(len(reaches)):
        served = np.flatnonzero(reaches[:, far])
        points = np.where((served == far)[:, None], own_z, z[served])
        worst = np.full(points.shape, -np.inf)
        for near in served:
            is_member = reaches[near, served]
            sums = terms[served[is_member]].sum(axis=0)
            limit = _block_limit(sums, points[is_member], alpha, sign)
            worst[is_member] = np.maximum(worst[is_member], limit)
        best[served] = np.minimum(best[served], worst)

    # Widen until the followed groups are in order. The others only inherit their limits.
    own = np.where(is_followed, best, -np.inf)
    widened = np.array([own[beyond].max(axis=0) for beyond in reaches.T])
    widened[~is_followed] = np.inf
    inherited = np.array([widened[lenders].min(axis=0) for lenders in reaches])
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(-np.exp(sign * inherited))


def ordered_limits(estimates: Estimates, poset: Poset, alpha: float, n_jobs: int | None) -> Limits:
    """Return limits that obey the order at each time."""
    reaches = poset.above | np.eye(poset.size, dtype=np.bool_)
    limits = Limits(np.empty(estimates.value.shape), np.empty(estimates.value.shape))

    def work(times: slice) -> None:
        value, variance, weight, size = (part[:, times] for part in estimates)
        parts = weight, weight * value, weight * (1 - value), weight**2 * variance
        terms = np.stack([*parts, size * (weight > 0)], axis=1)
        limits.lower[:, times] = _one_side(terms, reaches, alpha, 1)
        limits.upper[:, times] = _one_side(terms, reaches.T, alpha, -1)

    chunks = slices(estimates.value.shape[1], _CELLS_PER_CHUNK // poset.size)
    list(map_chunks(work, chunks, n_jobs))
    return limits
