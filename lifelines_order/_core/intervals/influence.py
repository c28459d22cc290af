"""The infinitesimal jackknife variance of one group's curves and areas.

A cluster's influence is the derivative of the estimate when the weights of its rows are multiplied
by 1 + e, at e = 0. The variance is the sum of the squared influences, as in R's
``survfit(robust=TRUE)``. Each influence is built from sums of the form

    U(t) = sum over the cluster's rows i and the times s <= t of w_i g(s) (dN_i(s) - Y_i(s) h(s)),

where dN_i flags the row's event, Y_i flags that it is at risk, and h = d / n. The running sums that
avoid a matrix of clusters by times are ours.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, divide
from ..curves import kaplan_meier, with_start


class PlacedRows(NamedTuple):
    """A group's rows. Each is at risk at the event times numbered `entered` + 1 to `left`."""

    entered: Ints
    left: Ints
    has_event: Flags  # of any cause, at time number `left`
    is_competing: Flags
    weights: Floats
    clusters: Ints | None  # numbered from 0; None if each row is its own


class _Sum(NamedTuple):
    """One kind of U. Between a cluster's entries and exits, U(t) = level - at risk x drift(t)."""

    jumps: Floats  # g at each row's event, and 0 for a censored row: [row]
    drift: Floats  # the running sum of g h, from a first 0: [time + 1]


class _Changes(NamedTuple):
    """Every row's entry and exit, sorted by cluster and then by time. All are [2 x row]."""

    sequence: Ints  # sorts an array that holds each row's entry and then its exit
    places: Ints  # the number of event times that have passed
    first: Ints  # where the changes of the same cluster begin

    def running(self, at_entry: Floats, at_exit: Floats) -> Floats:
        """Return each cluster's total after each of its changes."""
        totals = np.cumsum(np.column_stack([at_entry, at_exit]).ravel()[self.sequence])
        return np.asarray(totals - with_start(totals, 0.0)[self.first])

    def steps(self, values: Floats, n_times: int) -> Floats:
        """Return by how much the sum over clusters of a running value moves, as [time + 1]."""
        before = with_start(values[:-1], 0.0)
        before[self.first] = 0.0
        return np.bincount(self.places, values - before, n_times + 1).astype(np.float64)


