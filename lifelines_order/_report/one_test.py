"""One test in words."""

from dataclasses import dataclass

import pandas as pd

from ..order import Order
from .account import Hypotheses, Model, OneTest, Peak, PValue, Ratios
from .report import Report, format_value, plain_text
from .wording import (
    basis_text,
    joined,
    label_text,
    monte_carlo_notes,
    number_cells,
    order_text,
    p_phrase,
    settings_text,
    source_text,
)


def hypothesis_lines(hypotheses: Hypotheses, order: Order | None) -> dict[str, str]:
    lines = {"null": hypotheses.null, "alternative": hypotheses.alternative}
    if order is not None and hypotheses.order_in != "neither":
        lines[hypotheses.order_in] += f": {order_text(order, hypotheses.quantity)}"
    return {"null hypothesis": lines["null"], "alternative": lines["alternative"]}


def opening(hypotheses: Hypotheses, order: Order | None, *facts: str | None) -> str:
    """Return what was asked, and then these facts in brackets."""
    ranking = "" if order is None else order_text(order, hypotheses.quantity, "{}, {} first")
    bracketed = joined(plain_text(ranking), *facts, by="; ")
    return f"{hypotheses.title} of {hypotheses.contrast}{bracketed and f' ({bracketed})'}"


def _model_text(model: Model | None) -> str | None:
    return None if model is None else f"{model.name}, {model.covariance} covariance"


def _peak_text(peak: Peak) -> str:
    when = f"at time {format_value(peak.time)}"
    if peak.pair is None:
        return f"The evidence is strongest {when}."
    greater, lesser = map(label_text, peak.pair)
    return f"The order is broken most {when}, where {greater} fares worse than {lesser}."


def ratios_name(ratios: Ratios) -> str:
    name = ratios.name.capitalize()
    return name if ratios.reference is None else f"{name} to {label_text(ratios.reference)}"


def _ratios_text(ratios: Ratios, decimals: int) -> str:
    by_group = zip(ratios.labels, ratios.ordered, strict=True)
    values = "; ".join(f"{label_text(label)}: {ratio:.{decimals}f}" for label, ratio in by_group)
    return f"{ratios_name(ratios)}, under the order. {values}"


@dataclass(frozen=True)
class OneTestWords:
    test: OneTest
    decimals: int = 2

    @property
    def p_values(self) -> list[PValue]:
        return [self.test.p]

    @property
    def cells(self) -> list[dict[str, str]]:
        return [number_cells(self.test.statistic, self.test.p, self.decimals)]

    @property
    def p_value_line(self) -> str:
        return joined(self._sided, source_text(self.test.source))

    @property
    def cautions(self) -> list[str]:
        return [*self.test.notes, *monte_carlo_notes(self.p_values)]

    @property
    def caption(self) -> str:
        return f"{self.test.hypotheses.title}, {p_phrase(self.test.p)}"

    @property
    def _sided(self) -> str:
        return "one-sided" * self.test.hypotheses.is_one_sided

    def _findings(self) -> list[str]:
        test = self.test
        if test.components:
            logrank, stochastic = (p_phrase(part.p, self.decimals) for part in test.components)
            return [
                f"On their own the components give logrank {logrank} and stochastic {stochastic}. "
                "The statistic is -log10 of the smaller, and the p-value in the table allows for "
                "that choice."
            ]
        if test.ratios:
            return [_ratios_text(test.ratios, self.decimals)]
        return [_peak_text(test.peak)] if test.peak and test.statistic >= 1e-9 else []

    def report(self, title: str) -> Report:
        test = self.test
        lines = {
            **hypothesis_lines(test.hypotheses, test.order),
            "model": _model_text(test.model),
            "data": basis_text(test.basis),
            "p-value": self.p_value_line,
        }
        header = {key: line for key, line in lines.items() if line} | test.settings
        table = pd.DataFrame(self.cells, [""])
        return Report(title, header, table, [*self.cautions, *self._findings()])

    def sentences(self) -> list[str]:
        test = self.test
        facts = _model_text(test.model), basis_text(test.basis, in_sentence=True)
        asked = opening(test.hypotheses, test.order, *facts, *settings_text(test.settings, " "))
        p = joined(self._sided, p_phrase(test.p, self.decimals), source_text(test.source), by=" ")
        return [f"{asked}: statistic {test.statistic:.{self.decimals}f}, {p}."]
