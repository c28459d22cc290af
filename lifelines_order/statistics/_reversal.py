"""Saying so when the data run the other way."""

from .._core.contradiction import reversed_counts
from ._statistic import Statistic


def reversal_note(finding: str, first: str, check: str = "") -> str:
    """`first` says which group belongs first in the order, and `check` names a test of it."""
    return (
        f"The data run strongly against the order, which this one-sided test cannot detect: "
        f"{finding}. Check that order lists the {first} first{check and ', and run '}{check}."
    )


def reversal_notes(statistic: Statistic) -> list[str]:
    """Return a note if a greater group has plainly too many events."""
    sample, first = statistic.sample, statistic.first_in_order
    if first is None:
        return []
    observed, expected = statistic.event_counts
    if not (pair := reversed_counts(observed, expected, sample.order._poset.above)):
        return []
    greater, lesser = (
        f"{sample.labels[g]} has {observed[g]:,.0f} events for {expected[g]:,.1f} expected"
        for g in pair
    )
    return [reversal_note(f"{greater}, while {lesser}", first, "order_violation_test")]
