"""The log-rank scores of a table, with the covariance that suits its risk sets."""

from collections.abc import Iterator

import numpy as np

from .._core import left_truncation
from .._core.arrays import Floats
from .._core.hazard import logrank
from .risk_table import RiskTable


def gray_models(
    table: RiskTable, weights: np.ndarray, ratios: Floats | None = None
) -> Iterator[tuple[left_truncation.GrayModel, Floats]]:
    """Yield each stratum's model, and the table's weights spread over the times of all causes."""
    assert table.all_causes is not None
    ratios = np.ones(len(table.events)) if ratios is None else ratios
    for columns in table.all_causes.by_stratum():
        whole = table.all_causes.take(columns)
        assert whole.competing is not None
        of_cause = slice(*np.searchsorted(table.strata, whole.strata[0] + np.arange(2)))
        spread = np.zeros(len(whole.times))
        spread[np.searchsorted(whole.times, table.times[of_cause])] = weights[of_cause]
        yield (
            left_truncation.gray_model(whole.at_risk, whole.events, whole.competing, ratios),
            spread,
        )


def score_covariance(table: RiskTable, weights: np.ndarray, ratios: Floats | None = None) -> Floats:
    """Return the covariance of O - E; on estimated risk sets, under these hazard `ratios`."""
    if table.all_causes is None:
        return logrank.hypergeometric_covariance(table.at_risk, table.events, weights)
    by_stratum = (left_truncation.score_covariance(*x) for x in gray_models(table, weights, ratios))
    return np.asarray(sum(by_stratum))


def logrank_scores(table: RiskTable, weights: Floats, sizes: Floats) -> logrank.LogrankScores:
    observed, expected = logrank.observed_and_expected(table.at_risk, table.events, weights)
    return logrank.LogrankScores(observed, expected, score_covariance(table, weights), sizes)
