"""A test's result in words: as a report, or as sentences for a paper."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd
from lifelines.statistics import StatisticalResult

from .._lifelines import result_rows
from .report import Report, format_value, plain_text
from .wording import (
    QUANTITIES,
    bounds,
    first_p_phrase,
    label_text,
    order_text,
    p_phrase,
    p_texts,
    with_interval,
    wording,
)

_ADJUSTMENTS = {
    "closed": "adjusted by closed testing",
    "holm": "adjusted by Holm's method",
    "none": "not adjusted",
}
_SIMULATIONS = {
    "permutation": "permutations",
    "conditional": "redraws of the events",
    "resample": "resamples",
    "wald": "draws of a small-sample null",
    "brownian": "draws of the Brownian limit",
}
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
    return " vs ".join(map(label_text, name)) if isinstance(name, tuple) else str(name)


def _is_ours(result: StatisticalResult) -> bool:
    return bool(getattr(result, "_title", None))


def _is_violation(result: Any) -> bool:
    return result.kind not in (None, "order")


def _counted(count: int | None, noun: str) -> str:
    return "" if count is None else f"{count:,} {noun}{'s' * (count != 1)}"


def _joined(*parts: str | None, by: str = ", ") -> str:
    return by.join(filter(None, parts))


def _subjects(result: Any) -> str:
    clusters = _counted(result.n_clusters, "cluster")
    if by_group := result._clusters_by_group:
        clusters += f" ({', '.join(f'{n} in {label_text(x)}' for x, n in by_group.items())})"
    strata = f"{result.n_strata:,} strata" if result.n_strata else None
    return _joined(_joined(_counted(result.n_subjects, "subject"), clusters, by=" in "), strata)


def _events(result: Any, with_times: bool) -> str:
    text = _counted(result.n_events, "event")
    if (cause := result.event_of_interest) is not None:
        text = f"{text or 'events'} of {cause if isinstance(cause, str) else f'cause {cause}'}"
    if with_times and (extent := result._extent or result.window):
        first, last = map(format_value, extent)
        span = f"at time {first}" if first == last else f"between times {first} and {last}"
        text = f"{text or 'events'} {span}"
    if result.start_time is not None:
        text = _joined(text, f"given survival to {format_value(result.start_time)}")
    return text


def _source(result: Any) -> str:
    """Say where the p-value came from."""
    units = " of the clusters" if result.n_clusters else ""
    if result._is_by_pair and result.exact:
        return f"from all arrangements{units}"
    if result._is_by_pair:
        nulls = (result.null_distribution or "asymptotic").split(" and ")
        kinds = " and ".join(_SIMULATIONS.get(null, "large-sample nulls") for null in nulls)
        draws = f" (up to {result.n_resamples:,} draws each)" if result.n_resamples else ""
        return f"from {kinds}{units}{draws}"
    if result.exact:
        return f"from all {result.n_resamples:,} arrangements{units}"
    if result._null_draws is None:
        return f"from the large-sample {result.null_distribution} distribution"
    if result.p_value < 1 / (result.n_resamples + 1):
        return (
            f"from a chi-squared bound, since none of {result.n_resamples:,} draws reached the data"
        )
    kind = _SIMULATIONS.get(result.method, "draws of the large-sample null")
    return f"from {result.n_resamples:,} {kind}{units * (result.method == 'permutation')}"


def _sided(result: Any) -> str:
    return "" if result.order is None or _is_violation(result) else "one-sided"


def _adjustment(result: Any) -> str:
    return _ADJUSTMENTS.get(result.adjust, "")


def _hypotheses(result: Any) -> tuple[str, str]:
    null = QUANTITIES[result._quantity].null
    ordered = null.replace("equal", "ordered")
    if _is_violation(result):
        return ordered, result._finding
    return null, ordered if result._is_by_pair else result._finding


def _header(result: Any) -> dict[str, str]:
    null, alternative = _hypotheses(result)
    order = result.order and order_text(result.order, result._quantity)
    if _is_violation(result):
        null = _joined(null, order, by=": ")
    else:
        alternative = _joined(alternative, order, by=": ")
    lines = {
        "null hypothesis": f"{null} in a pair" if result._is_by_pair else null,
        "alternative": alternative,
        "model": result.model and f"{result.model}, {result.covariance} covariance",
        "data": _joined(_subjects(result), _events(result, with_times=True)),
        "p-value": _joined(_sided(result), _adjustment(result), _source(result)),
    }
    return {key: value for key, value in lines.items() if value} | (result._settings or {})


def _numbers(result: Any, decimals: int) -> pd.DataFrame:
    table = result.summary.map(lambda value: f"{value:.{decimals}f}")
    table["p"] = p_texts(result.summary["p"], bounds(result), decimals)
    table["-log2(p)"] = [
        f">{-math.log2(float(p[1:])):.{decimals}f}" if p.startswith("<") else surprise
        for p, surprise in zip(table["p"], table["-log2(p)"], strict=True)
    ]
    return table


def _qualifications(result: StatisticalResult) -> list[str]:
    """Return the notes without which the p-value could mislead."""
    if not _is_ours(result):
        return []
    notes = list(result._notes)
    error = result.p_value_se
    if error and (levels := [x for x in (0.05, 0.01) if abs(result.p_value - x) < 2 * error]):
        notes.append(
            f"The Monte Carlo standard error, {error:.2g}, could carry p across {levels[0]}. "
            "Raise n_resamples."
        )
    return notes


def _findings(result: Any, decimals: int) -> list[str]:
    if result.components:
        own = (
            f"{name} {first_p_phrase(part, decimals)}" for name, part in result.components.items()
        )
        return [
            f"On their own the components give {' and '.join(own)}. The statistic is -log10 of the "
            "smaller, and the p-value in the table allows for that choice."
        ]
    if result._ratio_name:
        ratios = result.estimates["ordered_ratio"].items()
        values = "; ".join(f"{label_text(label)}: {ratio:.{decimals}f}" for label, ratio in ratios)
        return [f"{result._ratio_name}, under the order. {values}"]
    if result.peak_time is None or result.test_statistic < 1e-9:
        return []
    when = f"at time {format_value(result.peak_time)}"
    if result.violating_pair is None:
        return [f"The evidence is strongest {when}."]
    greater, lesser = map(label_text, result.violating_pair)
    return [f"The order is broken most {when}, where {greater} fares worse than {lesser}."]


def _separated(result: Any) -> str:
    below: dict[Hashable, list[str]] = {}
    for greater, lesser in result.estimates.index[result.estimates["p"] <= result.alpha]:
        below.setdefault(greater, []).append(label_text(lesser))
    level = f"{result.alpha:g}"
    level = f"level {level}, unadjusted" if result.adjust == "none" else f"familywise level {level}"
    if not below:
        return f"No pair is separated at {level}."
    parts = (
        f"{label_text(greater)} from {', '.join(rest[:-1])}{' and ' * (len(rest) > 1)}{rest[-1]}"
        for greater, rest in below.items()
    )
    return f"Separated at {level}: {'; '.join(parts)}."


def _pair_table(result: Any, decimals: int) -> pd.DataFrame:
    estimates = result.estimates
    unadjusted = result._unadjusted_bounds or [math.nan] * len(estimates)
    columns = {
        "p unadj.": p_texts(estimates["p_unadjusted"], unadjusted, decimals),
        "p": p_texts(estimates["p"], bounds(result), decimals),
    }
    for name in estimates.columns.intersection(_EFFECTS):
        columns[name] = [with_interval(row, name, decimals) for _, row in estimates.iterrows()]
    return pd.DataFrame(columns, list(map(row_name, estimates.index))).replace("nan", "-")


def _pairwise(result: Any, decimals: int) -> tuple[pd.DataFrame, list[str]]:
    table = _pair_table(result, decimals)
    row_notes = result.estimates["note"]
    effects = table.columns[2:]
    marks = {note: f"[{n}]" for n, note in enumerate(filter(None, row_notes.unique()), 1)}
    if marks:
        table["note"] = [marks.get(note, "") for note in row_notes]
    meanings = "; ".join(" is ".join(_EFFECTS[name]) for name in effects)
    source = "clusters by the jackknife" if result.n_clusters else "data"
    notes = [
        _separated(result),
        f"The {100 * (1 - result.alpha):g}% intervals are two-sided and pointwise, from each "
        f"pair's own {source}: {meanings.format(at=format_value(result.at))}.",
        *(f"{mark} {note}" for note, mark in marks.items()),
    ]
    return table.rename(columns={name: _EFFECTS[name][0] for name in effects}), notes


def _closing_notes(total: Any) -> list[str]:
    """Return what qualifies a table of several tests. A note that rows share is given once."""
    parts_by_note: dict[str, list[str]] = {}
    for name, part in zip(_part_names(total), total._parts, strict=True):
        for note in _qualifications(part):
            parts_by_note.setdefault(note, []).append(name)
    return [
        *(f"{', '.join(names)}: {note}" for note, names in parts_by_note.items()),
        *(f"{name} is left out: {why}" for name, why in (total.omitted or {}).items()),
        "The p-values are not adjusted for choosing among these tests.",
    ]


def _part_names(total: Any) -> list[str]:
    """Name each part by its row or, if it has many, by its test."""
    names = iter(total.name)
    by_part = [[next(names) for _ in result_rows(part).p_values] for part in total._parts]
    parts = zip(by_part, total._parts, strict=True)
    return [rows[0] if len(rows) == 1 else part.test_name for rows, part in parts]


def _several(total: Any, decimals: int) -> tuple[dict[str, str], pd.DataFrame, list[str]]:
    """What holds for all our rows goes in the header, and the rest in a note for each."""
    table = _numbers(total, decimals)
    table["alternative"] = [wording(row)[1] for row in total.results.values()]
    parts = {
        x: part for x, part in zip(_part_names(total), total._parts, strict=True) if _is_ours(part)
    }
    lines = {
        name: {
            "order": part.order and order_text(part.order, _shared_quantity(part)),
            "data": _subjects(part),
            "events": _events(part, with_times=True),
            "p-value": _joined(_sided(part), _adjustment(part), _source(part)),
            **{key: f"{key} = {format_value(x)}" for key, x in (part._settings or {}).items()},
        }
        for name, part in parts.items()
    }
    header = {}
    for key in ("order", "data", "events", "p-value") if len(parts) == len(total._parts) else ():
        # A test of any difference has no order, and does not mind the others'.
        values = {own[key] for own in lines.values() if own[key] or key != "order"}
        if len(values) == 1 and all(values):
            header[key] = values.pop()
    notes = []
    for name, own in lines.items():
        if text := _joined(*(value for key, value in own.items() if key not in header), by="; "):
            notes.append(f"{name}: {text}.")
    return header, table, [*notes, *_closing_notes(total)]


def _shared_quantity(result: Any) -> str:
    """Orders of survival, of hazards and of densities all list the longest-lived first."""
    is_longevity = result._quantity in ("hazards", "density", "hazard ratios", "time ratios")
    return "survival" if is_longevity else str(result._quantity)


def printout(result: Any, decimals: int, extra: dict[str, Any]) -> Report:
    if result._parts is not None:
        header, table, notes = _several(result, decimals)
    elif not _is_ours(result):
        names = list(map(row_name, result.name or [""] * len(result.summary)))
        header = result_rows(result).details
        table = _numbers(result, decimals).set_axis(names)
        notes = []
    else:
        header = _header(result)
        table = _numbers(result, decimals).set_axis([""] * len(result.summary))
        notes = []
        if result._is_by_pair:
            table, notes = _pairwise(result, decimals)
        notes = [*_qualifications(result), *notes, *_findings(result, decimals)]
    return Report(f"OrderTestResult: {result.test_name}", {**header, **extra}, table, notes)


def _opening(result: Any) -> str:
    """Return what was asked, and of which data."""
    null, alternative = _hypotheses(result)
    if _is_violation(result):
        alternative = "a breach of that order"
    elif result.order is None and "differ" in alternative:
        alternative = "any difference"
    elif alternative == null.replace("equal", "ordered"):
        null = "equal"
    elif alternative.startswith(("trend", "rising")):
        alternative = f"a {alternative}"
    facts = _joined(
        result.order and plain_text(order_text(result.order, result._quantity, "{}, {} first")),
        result.model and f"{result.model}, {result.covariance} covariance",
        _joined(_subjects(result), _events(result, with_times=not result._has_all_events)),
        *(f"{key} {format_value(value)}" for key, value in (result._settings or {}).items()),
        by="; ",
    )
    return f"{result._title} of {null} against {alternative}{facts and f' ({facts})'}"


def _pair_sentences(result: Any, decimals: int) -> Iterator[str]:
    table = _pair_table(result, decimals)
    opening = _opening(result)
    interval = f" ({100 * (1 - result.alpha):g}% CI "
    rows = zip(table.iterrows(), result.test_statistic, result.estimates["note"], strict=True)
    for (name, row), statistic, note in rows:
        p = f"statistic {statistic:.{decimals}f}, one-sided {p_phrase(row['p'])} {_source(result)}"
        p += f", {_adjustment(result)}"
        if result.adjust != "none":
            p += f" (unadjusted {p_phrase(row['p unadj.'])})"
        when = ["", *[f" by time {format_value(result.at)}"] * 2]
        effects = (
            f"{effect.replace('_', ' ')}{time} of "
            + text.replace(", ", " to ").replace(" (", interval)
            for (effect, text), time in zip(row.iloc[2:].items(), when, strict=False)
            if text != "-"
        )
        found = _joined("no p-value" if row["p"] == "-" else p, *effects, by="; ")
        yield _joined(f"{opening}, for {name}: {found}.", note, by=" ")


def _own_sentences(result: StatisticalResult, decimals: int) -> Iterator[str]:
    if getattr(result, "_is_by_pair", False):
        yield from _pair_sentences(result, decimals)
        return
    p_values, statistics, _ = result_rows(result)
    names = result.name if len(p_values) > 1 and result.name else [None] * len(p_values)
    texts = p_texts(p_values, bounds(result), decimals)
    for name, statistic, text in zip(names, statistics, texts, strict=True):
        opening = _joined(wording(result)[0], name and f"for {row_name(name)}")
        p = p_phrase(text)
        if _is_ours(result):
            opening = _opening(result)
            p = _joined(_sided(result), p, _source(result), by=" ")
        yield f"{opening}: statistic {statistic:.{decimals}f}, {p}."


def sentences(result: Any, decimals: int) -> str:
    rows = [line for part in result._parts or [result] for line in _own_sentences(part, decimals)]
    notes = _qualifications(result) if result._parts is None else _closing_notes(result)
    return ("\n" if len(rows) > 1 else " ").join([*rows, *notes])
