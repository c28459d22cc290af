"""Maximum likelihood under stochastic order at all times at once, by an interior-point method.

This solver is ours. The likelihood is (2.5) of Dykstra, Kochar and Robertson (1991), with
theta = exp(-a), but under the weaker order. A pair's *force* is its Lagrange multiplier.

With y = -log S and its steps a = -log(1 - hazard), the problem is to minimise the convex sum of
s a - d log(1 - exp(-a)) subject to a >= 0 and y[lesser] >= y[greater]. At the solution

    z = s + (the group's total force from this time on),    z (exp(a) - 1) = d,

and each pair's force is zero wherever its curves are apart. Newton's method follows these
equations with a shrinking slack. Its matrix is banded, so a step is linear in the number of times.
Arrays here are indexed [time, group].
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded
from scipy.special import xlog1py

from ..arrays import Floats, divide
from ..isotonic.poset import Poset
from ..runtime.jit import kernel
from ..runtime.threads import interruptibly

MOST_BAND_CELLS = 400_000_000  # 3.2 GB
_MOST_STEPS = 200  # if they run out the gap shows it, and the fitter warns
# Duality gaps, as shares of the log likelihood: the aim, and the most that counts as converged.
_TARGET_GAP = 1e-14
ACCEPTED_GAP = 1e-8


class _Point(NamedTuple):
    steps: Floats  # a
    apart: Floats  # [time, pair]: y[lesser] - y[greater]
    survivors: Floats  # z
    force: Floats  # [time, pair]


def _later_minus_this(values: Floats) -> Floats:
    return np.diff(values, axis=0, append=0.0)


def _longest_step(values: Floats, changes: Floats) -> float:
    return 1 / max(float((-changes / values).max()), 1e-30)


@kernel
def _factor_laplacian(band: Floats, ground: Floats) -> None:
    """Turn ``band[p, o]``, the link between unknowns p and p + o, into the Cholesky factor.

    The links span twenty orders of magnitude, and LAPACK loses the weak ones when it subtracts on
    the diagonal. Summing each pivot from its links needs no subtraction.
    """
    width = band.shape[1]
    for row in range(len(band)):
        pivot = ground[row]
        for offset in range(1, width):
            pivot += band[row, offset]
        for offset in range(1, width):
            if band[row, offset] > 0:
                share = band[row, offset] / pivot
                ground[row + offset] += share * ground[row]
                for further in range(offset + 1, width):
                    band[row + offset, further - offset] += share * band[row, further]
        band[row, 0] = np.sqrt(pivot)
        for offset in range(1, width):
            band[row, offset] /= -band[row, 0]


class _Problem:
    def __init__(self, at_risk: Floats, events: Floats, poset: Poset) -> None:
        survivors = (at_risk - events).T
        with_lessers = (poset.above | np.eye(poset.size, dtype=np.bool_)).T
        # Once neither a group nor its lessers have survivors, nothing holds its curve up.
        self.active = np.logical_or.accumulate(survivors[::-1] > 0)[::-1] @ with_lessers
        # After a gap in late-entry data the curve could drop for free; choose the least drop.
        is_loose = ~(np.logical_and.accumulate(survivors > 0) @ with_lessers)
        self.survivors = np.where(is_loose, np.maximum(survivors, 1e-7), survivors)
        self.events = np.where(self.active, events.T, 0.0)
        self.greater, self.lesser = np.nonzero(poset.covers)
        self.paired = self.active[:, self.lesser]
        # [pair, group]
        self.incidence = np.eye(poset.size)[self.lesser] - np.eye(poset.size)[self.greater]
        self.eventless = self.active & (self.events == 0)

        # A start strictly inside the order: the more groups above one, the larger its steps.
        pooled = events.sum(axis=0) / at_risk.sum(axis=0)
        steps = np.outer(pooled, 0.75 + poset.above.sum(axis=0) / poset.size)
        apart = np.cumsum(steps, axis=0) @ self.incidence.T
        slack = events.sum() / events.size
        self.start = _Point(steps, apart, (self.events + slack) / np.expm1(steps), slack / apart)

    def residual(self, point: _Point) -> Floats:
        """Return the error in z = s + force, differenced over time."""
        free = (point.survivors - self.survivors) * self.active
        return _later_minus_this(free) - (point.force * self.paired) @ self.incidence

    def slack(self, point: _Point) -> float:
        """Return the mean of the products that are zero at the solution."""
        cells = (point.survivors * np.expm1(point.steps))[self.eventless]
        pairs = (point.force * point.apart)[self.paired]
        return float(cells.sum() + pairs.sum()) / max(cells.size + pairs.size, 1)

    def relative_gap(self, point: _Point) -> tuple[float, float]:
        """Return the duality gap as a share of the log likelihood, and as it is."""
        a, z, d = point.steps, point.survivors, self.events
        event_loss = -d * np.log(-np.expm1(-a))
        # The least of z a + event_loss over a, which is the dual function's term.
        least = xlog1py(z, d / z) + xlog1py(d, z / np.where(d > 0, d, 1.0))
        gap = (z * a + event_loss - least)[self.active].sum()
        gap += (point.force * point.apart)[self.paired].sum()
        gap += abs((self.residual(point) * np.cumsum(a, axis=0)).sum())
        loss = (self.survivors * a + event_loss)[self.active].sum()
        return float(gap / (1 + loss)), float(gap)

    def factor(self, point: _Point) -> Floats:
        """Return the Cholesky factor of Newton's matrix in y, in SciPy's lower banded form."""
        n_times, size = self.active.shape
        # The curvatures that link a group's successive times, and a pair's two groups.
        along = point.survivors / -np.expm1(-point.steps) * self.active
        across = point.force / point.apart * self.paired
        links, ground = np.zeros((n_times, size, size + 1)), (~self.active).astype(np.float64)
        ground[0] += along[0]
        links[:-1, :, size] = along[1:]
        links[:, np.minimum(self.greater, self.lesser), abs(self.greater - self.lesser)] = across
        band = links.reshape(-1, size + 1)
        interruptibly(lambda: _factor_laplacian(band, ground.ravel()), size * band.size > 1e8)
        return band.T

    def direction(self, point: _Point, factor: Floats, cells: Floats, pairs: Floats) -> _Point:
        """Return the Newton step towards z (exp(a) - 1) = cells and force x apart = pairs."""
        growth = np.expm1(point.steps)
        survivors = (cells / growth - point.survivors) * self.active
        force = (pairs / point.apart - point.force) * self.paired
        right = -self.residual(point) - _later_minus_this(survivors) + force @ self.incidence
        change = cho_solve_banded((factor, True), right.ravel(), check_finite=False)
        change = change.reshape(right.shape)
        steps = np.diff(change, axis=0, prepend=0.0) * self.active
        apart = change @ self.incidence.T * self.paired
        survivors -= point.survivors * (1 + 1 / growth) * steps
        return _Point(steps, apart, survivors, force - point.force / point.apart * apart)


def _advance(point: _Point, direction: _Point, share: float) -> _Point:
    """Go at most `share` of the way to where some part of the point would reach zero."""
    length = min(1.0, share * min(map(_longest_step, point, direction)))
    # The linear model of exp(a) is poor far away, so no a may grow by more than 2.
    length = min(length, 2 / max(float(direction.steps.max()), 1e-30))
    return _Point(*(part + length * change for part, change in zip(point, direction, strict=True)))


def stochastic_mle(at_risk: Floats, events: Floats, poset: Poset) -> tuple[Floats, float, float]:
    """Return the hazards, and the duality gap as a share of the log likelihood and as it is."""
    problem = _Problem(at_risk, events, poset)
    best = point = problem.start
    best_gap, n_stalled = (np.inf, np.inf), 0
    for _ in range(_MOST_STEPS):
        gap = problem.relative_gap(point)
        # Once the gap is acceptable, four steps that fail to halve it end the search.
        n_stalled = 0 if gap[0] < best_gap[0] / 2 or best_gap[0] > ACCEPTED_GAP else n_stalled + 1
        if gap < best_gap:
            best, best_gap = point, gap
        if gap[0] < _TARGET_GAP or n_stalled == 4:
            break
        factor = problem.factor(point)
        # Mehrotra's rule: a trial step with no slack shows how much slack to keep.
        trial = problem.direction(point, factor, problem.events, np.zeros_like(point.force))
        slack = problem.slack(point)
        if slack > 0:
            slack *= np.clip(problem.slack(_advance(point, trial, 1.0)) / slack, 0.03, 1.0) ** 3
        cells = problem.events + slack - trial.survivors * trial.steps * problem.eventless
        direction = problem.direction(point, factor, cells, slack - trial.force * trial.apart)
        point = _advance(point, direction, 0.99)

    hazards = -np.expm1(-best.steps)
    # A step that the slack alone holds above zero is no jump.
    hazards[problem.eventless & (best.steps * np.maximum(at_risk.T, 1) < 1e-7)] = 0.0
    return np.where(problem.active, hazards, divide(events, at_risk).T).T, *best_gap
