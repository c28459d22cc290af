"""A family of pairs in words."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from .._types import Label
from .account import Interval, PairFamily, PairTest, PValue, Source
from .one_test import hypothesis_lines, opening
from .report import Report, format_value
from .wording import (
    RESAMPLES,
    basis_text,
    interval_cell,
    interval_phrase,
    joined,
    label_text,
    monte_carlo_notes,
    number_cells,
    p_phrase,
    p_text,
    row_name,
    settings_text,
    with_and,
)

_ADJUSTMENTS = {
    "closed": "adjusted by closed testing",
    "holm": "adjusted by Holm's method",
    "none": "not adjusted",
}


class _Effect(NamedTuple):
    heading: str
    name: str
    meaning: str


_OF_SURVIVAL = (
    _Effect("hazard ratio", "hazard ratio", "the second group's hazard over the first's"),
    _Effect(
        "survival diff.",
        "survival difference by time {at}",
        "the first group's survival at {at} minus the second's",
    ),
    _Effect(
        "RMST diff.",
        "restricted mean difference by time {at}",
        "the same for the restricted mean up to {at}",
    ),
)
_OF_INCIDENCE = (
    _Effect(
        "subdist. HR",
        "subdistribution hazard ratio",
        "the second group's subdistribution hazard over the first's",
    ),
    _Effect(
        "incidence diff.",
        "incidence difference by time {at}",
        "the second group's incidence by {at} minus the first's",
    ),
    _Effect(
        "time lost diff.",
        "time lost difference by time {at}",
        "the same for the time lost to the cause by {at}",
    ),
)


class Contrast(NamedTuple):
    """A pair as it is shown."""

    first: Label
    second: Label
    effects: list[Interval]  # the ratio, then any differences

    @property
    def name(self) -> str:
        return row_name((self.first, self.second))


def _sources_text(sources: list[Source]) -> str:
    units = " of the clusters" * any(source.of_clusters for source in sources)
    if all(source.kind == "counted" for source in sources):
        return f"from all arrangements{units}"
    kinds = {"permuted" if source.kind == "counted" else source.kind for source in sources}
    names = [name for kind, name in RESAMPLES.items() if kind in kinds]
    names += ["large-sample nulls"] * bool(kinds - {*RESAMPLES})
    most = max(source.n_resamples or 0 for source in sources if source.kind != "counted")
    return f"from {' and '.join(names)}{units}" + f" (up to {most:,} draws each)" * bool(most)


@dataclass(frozen=True)
class PairWords:
    family: PairFamily
    decimals: int = 2

    @property
    def p_values(self) -> list[PValue]:
        return [pair.p for pair in self.family.pairs]

    @property
    def cells(self) -> list[dict[str, str]]:
        return [number_cells(pair.statistic, pair.p, self.decimals) for pair in self.family.pairs]

    @property
    def p_value_line(self) -> str:
        sources = self.family.sources
        return joined(
            "one-sided",
            _ADJUSTMENTS[self.family.adjust],
            _sources_text(sources) if sources else None,
        )

    @property
    def cautions(self) -> list[str]:
        return [*self.family.notes, *monte_carlo_notes(self.p_values, self.family.alpha)]

    @property
    def caption(self) -> str:
        return f"{self.family.hypotheses.title}, {p_phrase(self.p_values[0])}"

    @property
    def effects(self) -> list[_Effect]:
        family = self.family
        effects = _OF_SURVIVAL if family.basis.cause is None else _OF_INCIDENCE
        at = format_value(family.at)
        shown = effects[: 1 if family.at is None else None]
        return [_Effect(*(words.format(at=at) for words in effect)) for effect in shown]

    def contrast(self, pair: PairTest) -> Contrast:
        differences = pair.differences
        if self.family.basis.cause is None:
            differences = [difference.negated() for difference in differences]
        return Contrast(pair.greater, pair.lesser, [pair.ratio, *differences])

    def _separated(self) -> str:
        family = self.family
        below: dict[Label, list[str]] = {}
        for pair in family.pairs:
            if pair.p.value <= family.alpha:
                below.setdefault(pair.greater, []).append(label_text(pair.lesser))
        level = f"familywise level {family.alpha:g}"
        if family.adjust == "none":
            level = f"level {family.alpha:g}, unadjusted"
        if not below:
            return f"No pair is separated at {level}."
        parts = (f"{label_text(greater)} from {with_and(rest)}" for greater, rest in below.items())
        return f"Separated at {level}: {'; '.join(parts)}."

    def _row(self, pair: PairTest) -> dict[str, str]:
        row = {"p unadj.": "-", "p": "-"}
        if not math.isnan(pair.p.value):
            row["p unadj."] = p_text(pair.p_unadjusted, self.decimals)
            row["p"] = p_text(pair.p, self.decimals)
        for effect, interval in zip(self.effects, self.contrast(pair).effects, strict=True):
            row[effect.heading] = interval_cell(interval, self.decimals)
        return row

    def report(self, title: str) -> Report:
        family = self.family
        lines = hypothesis_lines(family.hypotheses, family.order)
        lines |= {"data": basis_text(family.basis), "p-value": self.p_value_line}
        header = {key: line for key, line in lines.items() if line} | family.settings
        names = [self.contrast(pair).name for pair in family.pairs]
        table = pd.DataFrame(list(map(self._row, family.pairs)), names)
        row_notes = [pair.note for pair in family.pairs]
        marks = {note: f"[{n}]" for n, note in enumerate(dict.fromkeys(filter(None, row_notes)), 1)}
        if marks:
            table["note"] = [marks.get(note, "") for note in row_notes]
        meanings = "; ".join(f"{effect.heading} is {effect.meaning}" for effect in self.effects)
        source = "clusters by the jackknife" if family.basis.clusters else "data"
        notes = [
            *self.cautions,
            self._separated(),
            f"The {100 * (1 - family.alpha):g}% intervals are two-sided and pointwise, from each "
            f"pair's own {source}: {meanings}.",
            *(f"{mark} {note}" for note, mark in marks.items()),
        ]
        return Report(title, header, table, notes)

    def _sentence(self, pair: PairTest) -> str:
        family, decimals, contrast = self.family, self.decimals, self.contrast(pair)
        facts = basis_text(family.basis, in_sentence=True), *settings_text(family.settings, " ")
        asked = opening(family.hypotheses, family.order, *facts)
        p = "no p-value"
        if not math.isnan(pair.p.value):
            p = f"statistic {pair.statistic:.{decimals}f}, one-sided {p_phrase(pair.p, decimals)}"
            p += f" {_sources_text(family.sources)}, {_ADJUSTMENTS[family.adjust]}"
            if family.adjust != "none":
                p += f" (unadjusted {p_phrase(pair.p_unadjusted, decimals)})"
        effects = (
            f"{effect.name} of {interval_phrase(interval, family.alpha, decimals)}"
            for effect, interval in zip(self.effects, contrast.effects, strict=True)
            if not math.isnan(interval.estimate)
        )
        return joined(
            f"{asked}, for {contrast.name}: {joined(p, *effects, by='; ')}.", pair.note, by=" "
        )

    def sentences(self) -> list[str]:
        return list(map(self._sentence, self.family.pairs))
