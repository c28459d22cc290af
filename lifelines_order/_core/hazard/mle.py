"""The likelihood of ordered hazards, one time at a time.

Dykstra, Kochar and Robertson (1991), Sections 2 and 3. We keep their n_ij and d_ij, but their
theta_ij is the chance of surviving time j: a hazard here is 1 - theta. Their order (2.6) is a
chain; any order will do here. The deviance of a violation is ours.
"""

import math

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..isotonic.engine import Solver, Squares, isotonic, least_squares
from ..isotonic.poset import Poset
from ..runtime.jit import kernel, step


def ordered_hazards(at_risk: Floats, events: Floats, poset: Poset) -> Floats:
    """Return the isotonic regression of d / n with weights n; greater groups have less hazard."""
    # 1 - theta*, which maximises (2.5) under (2.6); d / n is one minus (2.7). The engine puts
    # greater groups higher, hence the two minus signs.
    return -least_squares(-events.T, at_risk.T, poset.solver())[0].T


@step
def binomial_deviance(events: float, survivors: float, hazard: float, baseline: float) -> float:
    """Return twice the log likelihood ratio of one hazard to another: a term of Q in (3.1)."""
    gain = 0.0
    if events > 0:
        gain += events * math.log1p((hazard - baseline) / baseline)
    if survivors > 0:
        gain += survivors * math.log1p((baseline - hazard) / (1 - baseline))
    return 2 * gain


@kernel
def _deviances(
    at_risk: Floats, events: Floats, violation: bool, solver: Solver, scratch: Floats, out: Floats
) -> None:
    # at_risk [time, group]; events [table, time, group]; out [table, time].
    totals, fit = scratch[0], scratch[1]  # [group]; `fit` is minus the ordered hazards
    for table in range(len(events)):
        for time in range(len(at_risk)):
            pooled_events = pooled_at_risk = 0.0
            is_possible = True
            for group in range(len(fit)):
                totals[group] = -events[table, time, group]
                pooled_events += events[table, time, group]
                pooled_at_risk += at_risk[time, group]
                is_possible &= events[table, time, group] <= at_risk[time, group]
            deviance = 0.0
            if is_possible:  # a listed outcome can have more events than subjects, with chance 0
                isotonic(Squares(totals, at_risk[time]), solver, fit)
                for group in range(len(fit)):
                    n, d = at_risk[time, group], events[table, time, group]
                    if violation:
                        deviance += binomial_deviance(d, n - d, d / n, -fit[group])
                    else:
                        pooled = pooled_events / pooled_at_risk  # one minus (2.9)
                        deviance += binomial_deviance(d, n - d, -fit[group], pooled)
            out[table, time] = max(deviance, 0.0)


def deviances(at_risk: Floats, events: Floats | Ints, poset: Poset, violation: bool) -> Floats:
    """Return each time's deviance, for tables of events given as [table, time, group].

    It compares ordered with equal hazards or, for a `violation`, free with ordered hazards. The
    result is [table, time], and without `violation` a row's sum is Q of (3.1).
    """
    out = np.empty(events.shape[:2])
    events = np.array(events, np.float64, order="C")
    _deviances(at_risk.T.copy(), events, violation, poset.solver(), np.empty((2, poset.size)), out)
    return out


def is_informative(at_risk: Floats, events: Floats) -> Flags:
    """Flag the times that have a survivor, an event and two groups at risk."""
    pooled = events.sum(axis=-2)
    return (pooled > 0) & (pooled < at_risk.sum(axis=-2)) & ((at_risk > 0).sum(axis=-2) > 1)
