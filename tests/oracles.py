"""Slow, plain answers written from the definitions. They share no code with the package."""

import warnings

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy


def solve(objective, constraints):
    problem = cp.Problem(objective, constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    assert problem.status in ("optimal", "optimal_inaccurate")
    return problem.value


def index_pairs(order):
    return [(order.labels.index(a), order.labels.index(b)) for a, b in order.pairs]


def inherited_pairs(order, present):
    """Return the ranked pairs among some groups, by their places in `present`."""
    pairs = set(index_pairs(order))
    for _ in order.labels:
        pairs |= {(a, d) for a, b in pairs for c, d in pairs if b == c}
    return [(present.index(a), present.index(b)) for a, b in pairs if {a, b} <= {*present}]


def counts(data, labels):
    """Return the event times, and the numbers at risk and of events as [group, time]."""
    T, groups, E = (np.asarray(column) for column in data[:3])
    entry = np.zeros(len(T)) if data.entry is None else data.entry
    times = np.unique(T[E == 1])
    member = np.array([groups == label for label in labels], float)
    at_risk = (T[:, None] >= times) & ((entry[:, None] < times) | (entry[:, None] == 0))
    return times, member @ at_risk, member @ ((T[:, None] == times) & (E[:, None] == 1))


def free_log_likelihood(n, d):
    hazard = d / np.maximum(n, 1)
    return (xlogy(d, hazard) + xlogy(n - d, 1 - hazard)).sum()


def most_likely(n, d, constrain):
    """Maximise the likelihood over x = log(1 - hazard); return its value and x."""
    x = cp.Variable(n.shape)
    rows, columns = np.nonzero(d)
    value = cp.sum(cp.multiply(n - d, x)) + d[rows, columns] @ cp.log(1 - cp.exp(x[rows, columns]))
    return solve(cp.Maximize(value), [x <= 0, x >= -25, *constrain(x)]), x.value


def local_fit(n, d, pairs):
    """Return the deviance and the survival when the pairs are ordered at the last time."""
    value, x = most_likely(n, d, lambda x: [cp.sum(x[a]) >= cp.sum(x[b]) for a, b in pairs])
    return 2 * (free_log_likelihood(n, d) - value), np.exp(x.sum(axis=1))


def all_equal(size):
    return [(group, (group + 1) % size) for group in range(size)]


def _block(n, d):
    """Return the common log survival and the deviance of one block, by direct sums."""
    floors = -(n - d).min(axis=1)
    own = [(at_risk[events > 0], events[events > 0]) for at_risk, events in zip(n, d, strict=True)]

    def g(group, lam):
        at_risk, events = own[group]
        return np.log1p(-events / (at_risk + lam)).sum()

    def multiplier(group, mu):
        lowest = floors[group] + 1e-13 * (1 + abs(floors[group]))
        if g(group, lowest) >= mu:
            return lowest
        return brentq(lambda lam: g(group, lam) - mu, lowest, 1e16, xtol=1e-13, maxiter=500)

    groups = range(len(n))
    free = [g(group, 0.0) for group in groups]
    if max(free) - min(free) < 1e-14:
        return free[0], 0.0
    low, high = min(free) - 1e-9, min(max(free) + 1e-9, -1e-10)
    mu = brentq(lambda mu: sum(multiplier(i, mu) for i in groups), low, high, xtol=1e-15)
    deviance = 0.0
    for group in groups:
        lam, (at_risk, events) = multiplier(group, mu), own[group]
        survivors = at_risk - events
        terms = at_risk * np.log1p(lam / at_risk) - survivors * np.log1p(lam / survivors)
        deviance += 2 * terms.sum() + 2 * lam * (mu - g(group, lam))
    return mu, deviance


def direct_local(n, d):
    """Return D0, D1 and the ordered survival for a chain in which every group has a survivor."""
    blocks = []
    for group in range(len(n)):
        start, fit = group, _block(n[[group]], d[[group]])
        while blocks and blocks[-1][2][0] < fit[0]:
            start = blocks.pop()[0]
            fit = _block(n[start : group + 1], d[start : group + 1])
        blocks.append((start, group + 1, fit))
    log_survival = [fit[0] for start, stop, fit in blocks for _ in range(start, stop)]
    return _block(n, d)[1], sum(fit[1] for *_, fit in blocks), np.exp(log_survival)


def rising_fit(values, weights):
    blocks = []
    for value, weight in zip(values, weights, strict=True):
        count = 1
        while blocks and blocks[-1][0] >= value:
            other, other_weight, other_count = blocks.pop()
            value = (value * weight + other * other_weight) / (weight + other_weight)
            weight, count = weight + other_weight, count + other_count
        blocks.append((value, weight, count))
    return np.repeat([block[0] for block in blocks], [block[2] for block in blocks])


def is_coupled(points, greater, lesser):
    """Say whether the lesser masses can be moved upward onto the greater ones."""
    allowed = (points[:, None] >= points).all(axis=2)
    plan = cp.Variable(allowed.shape, nonneg=True)
    fits = [cp.sum(plan, axis=1) <= greater, cp.sum(plan, axis=0) <= lesser]
    return solve(cp.Maximize(cp.sum(cp.multiply(allowed, plan))), fits) > lesser.sum() - 1e-7
