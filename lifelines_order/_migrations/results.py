"""The results of earlier releases, which had no account. One is made from their attributes.

It is written in the plain form in which release 0.5.0 stores it, and so needs no class of today's.
"""

import math
from typing import Any

import numpy as np

from .._core.p_values import round_bound

State = dict[str, Any]

_ORDERED = "equal {0}", "ordered {0}", "equal against ordered {0}", "alternative"
_BREACH = "ordered {0}", "{0} {1} the order", "ordered {0} against a breach of that order", "null"
_DIFFERENCE = "equal {0}", "{0} {2}", "equal {0} against any difference", "neither"
_TREND = "equal {0}", "trend in {0}", "equal {0} against a trend in {0}", "alternative"
_RISING = "{0}", "rising {3} ratio", "{0} against a rising {3} ratio", "alternative"
# By the test's name: its title, its hypotheses, what those are of, and what the order ranks.
_TESTS = {
    "stochastic_order_test": ("Stochastic order test", _ORDERED, "survival", None),
    "survival_equality_test": ("Equality test", _DIFFERENCE, "survival", None),
    "order_violation_test": ("Order violation test", _BREACH, "survival", None),
    "hazard_order_test": ("Hazard order test", _ORDERED, "hazards", None),
    "logrank_test": ("Log-rank test", _DIFFERENCE, "hazards", None),
    "logrank_trend_test": ("Log-rank trend test", _TREND, "hazards", None),
    "logrank_order_test": ("Ordered log-rank test", _ORDERED, "hazards", None),
    "combined_order_test": ("Combined order test", _ORDERED, "survival", None),
    "pairwise_order_test": ("Pairwise order test", _ORDERED, "survival", None),
    "regression_order_test": ("Regression order test", _ORDERED, "effects", "hazard ratios"),
    "likelihood_ratio_order_test": (
        "Likelihood ratio order test",
        _RISING,
        "equal distributions",
        "density",
    ),
    "intensity_ratio_test": (
        "Intensity ratio test",
        _RISING,
        "a constant intensity ratio",
        "intensity",
    ),
    "iqr_order_test": ("IQR order test", _ORDERED, "ranges", None),
    "joint_order_test": ("Joint order test", _ORDERED, "joint distributions", "joint"),
}
# What the account replaces.
_RETIRED = [
    "_title",
    "_finding",
    "_quantity",
    "_ratio_name",
    "_is_by_pair",
    "_clusters_by_group",
    "_notes",
    "_settings",
    "_extent",
    "_has_all_events",
    "_bounds",
    "_unadjusted_bounds",
    "_at_floor",
    "_unadjusted_at_floor",
]


def _stored(class_name: str, /, **fields: object) -> State:
    return {"_account_class": class_name, **fields}


def _hypotheses(state: State) -> State:
    title, forms, subject, quantity = _TESTS[state["test_name"]]
    is_by_pair = state["test_name"] == "pairwise_order_test"
    if "event_of_interest" in state:
        subject = "incidence"
    elif state.get("kind") == "hazard" or (
        is_by_pair and state["alternative"].startswith("hazard")
    ):
        subject = "hazards"
    if state.get("kind") == "violation":
        title, forms = "Regression violation test", _BREACH
    if "AFT" in state.get("model", ""):
        quantity = "time ratios"
    verbs = ("break", "differ") if subject.endswith("s") else ("breaks", "differs")
    null, alternative, contrast, order_in = (x.format(subject, *verbs, quantity) for x in forms)
    return _stored(
        "Hypotheses",
        title=title,
        null=null + " in a pair" * is_by_pair,
        alternative=alternative,
        contrast=contrast,
        quantity=quantity or subject,
        order_in=order_in,
    )


def _basis(state: State) -> State:
    return _stored(
        "Basis",
        rows=state.get("n_subjects"),
        events=state.get("n_events"),
        all_events=state.get("n_events") if state.get("_has_all_events", True) else None,
        span=state.get("_extent") or (None if "adjust" in state else state.get("window")),
        given_survival_to=state.get("start_time"),
        cause=state.get("event_of_interest"),
        strata=state.get("n_strata"),
        clusters=state.get("n_clusters"),
        clusters_by_group=state.get("_clusters_by_group"),
    )


def _settings(state: State) -> State:
    if "_quantity" in state:
        return state.get("_settings") or {}
    shown = "trim", "bins", "weightings", "exponents", "scores", "quantiles"
    settings = {name: state[name] for name in shown if name in state}
    return settings | ({"statistic": "integral"} if state.get("statistic") == "integral" else {})


def _p_values(state: State, values: Any, prefix: str = "_") -> list[State]:
    """0.4.0 kept the printed bounds, 0.3.0 flagged p-values at their floor, and others neither."""
    is_at_floor = state.get(f"{prefix}at_floor") or [False] * len(values)
    if "_title" not in state and "n_resamples" in state and "_null_mixture" not in state:
        is_at_floor = np.isclose(np.asarray(values) * (state["n_resamples"] + 1), 1) & (
            prefix == "_"
        )
    bounds = state.get(f"{prefix}bounds") or [
        round_bound(p) if flag and round_bound(p) < 1 else math.nan
        for p, flag in zip(values, is_at_floor, strict=True)
    ]
    error = state.get("p_value_se")
    return [
        _stored(
            "PValue",
            value=float(p),
            bound=bound,
            reach=(p - 2 * error, p + 2 * error) if error else None,
        )
        for p, bound in zip(values, bounds, strict=True)
    ]


