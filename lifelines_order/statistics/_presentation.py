"""Turning a result into the records that are printed and drawn."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult

from .._display.records import Effects, Evidence, LocalEvidence, NullEvidence, Ranges, Ratios
from .._display.report import Report, format_p, format_value
from .._lifelines import result_rows
from ._captions import caption, short_alternative

if TYPE_CHECKING:
    from .result import OrderTestResult

PAIRWISE = "pairwise_order_test"
_OWN_FORMATS = {"p_value_se": "{:.2g}".format, "violating_pair": "({0[0]}, {0[1]})".format}
# Each effect's heading, and what it is.
_EFFECTS = {
    "hazard_ratio": ("hazard ratio", "the second group's hazard over the first's"),
    "subdistribution_hazard_ratio": (
        "subdist. HR",
        "the second group's subdistribution hazard over the first's",
    ),
    "survival_difference": (
        "survival diff.",
        "the first group's survival at {at} less the second's",
    ),
    "restricted_mean_difference": ("RMST diff.", "the same for the restricted mean up to {at}"),
    "incidence_difference": (
        "incidence diff.",
        "the second group's incidence by {at} less the first's",
    ),
    "time_lost_difference": ("time lost diff.", "the same for the time lost to the cause by {at}"),
}


def row_name(name: Any) -> str:
    return " vs ".join(map(format_value, name)) if isinstance(name, tuple) else str(name)


def _details(result: StatisticalResult) -> dict[str, str]:
    details = result_rows(result).details
    return {key: _OWN_FORMATS.get(key, format_value)(value) for key, value in details.items()}


def _numbers(result: "OrderTestResult", decimals: int) -> pd.DataFrame:
    table = result.summary.map(lambda value: f"{value:.{decimals}f}")
    table["p"] = [format_p(p, decimals) for p in result.summary["p"]]
    return table


def _several(
    result: "OrderTestResult", decimals: int
) -> tuple[dict[str, str], pd.DataFrame, list[str]]:
    table, rows = _numbers(result, decimals), result.results
    table["alternative"] = [short_alternative(row) for row in rows.values()]
    # A part with many rows is described once, under its test's name.
    details = {
        name if len(result_rows(row).p_values) == 1 else row.test_name: _details(row)
        for name, row in rows.items()
    }
    header, notes = {}, []
    for key in ("order", "n_resamples"):
        if len(values := {row[key] for row in details.values() if key in row}) == 1:
            header[key] = values.pop()
    said = {*header, "null_distribution", "alternative"}
    for name, row in details.items():
        own = [f"{key} = {value}" for key, value in row.items() if key not in said]
        notes += [f"{name}: {'; '.join(own)}"] if own else []
    notes += [f"{name} is left out: {why}" for name, why in (result.omitted or {}).items()]
    return header, table, [*notes, "The p-values are not adjusted for choosing among these tests."]


def _effect_names(estimates: pd.DataFrame) -> list[str]:
    return [name for name in _EFFECTS if name in estimates]


def _with_interval(row: pd.Series, name: str, decimals: int) -> str:
    value, lower, upper = (row[name + end] for end in ("", "_lower", "_upper"))
    if np.isnan(lower):
        return "-" if np.isnan(value) else f"{value:.{decimals}f}"
    # Days need no decimals.
    places = 0 if min(abs(upper - lower), max(abs(lower), abs(value))) >= 100 else decimals
    return f"{value:z.{places}f} ({lower:z.{places}f}, {upper:z.{places}f})"


def _separated(result: "OrderTestResult") -> str:
    assert result.estimates is not None
    below: dict[Hashable, list[str]] = {}
    for greater, lesser in result.estimates.index[result.estimates["p"] <= result.alpha]:
        below.setdefault(greater, []).append(str(lesser))
    level = f"{result.alpha:g}"
    level = f"level {level}, unadjusted" if result.adjust == "none" else f"familywise level {level}"
    if not below:
        return f"No pair is separated at {level}."
    parts = (
        f"{greater} from {', '.join(rest[:-1])}{' and ' * (len(rest) > 1)}{rest[-1]}"
        for greater, rest in below.items()
    )
    return f"Separated at {level}: {'; '.join(parts)}."


def _pairwise(result: "OrderTestResult", decimals: int) -> tuple[pd.DataFrame, list[str]]:
    estimates = result.estimates
    assert estimates is not None
    effects, rows = _effect_names(estimates), [row for _, row in estimates.iterrows()]
    columns = {
        heading: ["-" if np.isnan(p) else format_p(p, decimals) for p in estimates[name]]
        for heading, name in (("p unadj.", "p_unadjusted"), ("p", "p"))
    }
    for name in effects:
        columns[_EFFECTS[name][0]] = [_with_interval(row, name, decimals) for row in rows]
    marks = {note: f"[{n}]" for n, note in enumerate(filter(None, estimates["note"].unique()), 1)}
    if marks:
        columns["note"] = [marks.get(note, "") for note in estimates["note"]]
    meanings = "; ".join(" is ".join(_EFFECTS[name]) for name in effects)
    notes = [
        _separated(result),
        f"The p-values are one-sided. The {100 * (1 - result.alpha):g}% intervals are two-sided "
        f"and pointwise, from each pair's own data: {meanings.format(at=format_value(result.at))}.",
        *(f"{mark} {note}" for note, mark in marks.items()),
    ]
    return pd.DataFrame(columns, list(map(row_name, estimates.index))), notes


def _ratio_name(result: "OrderTestResult") -> str:
    if result.test_name == "logrank_order_test":
        return "Observed over expected events"
    assert result.estimates is not None
    kind = "Time" if "AFT" in str(result.model) else "Hazard"
    return f"{kind} ratio to {result.estimates.index[0]}"


def _ratios(result: "OrderTestResult") -> Ratios | None:
    if result.estimates is None or "ordered_ratio" not in result.estimates:
        return None
    free, ordered = (result.estimates[name].to_numpy() for name in ("ratio", "ordered_ratio"))
    return Ratios(list(result.estimates.index), free, ordered, _ratio_name(result))


def _single_notes(result: "OrderTestResult", decimals: int) -> list[str]:
    if result.components:
        own = (f"{name} {format_p(x.p_value, decimals)}" for name, x in result.components.items())
        return [
            f"The components' own p-values are {' and '.join(own)}. The statistic is -log10 of the "
            "smaller, and p allows for that choice."
        ]
    if ratios := _ratios(result):
        pairs = zip(ratios.labels, ratios.ordered, strict=True)
        values = "; ".join(f"{label}: {ratio:.{decimals}f}" for label, ratio in pairs)
        return [f"{ratios.name}, under the order. {values}"]
    return []


def report(result: "OrderTestResult", decimals: int, extra: dict[str, Any]) -> Report:
    header = _details(result)
    if result._parts is not None:
        header, table, notes = _several(result, decimals)
    elif result.test_name == PAIRWISE:
        table, notes = _pairwise(result, decimals)
    else:
        table = _numbers(result, decimals).set_axis(
            list(map(row_name, result.name or [""] * len(result.summary)))
        )
        notes = _single_notes(result, decimals)
    return Report(f"OrderTestResult: {result.test_name}", {**header, **extra}, table, notes)


def _effects(result: "OrderTestResult") -> Effects:
    estimates = result.estimates
    assert estimates is not None
    name = _effect_names(estimates)[0]
    return Effects(
        names=list(map(row_name, estimates.index)),
        ratios=estimates[[name, f"{name}_lower", f"{name}_upper"]].to_numpy(),
        texts=[_with_interval(row, name, 2) for _, row in estimates.iterrows()],
        p_values=estimates["p"].to_numpy(),
        alpha=result.alpha,
        name=name.replace("_", " ").capitalize(),
        p_name="p" if result.adjust == "none" else "Adjusted p",
    )


def evidence(result: "OrderTestResult", alpha: float) -> Evidence:
    if result.test_name == PAIRWISE:
        return _effects(result)
    if result.components:
        local, logrank = result.components["stochastic"], result.components["logrank"]
        # The level at which either component alone makes the combined test reject.
        share = 10 ** -result.critical_value(alpha) * (1 - 1e-6)
        assert local.local is not None
        return LocalEvidence(
            local.local["statistic"],
            local.critical_value(share) if share > 0 else np.inf,
            is_supremum=True,
            name=caption(local),
            beside=(_ratios(logrank), caption(logrank)),
        )
    if result.local is not None:
        critical = result._local_critical_value(alpha)
        return LocalEvidence(result.local["statistic"], critical, result.statistic == "sup")
    if result.estimates is not None:
        return _ratios(result) or Ranges(result.estimates, result.quantiles)
    return NullEvidence(
        result.test_statistic,
        result.critical_value(alpha),
        result._null_draws,
        result._null_mixture,
    )
