"""A family of pairs in words. "A vs B" always means A relative to B."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from .._types import Label
from .account import Interval, PairFamily, PairTest, PValue, Source
from .one_test import hypothesis_lines, opening
from .report import Report, format_p, format_value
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
    ratio_phrase,
    row_name,
    settings_text,
    source_text,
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


_OF_SURVIVAL = (
    _Effect("hazard ratio", "hazard ratio"),
    _Effect("survival difference at {at}", "survival difference at {at}"),
    _Effect("RMST difference", "restricted mean difference up to {at}"),
)
_OF_INCIDENCE = (
    _Effect("subdist. HR", "subdistribution hazard ratio"),
    _Effect("incidence difference at {at}", "incidence difference at {at}"),
    _Effect("time lost difference", "time lost difference up to {at}"),
)


class Contrast(NamedTuple):
    """The first group relative to the second: its ratio to it, and its excess over it."""

    first: Label
    second: Label
    effects: list[Interval]  # the ratio, then any differences

    @property
    def name(self) -> str:
        return row_name((self.first, self.second))


def _unadjusted(pair: PairTest) -> PValue:
    """Beside an adjusted p-value that is only bounded, a smaller exact one gets the same bound."""
    if math.isnan(pair.p_unadjusted.bound) and pair.p_unadjusted.value < pair.p.bound:
        return replace(pair.p_unadjusted, bound=pair.p.bound)
    return pair.p_unadjusted


def _sources_text(sources: list[Source]) -> str:
    if not sources:
        return ""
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
        cells = [number_cells(pair.statistic, pair.p, self.decimals) for pair in self.family.pairs]
        rows = zip(cells, self.p_values, strict=True)
        return [dict.fromkeys(row, "-") if math.isnan(p.value) else row for row, p in rows]

    @property
    def p_value_line(self) -> str:
        family = self.family
        return joined("one-sided", _ADJUSTMENTS[family.adjust], _sources_text(family.sources))

    @property
    def cautions(self) -> list[str]:
        return [*self.family.notes, *monte_carlo_notes(self.p_values, self.family.alpha)]

    @property
    def caption(self) -> str:
        family, pair = self.family, self.family.pairs[0]
        p = p_phrase(pair.p) if family.adjust == "none" else f"adjusted {p_phrase(pair.p)}"
        return joined(
            family.hypotheses.title,
            self.contrast(pair).name,
            None if math.isnan(pair.p.value) else p,
        )

    @property
    def effects(self) -> list[_Effect]:
        family = self.family
        effects = _OF_SURVIVAL if family.basis.cause is None else _OF_INCIDENCE
        at = format_value(family.at)
        shown = effects[: 1 if family.at is None else None]
        return [_Effect(*(words.format(at=at) for words in effect)) for effect in shown]

    def contrast(self, pair: PairTest) -> Contrast:
        """Put the reference second, as in a Cox table, or else the better-off group."""
        if self.family.reference is None or pair.lesser != self.family.reference:
            return Contrast(pair.lesser, pair.greater, [pair.ratio, *pair.differences])
        differences = (difference.negated() for difference in pair.differences)
        return Contrast(pair.greater, pair.lesser, [pair.ratio.inverted(), *differences])

    @property
    def _level(self) -> str:
        if self.family.adjust == "none":
            return f"one-sided level {self.family.alpha:g}, unadjusted"
        return f"one-sided familywise level {self.family.alpha:g}"

    def _out_of_reach(self, pairs: list[PairTest]) -> str:
        """Say why these pairs could not be separated by any outcome."""
        least = format_p(min(pair.p.least_possible for pair in pairs), self.decimals)
        kind = "p-value" if self.family.adjust == "none" else "adjusted p-value"
        return f"there are so few arrangements that the least possible {kind} is {least}"

    def _separated(self) -> str:
        family = self.family
        below: dict[Label, list[str]] = {}
        for pair in family.pairs:
            if pair.p.value <= family.alpha:
                below.setdefault(pair.greater, []).append(label_text(pair.lesser))
        tested = [pair for pair in family.pairs if not math.isnan(pair.p.value)]
        hopeless = [pair for pair in tested if pair.p.least_possible > family.alpha]
        if hopeless and len(hopeless) == len(tested):
            return f"No pair could be separated at {self._level}: {self._out_of_reach(hopeless)}."
        text = f"No pair is separated at {self._level}."
        if below:
            parts = (f"{label_text(top)} from {with_and(rest)}" for top, rest in below.items())
            text = f"Separated at {self._level}: {'; '.join(parts)}."
        if hopeless:
            names = with_and([self.contrast(pair).name for pair in hopeless])
            text += f" No outcome could separate {names}: {self._out_of_reach(hopeless)}."
        return text

    def _row_note(self, pair: PairTest) -> str:
        if (start := pair.basis.given_survival_to) is None:
            return pair.note
        return joined(
            f"The test is conditional on survival to {format_value(start)}.", pair.note, by=" "
        )

    def _row(self, pair: PairTest) -> dict[str, str]:
        row = {"p unadj.": "-", "p": "-"}
        if not math.isnan(pair.p.value):
            row["p unadj."] = p_text(_unadjusted(pair), self.decimals)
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
        row_notes = list(map(self._row_note, family.pairs))
        marks = {note: f"[{n}]" for n, note in enumerate(dict.fromkeys(filter(None, row_notes)), 1)}
        if marks:
            table["note"] = [marks.get(note, "") for note in row_notes]
        meaning = "The ratio is the first group's over the second's"
        if family.at is not None:
            area = self.effects[-1].name
            meaning += f", and a difference the first's minus the second's; the last is the {area}"
        source = "clusters" if family.basis.clusters else "data"
        notes = [
            *self.cautions,
            self._separated(),
            f"{meaning}. The {100 * (1 - family.alpha):g}% intervals are two-sided and "
            f"pointwise, from each pair's own {source}.",
            *(f"{mark} {note}" for note, mark in marks.items()),
        ]
        return Report(title, header, table, notes)

    def _p_phrase(self, pair: PairTest) -> str:
        family, decimals = self.family, self.decimals
        if math.isnan(pair.p.value):
            return "no p-value"
        source = _sources_text(family.sources) if pair.source is None else source_text(pair.source)
        text = f"statistic {pair.statistic:.{decimals}f}, one-sided {p_phrase(pair.p, decimals)}"
        if family.adjust == "none":
            return f"{text} {source}, {_ADJUSTMENTS[family.adjust]}"
        unadjusted = p_phrase(_unadjusted(pair), decimals)
        return f"{text} when {_ADJUSTMENTS[family.adjust]} (unadjusted {unadjusted} {source})"

    def _effect_phrases(self, contrast: Contrast) -> Iterator[str]:
        first, second, intervals = contrast
        precision = self.family.alpha, self.decimals
        for effect, interval in zip(self.effects, intervals, strict=True):
            if math.isnan(interval.estimate):
                continue
            if interval.is_ratio:
                yield ratio_phrase(effect.name, first, second, interval, *precision)
            else:
                whose = f"{label_text(first)} minus {label_text(second)}"
                yield f"{effect.name}, {whose}, {interval_phrase(interval, *precision)}"

    def _sentence(self, pair: PairTest) -> str:
        family, contrast = self.family, self.contrast(pair)
        asked = opening(family.hypotheses, family.order, *settings_text(family.settings, " "))
        data = basis_text(pair.basis, in_sentence=True)
        found = joined(self._p_phrase(pair), *self._effect_phrases(contrast), by="; ")
        floor = None
        if family.adjust != "none" and pair.p.least_possible > family.alpha:
            floor = f"No outcome could separate this pair: {self._out_of_reach([pair])}."
        sentence = f"{asked}, for {contrast.name}{data and f' ({data})'}: {found}."
        return joined(sentence, floor, pair.note, by=" ")

    def sentences(self) -> list[str]:
        return list(map(self._sentence, self.family.pairs))
