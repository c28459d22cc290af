"""Turning the state of an earlier release's pickle into today's. No other module knows those."""

from typing import Any

import numpy as np

from ._core.curves import hazards_from_survival, raise_to_order, snap_to_round_levels
from ._core.p_values import round_bound
from ._report.wording import bounds

State = dict[str, Any]

_HEADINGS = {
    "stochastic_order_test": ("Stochastic order test", "ordered {}"),
    "survival_equality_test": ("Equality test", "{} differs"),
    "order_violation_test": ("Order violation test", "{} breaks the order"),
    "hazard_order_test": ("Hazard order test", "ordered hazards"),
    "logrank_test": ("Log-rank test", "hazards differ"),
    "logrank_trend_test": ("Log-rank trend test", "trend in {}"),
    "logrank_order_test": ("Ordered log-rank test", "ordered {}"),
    "combined_order_test": ("Combined order test", "ordered {}"),
    "pairwise_order_test": ("Pairwise order test", "this pair differs"),
    "regression_order_test": ("Regression order test", "ordered effects"),
    "likelihood_ratio_order_test": ("Likelihood ratio order test", "rising density ratio"),
    "intensity_ratio_test": ("Intensity ratio test", "rising intensity ratio"),
    "iqr_order_test": ("IQR order test", "ordered ranges"),
    "joint_order_test": ("Joint order test", "ordered joint distributions"),
}
_BY_KIND = {
    "hazard": ("Order violation test", "hazards break the order"),
    "violation": ("Regression violation test", "effects break the order"),
}


def _with_wording(state: State) -> State:
    """Until 0.3.0 the test's name implied its wording."""
    name = state["test_name"]
    title, finding = _BY_KIND.get(state.get("kind", "")) or _HEADINGS.get(name, ("", ""))
    quantity = "hazards" if name in ("logrank_trend_test", "logrank_order_test") else "survival"
    added = {
        "_title": title,
        "_finding": finding.format("incidence" if "event_of_interest" in state else quantity),
        "_is_by_pair": name == "pairwise_order_test",
    }
    if name == "logrank_order_test":
        added["_ratio_name"] = "Observed over expected events"
    elif name == "regression_order_test":
        kind = "Time" if "AFT" in state["model"] else "Hazard"
        added["_ratio_name"] = f"{kind} ratio to {state['estimates'].index[0]}"
    if "n_resamples" in state and "_null_mixture" not in state:
        ranks = np.asarray(state["_p_value"]) * (state["n_resamples"] + 1)
        added["_at_floor"] = np.isclose(ranks, 1).tolist()
    return state | added


def _quantity(state: State) -> str:
    if "event_of_interest" in state:
        return "incidence"
    if "model" in state:
        return "time ratios" if "AFT" in state["model"] else "hazard ratios"
    words = {"hazard": "hazards", "range": "ranges", "density": "density", "intensity": "intensity"}
    if state["test_name"] == "joint_order_test":
        return "joint"
    return words.get(state.get("alternative", "").split(" ")[0].rstrip(":s"), "survival")


def migrated_result(state: State) -> State:
    """Until 0.4.0 a result printed all its attributes, and flagged p-values at their floor."""
    if "_title" not in state:
        state = _with_wording(state)
    if parts := state.get("_parts"):
        return state | {"_bounds": [bound for part in parts for bound in bounds(part)]}
    if "_quantity" in state or not state["_title"]:
        return state

    def bounds_of(p_values: Any, name: str) -> list[float]:
        rows = zip(p_values, state.get(name) or [False] * len(p_values), strict=True)
        return [round_bound(p) if flag and round_bound(p) < 1 else np.nan for p, flag in rows]

    unadjusted = state["estimates"]["p_unadjusted"] if state.get("_is_by_pair") else []
    shown = ("trim", "bins", "weightings", "exponents", "scores", "quantiles")
    settings = {name: state[name] for name in shown if name in state}
    if state.get("statistic") == "integral":
        settings["statistic"] = "integral"
    return state | {
        "_quantity": _quantity(state),
        "_settings": settings,
        "_bounds": bounds_of(state["_p_value"], "_at_floor"),
        "_unadjusted_bounds": bounds_of(unadjusted, "_unadjusted_at_floor"),
    }


def _first_format_set(state: State) -> State:
    """In 0.1.0 a curve held only its own arrays. Take them out, as a set of one."""
    survival, at_risk, events = (state.pop(x)[None] for x in ("_survival", "_at_risk", "_events"))
    has_died_out = ((at_risk == events) & (events > 0)).any()
    return {
        "own": (state.pop("_times"), at_risk, events, None),
        "survival": snap_to_round_levels(survival.copy()),
        "above": np.zeros((1, 1), np.bool_),
        "known_until": np.array([np.inf if has_died_out else state["durations"][-1]]),
        "origin": 0.0 if state["entry"] is None else float(state["entry"].min()),
    }


def migrated_curve(state: State) -> State:
    """Until 0.3.0 a curve held its own rows, and the fit's parts as separate attributes."""
    if "_fit" in state:
        return state
    state = {"_place": 0, "_competing": None, "event_of_interest": None, **state}
    curves = state.pop("_set", None) or _first_format_set(state)
    columns = "_group", "durations", "event_observed", "weights", "entry", "_competing"
    fit = curves | {
        "groups": {state["_place"]: tuple(map(state.pop, columns))},
        "alpha": state.pop("alpha"),
        "event_of_interest": state.pop("event_of_interest"),
        "start_time": state.pop("start_time_"),
        "every_time": state.pop("timeline"),
        "ci_labels": state.pop("_ci_labels"),
    }
    return state | {"_fit": fit}


def migrated_fitter(state: State, orders_hazards: bool) -> State:
    return _with_bin_edges(_with_one_fit(state, orders_hazards))


def _with_bin_edges(state: State) -> State:
    """Until 0.4.0 only the fitter knew of bins. A number of them had event times for edges."""
    if state.get("bins") is None or "_fit" not in state or "bin_edges" in state["_fit"]:
        return state
    fit, bins = state["_fit"], state["bins"]
    edges = np.append(0.0, fit["own"][0]) if isinstance(bins, int) else np.array(bins)
    return state | {"_fit": fit | {"bin_edges": edges}}


def _with_one_fit(state: State, orders_hazards: bool) -> State:
    """Until 0.3.0 a fitter held a list of curves, which have been migrated by now."""
    if "curves" not in (old := state.get("_fit", {})):
        return state
    parts = [curve.__getstate__()["_fit"] for curve in old["curves"]]
    order = old.get("order", state["order"])
    fit = dict(parts[0])
    if len(fit["above"]) == 1:
        at_risk, events = np.hstack([part["own"][1:3] for part in parts])
        fit |= {
            "own": (fit["own"][0], at_risk, events, None),
            "survival": np.vstack([part["survival"] for part in parts]),
            "known_until": np.concatenate([part["known_until"] for part in parts]),
            "origin": max(part["origin"] for part in parts),
        }
    has_timeline = old.get(
        "is_timeline_given", not np.array_equal(old["timeline"], fit["every_time"])
    )
    fit |= {
        "groups": dict(enumerate(rows for part in parts for rows in part["groups"].values())),
        "order": order,
        "above": order._poset.above,
        "timeline": old["timeline"] if has_timeline else None,
        "log_likelihood": old.get("log_likelihood"),
        "density_ratio": old.get("density_ratio"),
    }
    if orders_hazards:
        fit["hazards"] = raise_to_order(hazards_from_survival(fit["survival"]), order._poset)
    return state | {"_fit": fit}
