"""Pickles made by each release still open, and new ones hold only plain state."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from matplotlib import pyplot

import lifelines_order as lo

from .cases import HYPOGLYCEMIA, NODES, ORDERS, insulin, oropharynx, two_blocks

STORED = Path(__file__).parent / "stored"


def examples():
    """Return one of everything that a user might store."""
    data, doses, mobility = oropharynx(), insulin(), lo.load_social_mobility()
    X, counts = mobility[["father", "son"]], mobility["count"]
    joint = lo.JointOrderFitter(["Britain", "Denmark"]).fit(
        X, groups=mobility["country"], weights=counts
    )
    incidence = lo.IncidenceOrderFitter(NODES).fit(
        data.T, data.E * (1 + data.T % 2), 1, groups=data.groups
    )
    cox = CoxPHFitter().fit(lo.load_oropharynx(), "T", "E", formula="C(nodes)")
    return {
        "stochastic": data.fit(lo.StochasticOrderFitter(ORDERS["tree"], method="mle")),
        "curve": data.fit(lo.StochasticOrderFitter(NODES))[1],
        "hazard": data.fit(lo.HazardOrderFitter(NODES, bins=5)),
        "ratio": doses.fit(lo.LikelihoodRatioOrderFitter(HYPOGLYCEMIA)),
        "intensity": lo.IntensityRatioFitter(HYPOGLYCEMIA).fit(
            doses.T, groups=doses.groups, weights=doses.weights
        ),
        "joint": joint,
        "reference": lo.JointReferenceFitter(joint.pmf_["Denmark"]).fit(
            X[:20], weights=counts[:20]
        ),
        "local result": data.test(lo.stochastic_order_test, order=NODES, n_resamples=99),
        "range result": data.test(lo.iqr_order_test, order=NODES, quantiles=(0.2, 0.5)),
        "table": data.test(lo.compare_orders, order=NODES, n_resamples=99),
        "ordered limits": data.fit(lo.StochasticOrderFitter(NODES, ci_method="ordered")),
        "incidence": incidence,
        "incidence curve": incidence[1],
        "combined": data.test(lo.combined_order_test, order=NODES, n_resamples=99),
        "pairs": data.test(lo.pairwise_order_test, order=NODES, at=365, n_resamples=99),
        "regression": lo.regression_order_test(cox, "nodes", order=NODES, n_resamples=99),
        "exact": lo.combined_order_test([9, 8, 7, 3, 2, 1], list("aaabbb"), order=["a", "b"]),
        "clusters": lo.pairwise_order_test(
            np.arange(12, 0, -1), np.arange(12) // 6, order=[0, 1], clusters=np.arange(12) // 2
        ),
        "chi-bar": lo.ChiBarSquared([0.5, 0.5]),
    }


def numbers(name, value):
    """Use the object as a user would."""
    if hasattr(value, "plot") and name != "table":
        value.plot()
        pyplot.close()
    if isinstance(value, lo.OrderTestResult):
        assert "order" in value.to_html()
        assert "statistic" in value.to_sentence()
        return value.test_statistic
    if hasattr(value, "confidence_interval_"):
        return value.confidence_interval_
    if hasattr(value, "pmf_"):
        return value.cdf([4, 4])
    return value.mean_function_ if name == "intensity" else value.sf(1)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0", "0.4.0"])
def test_stored_objects_open_whole(release):
    stored, fresh = pickle.loads((STORED / f"{release}.pickle").read_bytes()), examples()
    assert len(stored) >= 11
    for name, value in stored.items():
        np.testing.assert_allclose(numbers(name, value), numbers(name, fresh[name]), atol=1e-6)


def test_the_first_format_gains_the_new_members():
    stored, fresh = pickle.loads((STORED / "0.1.0.pickle").read_bytes()), examples()
    for name in ("stochastic", "hazard", "ratio"):
        again = pickle.loads(pickle.dumps(stored[name]))
        pd.testing.assert_frame_equal(again.summary_at([2, 400]), fresh[name].summary_at([2, 400]))
        pd.testing.assert_frame_equal(again.median_interval_, fresh[name].median_interval_)
    assert len(oropharynx().fit(stored["hazard"])) == 4
    assert "ordered survival" in str(stored["table"])


def test_stored_results_print_and_keep_their_null():
    old, new = (pickle.loads((STORED / f"{x}.pickle").read_bytes()) for x in ("0.2.0", "0.3.0"))
    for name in ("local result", "combined", "pairs", "table"):
        assert str(old[name]).partition("---")[2] == str(new[name]).partition("---")[2] != ""
    assert (old["local result"].n_subjects, old["local result"].n_clusters) == (None, None)
    assert "subjects" not in old["local result"].to_sentence()
    assert "Hazard ratio to 0" in str(old["regression"])
    # One of the 20 ways to choose three of six.
    assert (new["exact"].exact, new["exact"].p_value) == (True, 0.05)
    assert new["exact"].test_statistic > new["exact"].critical_value(0.05)


@pytest.mark.parametrize("arrow_text", [False, True])
def test_pickles_name_only_public_classes(arrow_text):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            library = module.partition(".")[0]
            assert name in lo.__all__ or library in ("builtins", "numpy", "pandas"), (module, name)
            assert "Arrow" not in name
            return super().find_class(module, name)

    # The option is pandas 3's default.
    with pd.option_context("future.infer_string", arrow_text):
        fresh, text = examples(), two_blocks()
        sizes = pd.DataFrame(
            {"size": pd.Categorical(["s", "l"] * 40, ["s", "l"], True), "x": text.T}
        )
        fresh["categories"] = lo.JointOrderFitter(["I", "II"]).fit(sizes, groups=text.groups)
        for test in (lo.pairwise_order_test, lo.logrank_order_test, lo.iqr_order_test):
            fresh[test.__name__] = text.test(test, order=["I", "II"])
        assert Strict(io.BytesIO(pickle.dumps(fresh))).load().keys() == fresh.keys()
