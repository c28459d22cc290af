"""Saying so when the data run the other way."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtr

from .._core.arrays import Floats
from .._core.contradiction import excess_deviances, is_plain, reversed_counts
from .._input.sample import Sample
from .._tables.jackknife import jackknife, lone_clusters
from .._tables.scores import score_covariance
from ._statistic import Statistic


def reversal_note(finding: str, first: str, check: str = "") -> str:
    """`first` says which group belongs first in the order, and `check` names a test of it."""
    return (
        f"The data run strongly against the order, which this one-sided test cannot detect: "
        f"{finding}. Check that order lists the {first} first{check and ', and run '}{check}."
    )


def _exceeds_cluster_noise(pair: Statistic, greater: int, n_pairs: int) -> bool:
    def log_ratio(rows: Sample) -> Floats:
        # Half an event more keeps it finite.
        observed, expected = np.log(np.add(replace(pair, sample=rows).event_counts, 0.5))
        return np.asarray(np.diff((observed - expected)[[1 - greater, greater]]))

    if any(lone_clusters(pair.compared.rows)):
        return False
    (error,), (degrees,) = jackknife(pair.compared.rows, log_ratio)
    if error == 0:
        return True
    z = ndtri(stdtr(degrees, -abs(log_ratio(pair.sample)[0]) / error))
    return bool(is_plain(z**2, n_pairs))


def _is_reversed(pair: Statistic, greater: int, n_pairs: int) -> bool:
    """Say whether two groups' own rows plainly give the greater one too many events."""
    observed, expected = pair.event_counts
    deviance = excess_deviances(observed, expected)[greater, 1 - greater]
    if not is_plain(deviance, n_pairs):
        return False
    if pair.sample.clusters is not None:
        return _exceeds_cluster_noise(pair, greater, n_pairs)
    # Estimated risk sets make the events vary more than counts do.
    variance = score_covariance(pair.table, pair.table.within(pair.window))[0, 0]
    return bool(is_plain(deviance / max(variance * (1 / expected).sum(), 1.0), n_pairs))


def reversal_notes(statistic: Statistic) -> list[str]:
    """Return a note if a greater group has plainly too many events.

    The counts of all groups only name suspects, since other groups can distort a pair's.
    """
    sample, first = statistic.sample, statistic.first_in_order
    if first is None:
        return []
    above = statistic.poset.above
    for suspects in reversed_counts(*statistic.event_counts, above):
        pair = replace(statistic, sample=sample.among(np.sort(suspects)))
        places = np.argsort(suspects)
        if _is_reversed(pair, places[0], above.sum()):
            observed, expected = pair.event_counts
            greater, lesser = (
                f"{pair.sample.labels[g]} has {observed[g]:,.0f} events for {expected[g]:,.1f} "
                "expected"
                for g in places
            )
            return [reversal_note(f"{greater}, while {lesser}", first, "order_violation_test")]
    return []
