"""The joint order fitters, against the paper's examples and CVXPY."""

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest
from lifelines.exceptions import StatisticalWarning
from scipy import stats

from lifelines_order import (
    JointOrderFitter,
    JointReferenceFitter,
    StochasticOrderFitter,
    load_social_mobility,
)

from .. import oracles

UNIFORM = [stats.uniform(), stats.uniform()]
EXAMPLE_3_1 = np.array([[0.5, 0.8], [0.6, 0.6], [0.8, 0.7]])


def support(pmf):
    return pmf.index.to_frame().to_numpy(float)


def best_coupling(points, counts, lesser=None):
    """Maximise the likelihood over couplings in which the first point is at least the second."""
    allowed = (points[:, None] >= points).all(axis=2)
    plan = cp.multiply(allowed, cp.Variable(allowed.shape, nonneg=True))
    margins = cp.sum(plan, axis=1), cp.sum(plan, axis=0)
    value = sum(
        n[n > 0] @ cp.log(margin[n > 0]) for n, margin in zip(counts, margins, strict=False)
    )
    fixed = cp.sum(plan) == 1 if lesser is None else margins[1] == lesser
    return oracles.solve(cp.Maximize(value), [fixed])


def test_social_mobility():
    # Sampson and Whitaker (1989), Table 2, to one more digit.
    df = load_social_mobility()
    fitter = JointOrderFitter(["Britain", "Denmark"])
    fitter.fit(df[["father", "son"]], groups=df["country"], weights=df["count"])
    assert fitter.pmf_.index.names == ["father", "son"]
    np.testing.assert_allclose(fitter.pmf_.loc[(1, 1)], [0.0115, 0.0115], atol=5e-5)
    np.testing.assert_allclose(fitter.pmf_.loc[(4, 4)], [0.2076, 0.1419], atol=5e-5)
    by_son = fitter.pmf_.groupby("son").sum()
    np.testing.assert_allclose(fitter.marginal("son").loc[1:], 1 - by_son.cumsum(), atol=1e-12)
    corner = pd.DataFrame({"son": [1], "father": [2]})
    np.testing.assert_allclose(fitter.cdf(corner).iloc[0], fitter.pmf_.loc[[(1, 1), (2, 1)]].sum())
    np.testing.assert_allclose(fitter.survival_function_at([4, 4]), fitter.pmf_.loc[(5, 5)])


def test_example_4_1():
    points = np.array(
        [[1, 1], [1, 4], [3, 1], [4, 3], [4, 5], [7, 4], [7, 7], [9, 4], [10, 7], [10, 10]]
    )
    fitter = JointReferenceFitter(UNIFORM).fit(points / 10)
    np.testing.assert_allclose(fitter.pmf_ * 100, [1, 3, 2, 7, 7, 10, 15, 10, 15, 30])
    assert fitter.reference_mass_ == pytest.approx(0, abs=1e-12)


