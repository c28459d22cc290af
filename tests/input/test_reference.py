"""Discrete references, whose cdfs behave in various ways between their atoms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lifelines_order import JointReferenceFitter


def test_yule_simon():
    # The reference has 2/3 at 1 and 1/6 at 2, and all the rest may move down to 3.
    fitter = JointReferenceFitter([stats.yulesimon(2)], side="below").fit([1, 2, 3])
    np.testing.assert_allclose(fitter.pmf_, [2 / 3, 1 / 6, 1 / 6])


@pytest.mark.parametrize("side", ["above", "below"])
@pytest.mark.parametrize(
    ("law", "atoms"),
    [
        (stats.hypergeom(20, 7, 8), np.arange(8)),
        (stats.poisson(2, loc=0.5), np.arange(40) + 0.5),
        (stats.logser(0.5), np.arange(1, 60)),
        (
            stats.rv_discrete(values=([0.25, 1.5, 1.75, 4], [0.1, 0.2, 0.3, 0.4])),
            [0.25, 1.5, 1.75, 4],
        ),
        *([(stats.Binomial(n=5, p=0.4), np.arange(6))] if hasattr(stats, "Binomial") else []),
    ],
)
def test_a_distribution_equals_its_table_of_probabilities(law, atoms, side):
    points, table = [1, 1.6, 1.6, 2, 2.5, 3], pd.Series(law.pmf(atoms), atoms)
    found, expected = (JointReferenceFitter(x, side=side).fit(points) for x in ([law], table))
    np.testing.assert_allclose(found.pmf_, expected.pmf_, atol=1e-12)
    np.testing.assert_allclose(
        found.cdf([0.7, 2.2, 3.7]), expected.cdf([0.7, 2.2, 3.7]), atol=1e-12
    )


def test_three_dimensions_merge_cells_without_changing_the_fit():
    law, points = stats.randint(0, 6), np.random.default_rng(0).integers(6, size=(25, 3))
    table = pd.Series(1 / 216, pd.MultiIndex.from_product([range(6)] * 3))
    for side in ("above", "below"):
        found, expected = (
            JointReferenceFitter(x, side=side).fit(points) for x in ([law] * 3, table)
        )
        np.testing.assert_allclose(found.pmf_, expected.pmf_, atol=1e-12)