@dataclass(frozen=True)
class Influence:
    """One group's rows, and their weighted counts by event time."""

    rows: PlacedRows
    at_risk: Floats  # n
    events: Floats  # d, of any cause
    competing: Floats

    def curve_variance(self) -> Floats:
        """Return the variance of the Kaplan-Meier curve, or of the Aalen-Johansen incidence."""
        # log S is the sum of log(1 - h), so its influence is -U with g = 1 / (n - d).
        log_survival = self._sum(self._per_survivor, self._per_survivor)
        of_log = self._products(log_survival, log_survival)
        if not self.competing.any():
            return np.maximum(self._survival**2 * of_log, 0.0)
        # An event at s moves a later F(t) by S(s-) / n if it has the cause, and whatever its cause
        # by -(F(t) - F(s)) / (n - d). Collecting the terms without F(t) leaves A(t) - F(t) U(t).
        incidence = self._incidence
        offset = incidence * self._per_survivor
        rest = self._sum(self._per_event + offset, offset)
        variance = self._products(rest, rest) + incidence**2 * of_log
        return np.maximum(variance - 2 * incidence * self._products(rest, log_survival), 0.0)

    def cumulative_hazard_variance(self) -> Floats:
        """Return the variance of the Nelson-Aalen sum of d / n, for which g = 1 / n."""
        per_subject = divide(1.0, self.at_risk)
        hazard = self._sum(per_subject, per_subject)
        return np.maximum(self._products(hazard, hazard), 0.0)

    def area_variance(self, widths: Floats) -> float:
        """Return the variance of the area under the curve, whose steps have these widths."""
        # The influence on F(t), as in `curve_variance`, integrated over t from s to the end.
        time_left = np.cumsum(widths[::-1])[::-1]
        area_left = np.cumsum((self._incidence * widths)[::-1])[::-1]
        shift = (self._incidence * time_left - area_left) * self._per_survivor
        jumps, drift = self._sum(self._per_event * time_left + shift, shift)
        rows = self.rows
        by_row = rows.weights * (jumps - drift[rows.left] + drift[rows.entered])
        by_cluster = by_row if rows.clusters is None else np.bincount(rows.clusters, by_row)
        return float(by_cluster @ by_cluster)

    @cached_property
    def _survival(self) -> Floats:
        return kaplan_meier(self.at_risk, self.events)

    @cached_property
    def _per_survivor(self) -> Floats:
        """1 / (n - d). Where nobody survives, h is 1 whatever the weights, so 0 will do."""
        return divide(1.0, self.at_risk - self.events)

    @cached_property
    def _per_event(self) -> Floats:
        """S(s-) / n, the rise in incidence for each event of the cause."""
        return divide(with_start(self._survival, 1.0)[:-1], self.at_risk)

    @cached_property
    def _incidence(self) -> Floats:
        return np.cumsum(self._per_event * (self.events - self.competing))

    def _sum(self, of_cause: Floats, of_others: Floats) -> _Sum:
        """Return the U that has these g, by time, for the cause's events and for competing ones."""
        rows = self.rows
        cause, others = (with_start(g, 0.0)[rows.left] for g in (of_cause, of_others))
        total = of_cause * (self.events - self.competing) + of_others * self.competing
        drift = with_start(np.cumsum(divide(total, self.at_risk)), 0.0)
        return _Sum(np.where(rows.is_competing, others, cause) * rows.has_event, drift)

    @cached_property
    def _changes(self) -> _Changes:
        rows = self.rows
        places = np.column_stack([rows.entered, rows.left]).ravel()
        clusters = np.arange(len(rows.left)) if rows.clusters is None else rows.clusters
        sequence = np.argsort(clusters.repeat(2) * (len(self.at_risk) + 1) + places, kind="stable")
        counts = 2 * np.bincount(clusters)
        return _Changes(sequence, places[sequence], (np.cumsum(counts) - counts).repeat(counts))

    @cached_property
    def _cluster_at_risk(self) -> Floats:
        return self._changes.running(self.rows.weights, -self.rows.weights)

    def _levels(self, kind: _Sum) -> Floats:
        rows = self.rows
        at_entry = rows.weights * kind.drift[rows.entered]
        return self._changes.running(at_entry, rows.weights * (kind.jumps - kind.drift[rows.left]))

    def _products(self, one: _Sum, other: _Sum) -> Floats:
        """Return the sum over clusters of U(t) U'(t), by time.

        With U = a - y D and U' = a' - y D', that is  sum(a a') - D' sum(a y) - D sum(a' y) +
        D D' sum(y²). Each of those sums moves only when a row enters or leaves.
        """
        changes, n_times = self._changes, len(self.at_risk)
        at_risk = self._cluster_at_risk
        levels = self._levels(one)
        other_levels = levels if other is one else self._levels(other)

        def among_at_risk(values: Floats) -> Floats:
            # It ends at 0. Summing from there keeps the small last risk sets clear of rounding.
            steps = changes.steps(values * at_risk, n_times)
            return np.append(-np.cumsum(steps[:1:-1])[::-1], 0.0)[:n_times]

        drift, other_drift = one.drift[1:], other.drift[1:]
        mixed = among_at_risk(levels)
        other_mixed = mixed if other is one else among_at_risk(other_levels)
        return np.asarray(
            np.cumsum(changes.steps(levels * other_levels, n_times))[1:]
            - other_drift * mixed
            - drift * other_mixed
            + drift * other_drift * among_at_risk(at_risk)
        )
