"""Each group's unrestricted curve and area, with their variances."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import competing_risks, curves
from .arrays import Floats, divide


class AllCauses(NamedTuple):
    times: Floats
    at_risk: Floats
    events: Floats
    competing: Floats


@dataclass(frozen=True)
class UnrestrictedCurves:
    """Kaplan-Meier curves or, on Gray's risk sets, one minus the Aalen-Johansen incidences."""

    times: Floats
    at_risk: Floats
    events: Floats
    all_causes: AllCauses | None

    @cached_property
    def survival(self) -> Floats:
        return curves.snap_to_round_levels(curves.kaplan_meier(self.at_risk, self.events))

    @property
    def hazards(self) -> Floats:
        return divide(self.events, self.at_risk)

    @cached_property
    def greenwood(self) -> Floats:
        return curves.greenwood(self.at_risk, self.hazards)

    @cached_property
    def null_variance(self) -> Floats:
        return curves.null_variance(self.at_risk, self.events)

    @cached_property
    def variance(self) -> Floats:
        """Greenwood's variance, or Aalen's if there are competing events."""
        if self.all_causes is None:
            return self.survival**2 * self.greenwood
        times, *counts = self.all_causes
        return competing_risks.aalen_variance(*counts)[:, np.searchsorted(times, self.times)]

    @cached_property
    def subjects(self) -> Floats:
        """The fewest subjects that each curve has rested on, counting those who failed."""
        before = curves.with_start(self.survival, 1.0)[:, :-1]
        sizes = divide(self.at_risk, before)
        return np.minimum.accumulate(np.where(sizes > 0, sizes, np.inf), axis=1)

    def area(self, end: float) -> Floats:
        return curves.area_under(self.survival, self.times, end)

    def greenwood_area_variance(self, end: float) -> Floats:
        return curves.area_variance(self.survival, self.greenwood, self.times, end)

    def area_variance(self, end: float) -> Floats:
        if self.all_causes is None:
            return self.greenwood_area_variance(end)
        times, at_risk, events, competing = self.all_causes
        widths = curves.step_widths(times, end)
        return competing_risks.time_lost_variance(at_risk, events, competing, widths)