def _source(state: State) -> State:
    count, method = state.get("n_resamples"), state.get("method", "")
    if state.get("_null_draws") is None:
        return _stored("Source", kind="formula", distribution=state["null_distribution"])
    kind = {"permutation": "permuted", "conditional": "redrawn", "resample": "resampled"}.get(
        method
    )
    if state.get("exact"):
        kind = "counted"
    elif state["p_value"] * (state["n_resamples"] + 1) < 1 - 1e-9:
        kind = "bound"
    names = {"wald": "a small-sample null", "brownian": "the Brownian limit"}
    return _stored(
        "Source",
        kind=kind or "simulated",
        distribution=names.get(method, "the large-sample null"),
        n_resamples=count,
        of_clusters=method == "permutation" and "n_clusters" in state,
    )


def _intervals(state: State, name: str, sign: int = 1) -> list[State]:
    table = sign * state["estimates"].reindex(columns=[name, f"{name}_lower", f"{name}_upper"])
    limits = ("lower", "upper")[::sign]
    return [
        _stored(
            "Interval",
            is_ratio=name.endswith("ratio"),
            estimate=row[0],
            **dict(zip(limits, row[1:], strict=True)),
        )
        for row in table.to_numpy().tolist()
    ]


def _ratios(state: State) -> State | None:
    if state["test_name"] not in ("logrank_order_test", "regression_order_test"):
        return None
    labels = state["estimates"].index.tolist()
    kind = {"name": "observed over expected events", "reference": None}
    if "model" in state:
        name = "time ratio" if "AFT" in state["model"] else "hazard ratio"
        kind = {"name": name, "reference": labels[0], "alpha": state.get("alpha")}
    ordered = state["estimates"]["ordered_ratio"].tolist()
    unrestricted = _intervals(state, "ratio")
    return _stored("Ratios", labels=labels, unrestricted=unrestricted, ordered=ordered, **kind)


def _one_test(state: State) -> State:
    peak = model = None
    if "peak_time" in state:
        peak = _stored("Peak", time=state["peak_time"], pair=state.get("violating_pair"))
    if "model" in state:
        model = _stored("Model", name=state["model"], covariance=state["covariance"])
    return _stored(
        "OneTest",
        statistic=float(state["test_statistic"]),
        p=_p_values(state, state["_p_value"])[0],
        source=_source(state),
        peak=peak,
        ratios=_ratios(state),
        model=model,
        components=[x.__getstate__()["_account"] for x in state.get("components", {}).values()],
    )


def _family_sources(state: State) -> list[State]:
    kinds = {
        "permutation": "counted" if state.get("exact") else "permuted",
        "conditional": "redrawn",
    }
    shared = {"n_resamples": state.get("n_resamples"), "of_clusters": "n_clusters" in state}
    nulls = state.get("null_distribution", "asymptotic").split(" and ")
    return [_stored("Source", kind=kinds.get(null, "simulated"), **shared) for null in nulls]


def _pair_family(state: State) -> State:
    """No pair had counts of its own, and survival's differences were the greater's lead."""
    estimates = state["estimates"]
    ratio, *differences = estimates.columns[2:-1:3]
    sign = 1 if "event_of_interest" in state else -1
    columns = {
        "statistic": state["_test_statistic"].tolist(),
        "p": _p_values(state, state["_p_value"]),
        "p_unadjusted": _p_values(state, estimates["p_unadjusted"], "_unadjusted_"),
        "ratio": _intervals(state, ratio),
        "note": estimates["note"].tolist(),
    }
    by_effect = [_intervals(state, name, sign) for name in differences]
    pairs = [
        _stored(
            "PairTest",
            greater=greater,
            lesser=lesser,
            source=None,
            basis=_stored("Basis"),
            differences=[intervals[row] for intervals in by_effect],
            **{name: values[row] for name, values in columns.items()},
        )
        for row, (greater, lesser) in enumerate(state["name"])
    ]
    kept = {name: state.get(name) for name in ("adjust", "alpha", "at", "reference")}
    return _stored("PairFamily", pairs=pairs, sources=_family_sources(state), **kept)


def migrated_result(state: State) -> State:
    if "_account" in state:
        return state
    account = None
    # A table has its parts' accounts, and a result that the user made has none.
    if state["test_name"] in _TESTS and state.keys() & {"null_distribution", "adjust"}:
        account = (_pair_family if "adjust" in state else _one_test)(state) | {
            "hypotheses": _hypotheses(state),
            "order": state.get("order"),
            "basis": _basis(state),
            "settings": _settings(state),
            "notes": list(state.get("_notes", ())),
        }
    return {name: x for name, x in state.items() if name not in _RETIRED} | {"_account": account}
