"""Seeded results stay as release 0.3.0 gave them. `stored/seeded.json` holds its `results()`."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import lifelines_order as lo

from .cases import KINDS, ORDERS, competing, exponential, small

STORED = Path(__file__).parent / "stored" / "seeded.json"
METHODS = ["permutation", "asymptotic"]
# These rows of compare_orders take follow_up="auto", whose rule 0.3.0 had wrong.
AUTO_FOLLOW_UP = ["stochastic order", "stochastic violation"]
CHAIN, STRATA = ORDERS["chain"], np.arange(32) % 2


def equality(*data, order, **options):
    return lo.survival_equality_test(*data, **options)


def first_and_rest(test, T, groups, E, order, **options):
    return test(T, np.minimum(groups, 1), E, order=[0, 1], **options)


TESTS = {
    "trend": partial(lo.logrank_trend_test, scores=[0, 1, 1, 3]),
    "peto": partial(lo.logrank_trend_test, scores=[0, 1, 1, 3], weightings="peto"),
    "logrank": lo.logrank_order_test,
    "hazard": lo.hazard_order_test,
    "bins": partial(lo.hazard_order_test, bins=3),
    "stochastic": partial(lo.stochastic_order_test, follow_up="common"),
    "integral": partial(lo.stochastic_order_test, statistic="integral", follow_up="full"),
    "trim": partial(lo.stochastic_order_test, trim=(0.1, 0.8)),
    "equality": partial(equality, follow_up="common"),
    "violation": partial(lo.order_violation_test, follow_up="full"),
    "hazard violation": partial(lo.order_violation_test, kind="hazard"),
    "combined": lo.combined_order_test,
    "pairs": lo.pairwise_order_test,
    "combined pairs": partial(lo.pairwise_order_test, test="combined", reference=0),
    "table": partial(first_and_rest, lo.compare_orders),
}
CASES = {
    **{kind: (small(kind, seed), {}) for seed, kind in enumerate(KINDS)},
    "diamond": (small("ties", 7), {"order": ORDERS["diamond"]}),
    "window": (small("untied", 8), {"window": (0.2, 1.5)}),
    "strata": (small("ties", 9), {"strata": STRATA}),
    "large": (exponential(40, [1, 1, 1.2, 1.3]), {}),
    "causes": (competing(30, [1, 1, 1.3, 1.5]), {"event_of_interest": 1}),
    "late causes": (competing(60, [1, 1, 1.3, 1.5], late=0.5), {"event_of_interest": 1}),
}


def results(case, method):
    """Return each test's statistics and then its p-values, or None if it refuses."""
    data, options = CASES[case]
    found = {}
    for name, test in TESTS.items():
        try:
            result = data.test(test, **{"order": CHAIN, **options}, method=method, n_resamples=299)
            rows = result.summary[[row not in AUTO_FOLLOW_UP for row in result.name]]
            found[name] = [*rows["test_statistic"], *rows["p"]]
        except (TypeError, ValueError):
            found[name] = None
    return found


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_seeded_results_are_those_of_release_0_3_0(case, method):
    expected = json.loads(STORED.read_text())[f"{case}, {method}"]
    for name, found in results(case, method).items():
        assert found == pytest.approx(expected[name], abs=1e-9, nan_ok=True), name
