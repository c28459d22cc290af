"""A test's name and p-value in a few words, for figures and tables."""

from typing import Any

from lifelines.statistics import StatisticalResult

from .._display.report import format_p
from .._lifelines import result_rows

# Each test's title, and what a small p-value points to; {} is "survival" or "incidence".
_TESTS = {
    "stochastic_order_test": ("Stochastic order test", "ordered {}"),
    "survival_equality_test": ("Equality test", "{} differs"),
    "order_violation_test": ("Order violation test", "{} breaks the order"),
    "hazard_order_test": ("Hazard order test", "ordered hazards"),
    "logrank_test": ("Log-rank test", "hazards differ"),
    "multivariate_logrank_test": ("Log-rank test", "hazards differ"),
    "logrank_trend_test": ("Log-rank trend test", "trend in {}"),
    "logrank_order_test": ("Ordered log-rank test", "ordered {}"),
    "combined_order_test": ("Combined order test", "ordered {}"),
    "pairwise_order_test": ("Pairwise order test", "this pair differs"),
    "regression_order_test": ("Regression order test", "ordered effects"),
    "likelihood_ratio_order_test": ("Likelihood ratio order test", "rising density ratio"),
    "intensity_ratio_test": ("Intensity ratio test", "rising intensity ratio"),
    "iqr_order_test": ("IQR order test", "ordered ranges"),
    "joint_order_test": ("Joint order test", "jointly ordered"),
}


def short_alternative(result: StatisticalResult) -> str:
    kind = getattr(result, "kind", None)
    if kind == "hazard":
        return "hazards break the order"
    if kind == "violation":
        return "effects break the order"
    quantity = "hazards" if "logrank" in str(result.test_name) else "survival"
    if getattr(result, "event_of_interest", None) is not None:
        quantity = "incidence"
    return _TESTS.get(result.test_name, ("", ""))[1].format(quantity)


def caption(result: Any) -> str | None:
    """Return the name and p-value; at a simulation's floor the p-value is only a bound."""
    if result is None:
        return None
    if not isinstance(result, StatisticalResult):
        raise TypeError(f"result must be the result of a test, not {result!r:.80}.")
    p_values = result_rows(result).p_values
    if len(p_values) != 1:
        raise ValueError(
            f"result must hold one test, but it has {len(p_values)} rows. Choose one, as in "
            "result.results[name]."
        )
    plain_name = str(result.test_name or "test").replace("_", " ").capitalize()
    title = _TESTS.get(result.test_name, (plain_name,))[0]
    if getattr(result, "kind", None) == "violation":
        title = "Regression violation test"
    draws = getattr(result, "_null_draws", None)
    if draws is not None and p_values[0] * (len(draws) + 1) < 1.5:
        return f"{title}, p <= {p_values[0]:.2g}"
    text = format_p(p_values[0], 2)
    return f"{title}, p {'< ' + text[1:] if text.startswith('<') else '= ' + text}"
