"""Which times, and which groups at each of them, the stochastic tests compare."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Flags, Floats
from .._core.curves import kaplan_meier
from .._input.errors import NotApplicableError
from .._input.options import Window
from .._warn import warn
from .late_entry import common_start, loss_before
from .risk_table import RiskTable
from .set_aside import Loss, Tally, named

FOLLOW_UPS = ("auto", "common", "full")
_LEAST_COMMON_SHARE = 0.95
# A group whose curve has fallen this far has shown all it can, however its follow-up ends.
_NEARLY_DIED_OUT = 0.1


@dataclass(frozen=True)
class Span:
    """The times that the curves are built from; the window is those from `first` on.

    In `table`, a group that has left has nobody at risk.
    """

    table: RiskTable
    first: int
    follow_up: str
    start: int  # the column of the whole table at which this one starts

    @property
    def window_events(self) -> Floats:
        return np.asarray(self.table.events[:, self.first :].sum(axis=0))

    @property
    def n_events(self) -> int:
        return round(self.window_events.sum())


def _span(table: RiskTable, inside: Flags, start: int, follow_up: str) -> Span | None:
    later = table.take(slice(start, None))
    if follow_up == "common":
        usable = later.all_survive
    else:
        takes_part = np.logical_and.accumulate(later.at_risk > 0, axis=1)
        if table.has_late_entry:
            takes_part[:, 1:] &= np.logical_and.accumulate(later.at_risk > later.events, 1)[:, :-1]
            later = replace(
                later, at_risk=later.at_risk * takes_part, events=later.events * takes_part
            )
        usable = (takes_part.sum(axis=0) > 1) & (later.at_risk > later.events).any(axis=0)
    stop = int(np.append(usable, False).argmin())
    has_events = np.asarray(later.events[:, :stop].any(axis=0))
    kept = np.flatnonzero(inside[start : start + stop] & has_events)
    if len(kept) == 0:
        return None
    columns = np.flatnonzero(has_events[: kept[-1] + 1])
    part = later.take(slice(len(columns)) if len(columns) > kept[-1] else columns)
    return Span(part, int(np.searchsorted(columns, kept[0])), follow_up, start)


def _nothing_to_compare(
    table: RiskTable, labels: Sequence[Hashable], inside: Flags, follow_up: str
) -> NotApplicableError:
    why = f"The events run from {table.times[0]:g} to {table.times[-1]:g}; widen the window."
    if inside.any():
        asked = int(inside.argmax())
        is_empty = table.at_risk[:, asked] == table.events[:, asked]
        why = "Move the window, or use logrank_order_test."
        if is_empty.any():
            why = (
                f"At time {table.times[asked]:g} there is none in {named(labels, is_empty)}. Move "
                "the window, merge or drop that group, or use logrank_order_test."
            )
    who = "every group has" if follow_up == "common" else "the groups can be compared, with"
    return NotApplicableError(
        f"The window has no event time at which {who} a survivor at risk. {why}"
    )


def choose_span(
    table: RiskTable, labels: Sequence[Hashable], window: Window, follow_up: str
) -> Span:
    table.refuse_no_events()
    inside = table.within(window)
    start = common_start(table, inside)
    common = None if follow_up == "full" else _span(table, inside, start, "common")
    full = None if follow_up == "common" else _span(table, inside, start, "full")
    if common and (not full or common.n_events >= _LEAST_COMMON_SHARE * full.n_events):
        return common
    if not full:
        raise _nothing_to_compare(table, labels, inside, follow_up)
    return full


def _has_left(table: RiskTable, span: Span) -> Flags:
    """Flag the groups that the span ends with, and that have no survivor at the next event."""
    after = min(np.searchsorted(table.times, span.table.times[-1], "right"), len(table.times) - 1)
    return np.asarray((table.at_risk == table.events)[:, after] & (span.table.at_risk[:, -1] > 0))


def _loss_after(table: RiskTable, labels: Sequence[Hashable], full: Span, inside: Flags) -> Loss:
    """Return the later events that even full follow-up lacks, if they could have told anything."""
    later = table.take(slice(full.start, None))
    lost = float(later.events.sum(axis=0) @ inside[full.start :]) - full.n_events
    has_emptied = np.logical_or.accumulate(later.at_risk == later.events, axis=1)
    if (returns := (has_emptied[:, :-1] & (later.at_risk[:, 1:] > 0)).any(axis=1)).any():
        return Loss(
            lost,
            f"{named(labels, returns)} has nobody at risk for a while, and leaves the test then. "
            "Start when each group has about ten at risk, with window=(start, None), or use "
            "logrank_order_test.",
        )
    end, survival = full.table.times[-1], kaplan_meier(later.at_risk, later.events)[:, -1]
    is_cut_short = _has_left(table, full) & (survival > _NEARLY_DIED_OUT)
    return Loss(
        lost * is_cut_short.any(),
        f"{named(labels, is_cut_short)} is not followed after {end:g}, so the test says nothing "
        "about later times. State that limit with window=(None, end), and report it.",
    )


def span_losses(
    table: RiskTable, labels: Sequence[Hashable], window: Window, span: Span, end_asked: bool
) -> Tally:
    inside = table.within(window)
    n_asked = float(table.events.sum(axis=0) @ inside)
    losses = [loss_before(table, labels, span.start, inside)] if span.start else []
    if end_asked or not Tally([Loss(n_asked - span.n_events, "")], n_asked).is_notable:
        return Tally(losses, n_asked)
    full = span if span.follow_up == "full" else _span(table, inside, span.start, "full") or span
    too_early = Loss(
        full.n_events - span.n_events,
        f"The window ends at {span.table.times[-1]:g}, after which "
        f"{named(labels, _has_left(table, span))} has no survivor at risk. Merge or drop that "
        "group, or use follow_up='full' with method='multiplier' and no trim.",
    )
    return Tally([*losses, too_early, _loss_after(table, labels, full, inside)], n_asked)


def report_span(
    table: RiskTable, labels: Sequence[Hashable], window: Window, span: Span, end_asked: bool
) -> None:
    """Warn of what the span leaves out unasked."""
    inside, stop = table.within(window), span.start + len(span.table.times)
    if span.follow_up == "common" and (inside & table.all_survive)[stop:].any():
        end_asked = True
        is_empty = table.at_risk[:, stop] == table.events[:, stop]
        pooled = table.events.sum(axis=0) * inside
        warn(
            f"The window ends early, at {table.times[stop - 1]:g}, because "
            f"{named(labels, is_empty)} then has no survivor at risk until others enter. That "
            f"leaves out {pooled[stop:].sum() / pooled.sum():.0%} of the events. Start it later, "
            "when each group has about ten at risk: window=(start, None)."
        )
    span_losses(table, labels, window, span, end_asked).warn()
