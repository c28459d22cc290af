"""A table of tests in words. Its parts may be lifelines' own results."""

import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from .account import OneTest, PairFamily, PlainRows, PValue, TestTable
from .one_test import OneTestWords
from .pairs import PairWords
from .report import Report
from .wording import (
    events_text,
    joined,
    number_cells,
    order_text,
    p_phrase,
    row_name,
    settings_text,
    subjects_text,
)

# Orders of these all list the longest-lived first.
_OF_LONGEVITY = ("hazards", "density", "hazard ratios", "time ratios")


@dataclass(frozen=True)
class PlainWords:
    rows: PlainRows
    decimals: int = 2

    @property
    def p_values(self) -> list[PValue]:
        return [PValue(p) for p in self.rows.p_values]

    @property
    def cells(self) -> list[dict[str, str]]:
        rows = zip(self.rows.statistics, self.p_values, strict=True)
        return [number_cells(statistic, p, self.decimals) for statistic, p in rows]

    @property
    def cautions(self) -> list[str]:
        return []

    @property
    def caption(self) -> str:
        return f"{self.rows.title}, {p_phrase(self.p_values[0])}"

    @property
    def _names(self) -> list[str]:
        return list(map(row_name, self.rows.names or [""] * len(self.p_values)))

    def report(self, title: str) -> Report:
        return Report(title, self.rows.details, pd.DataFrame(self.cells, self._names))

    def sentences(self) -> list[str]:
        lines = []
        for name, statistic, p in zip(
            self._names, self.rows.statistics, self.p_values, strict=True
        ):
            asked = joined(self.rows.title, f"for {name}" * bool(name and len(self._names) > 1))
            found = f"statistic {statistic:.{self.decimals}f}, {p_phrase(p, self.decimals)}"
            if math.isnan(p.value):
                found = "no p-value"
            lines.append(f"{asked}: {found}.")
        return lines


def part_words(
    part: OneTest | PairFamily | PlainRows, decimals: int = 2
) -> OneTestWords | PairWords | PlainWords:
    if isinstance(part, OneTest):
        return OneTestWords(part, decimals)
    return PairWords(part, decimals) if isinstance(part, PairFamily) else PlainWords(part, decimals)


def _lines(part: OneTest | PairFamily) -> dict[str, str]:
    quantity = part.hypotheses.quantity
    quantity = "survival" if quantity in _OF_LONGEVITY else quantity
    words = OneTestWords(part) if isinstance(part, OneTest) else PairWords(part)
    return {
        "order": "" if part.order is None else order_text(part.order, quantity),
        "data": subjects_text(part.basis),
        "events": events_text(part.basis),
        "p-value": words.p_value_line,
        "settings": "; ".join(settings_text(part.settings, " = ")),
    }


def _alternative(part: OneTest | PairFamily | PlainRows) -> str:
    if isinstance(part, PairFamily):
        return "this pair differs"
    return part.hypotheses.alternative if isinstance(part, OneTest) else part.alternative


@dataclass(frozen=True)
class TableWords:
    table: TestTable
    decimals: int = 2

    @cached_property
    def _words(self) -> dict[str, OneTestWords | PairWords | PlainWords]:
        return {name: part_words(part, self.decimals) for name, part in self.table.parts.items()}

    @property
    def cautions(self) -> list[str]:
        """A note that rows share is given once."""
        parts_by_note: dict[str, list[str]] = {}
        for name, words in self._words.items():
            for note in words.cautions:
                parts_by_note.setdefault(note, []).append(name)
        return [
            *(f"{', '.join(names)}: {note}" for note, names in parts_by_note.items()),
            *(f"{name} is left out: {why}" for name, why in self.table.omitted.items()),
            "The p-values are not adjusted for choosing among these tests.",
        ]

    def report(self, title: str) -> Report:
        """What holds for all the rows goes in the header, and the rest in a note for each."""
        parts = self.table.parts
        rows = [
            {**cells, "alternative": _alternative(parts[name])}
            for name, words in self._words.items()
            for cells in words.cells
        ]
        lines = {name: _lines(x) for name, x in parts.items() if not isinstance(x, PlainRows)}
        header = {}
        for key in ("order", "data", "events", "p-value") if len(lines) == len(parts) else ():
            # A test of any difference has no order, and does not mind the others'.
            values = {line[key] for line in lines.values() if line[key] or key != "order"}
            if len(values) == 1 and all(values):
                header[key] = values.pop()
        notes = []
        for name, line in lines.items():
            if text := joined(
                *(value for key, value in line.items() if key not in header), by="; "
            ):
                notes.append(f"{name}: {text}.")
        table = pd.DataFrame(rows, self.table.row_names)
        return Report(title, header, table, [*notes, *self.cautions])

    def sentences(self) -> list[str]:
        return [line for words in self._words.values() for line in words.sentences()]
