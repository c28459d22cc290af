"""How the rows are written changes no answer, and no group is lost in silence."""

import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifelines_order as lo

from .cases import Data, exponential

NAMES = np.array(["z", "a", "m"])


@st.composite
def counted_rows(draw):
    """Draw three groups of counted rows with ties; a third of the time some enter late."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    groups = np.repeat(range(3), rng.integers(2, 14, 3))
    T = np.ceil(rng.exponential(12 / rng.uniform(1, 3, 3)[groups]))
    entry = np.floor(T * rng.random(len(T))) * (rng.random(len(T)) < 0.4)
    causes = np.append(1, rng.choice(3, len(T) - 1, p=[0.2, 0.6, 0.2]))
    weights = rng.integers(1, 4, len(T))
    return Data(T, groups, causes, entry if rng.random() < 1 / 3 else None, weights)


def rewritten(data):
    """Rename the labels, write the counts as rows, and shuffle those."""
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(len(data.T)), data.weights))
    entry = None if data.entry is None else data.entry[rows]
    return Data(data.T[rows], NAMES[data.groups[rows]], data.E[rows], entry)


def first_two(data, order):
    kept = np.isin(data.groups, order[:2])
    return Data(*(None if x is None else x[kept] for x in data)), order[:2]


def of_test(test, data, order, has_causes=False, **options):
    data = data if has_causes else data._replace(E=data.E > 0)
    options |= {"event_of_interest": 1} if has_causes else {}
    options |= {} if test is lo.survival_equality_test else {"order": order}
    options |= {} if test is lo.iqr_order_test else {"n_resamples": 49}
    result = data.test(test, **options)
    estimates = [] if result.estimates is None else result.estimates.select_dtypes("number")
    # With no order the groups are sorted by label, and so simulated in another sequence.
    p_value = [] if test is lo.survival_equality_test else result.p_value
    return np.concatenate([np.ravel(x) for x in (result.test_statistic, p_value, estimates)])


def of_fitter(kind, data, order, **options):
    data = data if options else data._replace(E=data.E > 0)
    return data.fit(kind(order), **options).summary_at([1, 4, 9]).to_numpy(float)


def of_complete(call, data, order):
    data, order = first_two(data, order)
    return call(data.T, data.groups, data.weights, order)


WITH_CAUSES = [
    lo.logrank_trend_test,
    lo.logrank_order_test,
    lo.stochastic_order_test,
    lo.survival_equality_test,
    lo.combined_order_test,
    lo.order_violation_test,
]
ANSWERS = {
    **{
        x.__name__: partial(of_test, x)
        for x in (*WITH_CAUSES, lo.hazard_order_test, lo.iqr_order_test, lo.compare_orders)
    },
    **{f"{x.__name__}, causes": partial(of_test, x, has_causes=True) for x in WITH_CAUSES},
    "pairs": partial(of_test, lo.pairwise_order_test, at=4),
    "pairs, causes": partial(of_test, lo.pairwise_order_test, has_causes=True, at=4),
    "hazard violation": partial(of_test, lo.order_violation_test, kind="hazard"),
    "ratio test": lambda *x: of_test(lo.likelihood_ratio_order_test, *first_two(*x)),
    "stochastic fit": partial(of_fitter, lo.StochasticOrderFitter),
    "hazard fit": partial(of_fitter, lo.HazardOrderFitter),
    "ratio fit": lambda *x: of_fitter(lo.LikelihoodRatioOrderFitter, *first_two(*x)),
    "incidence fit": partial(of_fitter, lo.IncidenceOrderFitter, event_of_interest=1),
    **{
        test.__name__: partial(
            of_complete,
            lambda T, g, w, order, test=test: (
                test(T, g, order=order, weights=w, n_resamples=49).summary
            ),
        )
        for test in (lo.intensity_ratio_test, lo.joint_order_test)
    },
    **{
        kind.__name__: partial(
            of_complete,
            lambda T, g, w, order, kind=kind, name=name: getattr(
                kind(order).fit(T, groups=g, weights=w), name
            ),
        )
        for kind, name in (
            (lo.IntensityRatioFitter, "mean_function_"),
            (lo.JointOrderFitter, "pmf_"),
        )
    },
}


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
@pytest.mark.parametrize("name", ANSWERS)
@settings(max_examples=15)
@given(data=counted_rows())
def test_labels_counts_and_the_rows_sequence_change_no_answer(name, data):
    def answer(rows, order):
        try:
            return ANSWERS[name](rows, order)
        except ValueError:
            return []

    np.testing.assert_allclose(answer(data, [0, 1, 2]), answer(rewritten(data), NAMES), atol=1e-9)


def events_used(result, data):
    """Flag the events that the result's own attributes say it covers."""
    first, last = getattr(result, "window", None) or (0, np.inf)
    start = result.start_time_ if hasattr(result, "start_time_") else result.start_time
    return (max(first, start or 0) <= data.T) & (last >= data.T)


@pytest.mark.parametrize("cause", [None, 1])
@pytest.mark.parametrize("call", [*WITH_CAUSES, "fit"])
@given(seed=st.integers(0, 9999), is_late=st.booleans())
def test_most_of_a_groups_events_are_never_left_out_in_silence(call, cause, seed, is_late):
    # Everybody's follow-up ends by censoring, so no later event is settled by an earlier one.
    rng = np.random.default_rng(seed)
    data = exponential(rng.choice([5, 20, 120], 3), [0.4] * 3, seed, 1e-9)
    entry = rng.choice([0, 0.5, 1], 3)[data.groups] * is_late
    end = entry + rng.choice([0.6, 1, 3], 3)[data.groups]
    E = (entry + data.T < end) * (rng.choice([1, 1, 2], len(end)) if cause else 1)
    data = Data(np.minimum(entry + data.T, end), data.groups, np.append(1, E[1:]), entry)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if call == "fit":
                kind = lo.IncidenceOrderFitter if cause else lo.StochasticOrderFitter
                result = data.fit(kind(range(3)), **{"event_of_interest": 1} if cause else {})
            else:
                options = {} if call is lo.survival_equality_test else {"order": range(3)}
                result = data.test(call, n_resamples=1, event_of_interest=cause, **options)
        except ValueError:
            return
    used, asked = (
        np.bincount(data.groups, (data.E == 1) * x) for x in (events_used(result, data), 1)
    )
    assert (used >= asked / 2).all() or any("left out" in str(x.message) for x in caught)
