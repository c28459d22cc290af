"""The warning that the data plainly contradict the order that curves are fitted under."""

import numpy as np

from .._core.arrays import divide
from .._core.contradiction import reversed_estimates, reversed_survival
from .._core.hazard.logrank import observed_and_expected
from .._core.unrestricted import UnrestrictedCurves
from .._errors import warn
from .._input.sample import Sample
from .comparison import compare
from .scores import score_covariance


def _log_rank_agrees(sample: Sample, end: float) -> bool:
    """Say whether scores that allow for estimated risk sets also run against the order by then."""
    table = compare(sample).table
    weights = 1.0 * (table.times <= end)
    observed, expected = observed_and_expected(table.at_risk, table.events, weights)
    covariance = divide(score_covariance(table, weights), np.outer(expected, expected))
    shortfalls = divide(expected - observed, expected)
    return reversed_estimates(shortfalls, covariance, sample.order._poset.above) is not None


def warn_if_contradicted(own: UnrestrictedCurves, sample: Sample, orders_hazards: bool) -> None:
    scale = np.ones(len(sample.labels))
    if sample.weights is not None and (sample.weights % 1).any():
        # Such weights are no counts, so use Kish's effective sample size.
        scale = sample.sizes / np.bincount(sample.groups, sample.weights**2)
    found = reversed_survival(
        own.at_risk, own.events, sample.order._poset.above, scale, orders_hazards
    )
    if found is None:
        return
    greater, lesser = sample.labels[found.greater], sample.labels[found.lesser]
    start, end = own.times[found.columns][[0, -1]]
    # Gray's risk sets after late entry are not counts, which the quick check takes them for.
    are_estimated = sample.event_of_interest is not None and sample.entry is not None
    if are_estimated and not _log_rank_agrees(sample, end):
        return
    values = found.survivals
    expectation, quantity = f"live at least as long as {lesser!r}", f"survival to {end:g}"
    rule, test = "from longest-lived to shortest-lived", "order_violation_test"
    if sample.event_of_interest is not None:
        expectation, quantity = f"have no higher incidence than {lesser!r}", f"incidence by {end:g}"
        rule, values = "from lowest incidence to highest", 1 - values
    elif found.columns.start:
        expectation = f"have no higher hazard than {lesser!r}"
        quantity = f"survival from {start:g} to {end:g}"
        test += " with kind='hazard'"
    warn(
        f"The data plainly contradict the order, so these curves are biased. The order expects "
        f"{greater!r} to {expectation}, but their {quantity} is {values[0]:.2f} and "
        f"{values[1]:.2f}. Check that order lists the groups {rule}, and run {test}."
    )