def test_example_3_1_and_the_mass_that_stays():
    fitter = JointReferenceFitter(UNIFORM).fit(EXAMPLE_3_1)
    np.testing.assert_allclose(fitter.pmf_, 0.61 / 3)
    assert fitter.reference_mass_ == pytest.approx(0.39)
    # Worked from the areas: the points cover 0.8 x 0.7 and 0.5 x 0.1 more.
    found = fitter.cdf([[1, 1], [0.7, 0.9], [0.4, 0.4]])
    np.testing.assert_allclose(found, [1, 2 * 0.61 / 3 + 0.63 - 0.54, 0], atol=1e-12)
    assert fitter.survival_function_at([0.7, 0.5]) == pytest.approx(0.61 / 3 + 0.15 - 0.02)
    assert fitter.marginal(0).loc[0.8].item() == pytest.approx(0.2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_coordinates", [1, 2, 3, 4])
def test_two_samples_match_cvxpy_and_are_ordered(n_coordinates, seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(-2, [14, 4, 2, 1][n_coordinates - 1], (30, n_coordinates))
    groups, weights = np.arange(30) % 2, rng.integers(0, 4, 30)
    fitter = JointOrderFitter([0, 1]).fit(X, groups=groups, weights=weights)
    counts = (fitter.unrestricted_pmf_ * np.bincount(groups, weights)).to_numpy().T
    points = support(fitter.pmf_)
    assert fitter.log_likelihood_ == pytest.approx(best_coupling(points, counts), abs=1e-5)
    np.testing.assert_allclose(fitter.pmf_.sum(), 1)
    assert oracles.is_coupled(points, *fitter.pmf_.to_numpy().T)
    assert not oracles.is_coupled(points, *fitter.pmf_.to_numpy().T[::-1]) or n_coordinates == 1


@pytest.mark.parametrize("side", ["above", "below"])
@pytest.mark.parametrize("n_coordinates", [1, 2, 3, 4])
def test_one_sample_matches_cvxpy_for_every_form_of_reference(n_coordinates, side):
    top = [9, 4, 2, 1][n_coordinates - 1]
    laws = [stats.binom(top, 0.4 + 0.1 * axis, loc=-1) for axis in range(n_coordinates)]
    index = pd.MultiIndex.from_product([range(-1, top)] * n_coordinates)
    cells = np.array(index.tolist())
    pmf = np.prod([law.pmf(x) for law, x in zip(laws, cells.T, strict=True)], axis=0)
    chosen = np.random.default_rng(top).integers(len(cells), size=7)
    counts = np.bincount(chosen, minlength=len(cells))
    best = best_coupling(cells * (1 if side == "above" else -1), [counts], pmf)

    class Joint:
        def cdf(self, rows):
            return np.prod([law.cdf(x) for law, x in zip(laws, rows.T, strict=True)], axis=0)

    fits = [
        JointReferenceFitter(reference, side=side).fit(cells[chosen])
        for reference in (pd.Series(pmf, index), laws, Joint())
    ]
    for fitter in fits:
        assert fitter.log_likelihood_ == pytest.approx(best, abs=1e-5)
        assert fitter.cdf(cells).iloc[-1] == pytest.approx(1)
        for name in ("cdf", "survival_function_at"):
            found, expected = getattr(fitter, name)(cells), getattr(fits[0], name)(cells)
            np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_scipys_newer_discrete_classes_are_steps():
    found = JointReferenceFitter([stats.Binomial(n=5, p=0.5)], side="below").fit([2, 4])
    np.testing.assert_allclose(found.pmf_, [20 / 32, 6 / 32])  # P(2 or 3), P(4 or 5)


def test_below_mirrors_above():
    X = np.random.default_rng(0).normal(size=(25, 2))
    law = stats.multivariate_normal([0, 0], [[1, 0], [0, 4]])
    above = JointReferenceFitter([stats.norm(), stats.norm(0, 2)]).fit(X)
    below = JointReferenceFitter(law, side="below").fit(-X)
    np.testing.assert_allclose(below.pmf_[::-1], above.pmf_, atol=1e-4)
    assert below.cdf([0.3, -0.2]) == pytest.approx(
        above.survival_function_at([-0.3, 0.2]), abs=1e-4
    )


def test_one_coordinate_is_the_stochastic_mle():
    T, groups = np.random.default_rng(0).integers(1, 25, 40), np.arange(40) % 2
    joint = JointOrderFitter([0, 1]).fit(pd.Series(T, name="T"), groups=groups)
    survival = StochasticOrderFitter([0, 1], method="mle").fit(T, groups=groups)
    pd.testing.assert_frame_equal(joint.marginal("T"), survival.survival_function_, atol=1e-6)
    assert joint.log_likelihood_ == pytest.approx(survival.log_likelihood_)


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_ordered_categories_keep_their_rank_and_names(library):
    levels, pain = ["none", "mild", "bad"], ["bad", "mild", "none", "bad", "none", "mild"]
    X = pd.DataFrame({"pain": pd.Categorical(pain, levels, True), "x": [1, -2, 0, 1, 3, 0]})
    table = pl.DataFrame({"pain": pl.Series(pain, dtype=pl.Enum(levels)), "x": X["x"].to_list()})
    given = {"pandas": X, "polars": table, "arrow": pytest.importorskip("pyarrow").table(X)}
    groups = list("aaabbb")
    fitter = JointOrderFitter(["a", "b"]).fit(given[library], groups=groups)
    coded = JointOrderFitter(["a", "b"]).fit(X.assign(pain=X["pain"].cat.codes), groups=groups)
    np.testing.assert_array_equal(fitter.pmf_, coded.pmf_)
    assert fitter.marginal("pain").index.tolist() == levels
    np.testing.assert_array_equal(fitter.cdf(["mild", 0]), coded.cdf([1, 0]))
    own = JointReferenceFitter(fitter.unrestricted_pmf_["a"]).fit(X[:3])
    np.testing.assert_allclose(own.pmf_, 1 / 3)


def test_impossible_points_warn():
    with pytest.warns(StatisticalWarning, match="contradict"):
        fitter = JointReferenceFitter(UNIFORM).fit([[-1, 0.5], [0.5, 0.5]])
    assert fitter.log_likelihood_ == -np.inf


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (pd.DataFrame({"grade": ["low", "high"]}), "grade.*ordered categorical"),
        (pd.DataFrame({"grade": pd.Categorical(["low", "high"])}), "ordered categorical"),
        (pd.DataFrame({"x": [1, np.nan]}), "x.*missing"),
        ([[1, 2], [3]], "same length"),
        ([[1, 2]], "length"),
    ],
)
def test_refuses_bad_points(X, message):
    with pytest.raises(ValueError, match=message):
        JointOrderFitter([0, 1]).fit(X, groups=[0, 1])


def test_refuses_what_is_too_large_or_no_reference():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="exactly two"):
        JointOrderFitter([0, 1, 2])
    with pytest.raises(ValueError, match=r"limit.*20,000.*Round"):
        JointOrderFitter([0, 1]).fit(rng.random((20_002, 3)), groups=np.arange(20_002) % 2)
    with pytest.raises(ValueError, match=r"grid.*limit.*Round"):
        JointReferenceFitter(UNIFORM).fit(rng.random((3000, 2)))
    with pytest.raises(ValueError, match="one distribution per column"):
        JointReferenceFitter(UNIFORM).fit(rng.random((3, 3)))
    with pytest.raises(ValueError, match="sum to 1"):
        JointReferenceFitter(pd.Series([0.5, 0.6]))
    with pytest.raises(TypeError, match="reference must be"):
        JointReferenceFitter([0.5, 0.5])
