"""Turning a result into the report that is printed."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult

from .._display.report import Report, format_value
from .._lifelines import result_rows
from ._captions import at_floor, p_phrase, p_text, wording
from ._findings import Findings

_FLOOR_NOTE = 'A "<" marks a bound: the data lie beyond what the resamples can resolve.'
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
        "the first group's survival at {at} minus the second's",
    ),
    "restricted_mean_difference": ("RMST diff.", "the same for the restricted mean up to {at}"),
    "incidence_difference": (
        "incidence diff.",
        "the second group's incidence by {at} minus the first's",
    ),
    "time_lost_difference": ("time lost diff.", "the same for the time lost to the cause by {at}"),
}


def row_name(name: Any) -> str:
    return " vs ".join(map(format_value, name)) if isinstance(name, tuple) else str(name)


def _details(result: StatisticalResult) -> dict[str, str]:
    details = result_rows(result).details
    shown = {key: _OWN_FORMATS.get(key, format_value)(value) for key, value in details.items()}
    if not isinstance(result, Findings):
        return shown
    if result.event_of_interest is not None and result.order is not None:
        shown["order"] = f"incidence: {result.order._describe('<=')}"
    if result._clusters_by_group:
        shown["n_clusters"] = ", ".join(f"{n} in {x}" for x, n in result._clusters_by_group.items())
    if result.exact:
        shown["exact"] = "True (every arrangement was counted)"
        shown.pop("p_value_se", None)
    return shown


def _numbers(result: Findings, decimals: int) -> pd.DataFrame:
    table = result.summary.map(lambda value: f"{value:.{decimals}f}")
    p_values = zip(result.summary["p"], at_floor(result), strict=True)
    table["p"] = [p_text(p, flag, decimals) for p, flag in p_values]
    table["-log2(p)"] = [
        f">{-math.log2(float(p[1:])):.{decimals}f}" if p.startswith("<") else surprise
        for p, surprise in zip(table["p"], table["-log2(p)"], strict=True)
    ]
    return table


def _several(result: Findings, decimals: int) -> tuple[dict[str, str], pd.DataFrame, list[str]]:
    table, rows = _numbers(result, decimals), result.results
    table["alternative"] = [wording(row)[1] for row in rows.values()]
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


def effect_names(estimates: pd.DataFrame) -> list[str]:
    return [name for name in _EFFECTS if name in estimates]


def with_interval(row: pd.Series, name: str, decimals: int) -> str:
    value, lower, upper = (row[name + end] for end in ("", "_lower", "_upper"))
    if not lower < upper:
        return "-" if np.isnan(value) else f"{value:.{decimals}f}"
    # Days need no decimals.
    places = 0 if min(abs(upper - lower), max(abs(lower), abs(value))) >= 100 else decimals
    return f"{value:z.{places}f} ({lower:z.{places}f}, {upper:z.{places}f})"


def pair_p_texts(result: Findings, decimals: int) -> list[list[str]]:
    """Return the unadjusted p-values, and the adjusted ones."""
    assert result.estimates is not None
    unadjusted = result._unadjusted_at_floor or [False] * len(result.estimates)
    return [
        [
            "-" if np.isnan(p) else p_text(p, flag, decimals)
            for p, flag in zip(result.estimates[name], flags, strict=True)
        ]
        for name, flags in (("p_unadjusted", unadjusted), ("p", at_floor(result)))
    ]


def _separated(result: Findings) -> str:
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


def _pairwise(result: Findings, decimals: int) -> tuple[pd.DataFrame, list[str]]:
    estimates = result.estimates
    assert estimates is not None
    effects, rows = effect_names(estimates), [row for _, row in estimates.iterrows()]
    columns = dict(zip(("p unadj.", "p"), pair_p_texts(result, decimals), strict=True))
    for name in effects:
        columns[_EFFECTS[name][0]] = [with_interval(row, name, decimals) for row in rows]
    marks = {note: f"[{n}]" for n, note in enumerate(filter(None, estimates["note"].unique()), 1)}
    if marks:
        columns["note"] = [marks.get(note, "") for note in estimates["note"]]
    meanings = "; ".join(" is ".join(_EFFECTS[name]) for name in effects)
    source = "clusters by the jackknife" if result.n_clusters else "data"
    notes = [
        _separated(result),
        f"The p-values are one-sided. The {100 * (1 - result.alpha):g}% intervals are two-sided "
        f"and pointwise, from each pair's own {source}: "
        f"{meanings.format(at=format_value(result.at))}.",
        *(f"{mark} {note}" for note, mark in marks.items()),
    ]
    return pd.DataFrame(columns, list(map(row_name, estimates.index))), notes


def _single_notes(result: Findings, decimals: int) -> list[str]:
    if result.components:
        own = (f"{name} {p_phrase(part, decimals)}" for name, part in result.components.items())
        return [
            f"On their own the components give {' and '.join(own)}. The statistic is -log10 of the "
            "smaller, and the p-value in the table allows for that choice."
        ]
    if result._ratio_name and result.estimates is not None:
        ratios = result.estimates["ordered_ratio"].items()
        values = "; ".join(f"{label}: {ratio:.{decimals}f}" for label, ratio in ratios)
        return [f"{result._ratio_name}, under the order. {values}"]
    return []


def report(result: Findings, decimals: int, extra: dict[str, Any]) -> Report:
    header = _details(result)
    if result._parts is not None:
        header, table, notes = _several(result, decimals)
    elif result._is_by_pair:
        table, notes = _pairwise(result, decimals)
    else:
        table = _numbers(result, decimals).set_axis(
            list(map(row_name, result.name or [""] * len(result.summary)))
        )
        notes = _single_notes(result, decimals)
    floor_note = [_FLOOR_NOTE] if any([*result._at_floor, *result._unadjusted_at_floor]) else []
    notes = [*result._notes, *notes, *floor_note]
    return Report(f"OrderTestResult: {result.test_name}", {**header, **extra}, table, notes)
