"""Risk sets for intervals that subjects enter or leave part way through."""

import numpy as np

from .arrays import Floats, Ints
from .curves import survival_of, with_start


def exposed_counts(at_risk: Floats, events: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Merge the times from each start to the next into one, and return (at risk, events).

    A survivor who was followed for only part of the interval counts as the odds of an event in
    that part over the odds in the whole, both from the pooled hazard. Under equal hazards every
    group's expected share of events is then the same, however it is censored.
    """
    merged_events = np.add.reduceat(events, starts, axis=1)
    merged_at_risk = merged_events.copy()
    for interval, times in enumerate(np.split(np.arange(events.shape[1]), starts[1:])):
        n, d = at_risk[:, times], events[:, times]
        hazard = d.sum(axis=0) / n.sum(axis=0)
        if hazard.max() == 1:  # no survivors to count past this point
            n, d, hazard = (part[..., : hazard.argmax()] for part in (n, d, hazard))
            if not len(hazard):
                continue
        to_end = with_start(survival_of(hazard[::-1]), 1.0)[::-1]
        surplus = (d - n * hazard) @ to_end[1:]
        merged_at_risk[:, interval] = (d.sum(axis=1) - surplus) / (1 - to_end[0])
    return np.maximum(np.rint(merged_at_risk), merged_events), merged_events
