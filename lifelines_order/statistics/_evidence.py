"""Turning a result into the record that is drawn."""

import numpy as np

from .._core.p_values import upper_point
from .._display.forest import Forest, ForestRow
from .._display.records import Evidence, LocalEvidence, NullEvidence, Ranges
from ._captions import caption
from ._findings import Findings
from ._printout import effect_names, pair_p_texts, with_interval


def _ratio_heading(result: Findings) -> str:
    return f"Ratio ({100 * (1 - result.alpha):g}% CI)"


def _by_group(result: Findings) -> Forest:
    estimates = result.estimates
    assert estimates is not None
    assert result._ratio_name is not None
    has_limits = "ratio_lower" in estimates
    estimates = estimates.reindex(columns=["ratio", "ratio_lower", "ratio_upper", "ordered_ratio"])
    rows = [
        ForestRow(
            name=str(label),
            interval=(row["ratio"], row["ratio_lower"], row["ratio_upper"]),
            ordered=row["ordered_ratio"],
            texts=[
                with_interval(row, "ratio", 2),
                f"{row['ordered_ratio']:.2f}".replace("nan", "-"),
            ],
        )
        for label, row in estimates.iterrows()
    ]
    headings = [_ratio_heading(result) if has_limits else "Ratio", "Ordered"]
    return Forest(rows, headings, result._ratio_name)


def _by_pair(result: Findings) -> Forest:
    estimates = result.estimates
    assert estimates is not None
    name = effect_names(estimates)[0]
    rows = [
        ForestRow(
            name=str(lesser),
            versus=str(greater),
            interval=(row[name], row[f"{name}_lower"], row[f"{name}_upper"]),
            is_filled=row["p"] <= result.alpha,
            texts=[with_interval(row, name, 2), p],
        )
        for ((greater, lesser), row), p in zip(
            estimates.iterrows(), pair_p_texts(result, 2)[1], strict=True
        )
    ]
    headings = [_ratio_heading(result), "p" if result.adjust == "none" else "Adjusted p"]
    return Forest(rows, headings, f"{name.replace('_', ' ').capitalize()}, second group over first")


def _combined(result: Findings, alpha: float) -> LocalEvidence:
    assert result.components is not None
    local, logrank = result.components["stochastic"], result.components["logrank"]
    # The level at which either component alone makes the combined test reject.
    share = 10 ** -result.critical_value(alpha) * (1 - 1e-6)
    return LocalEvidence(
        local.local["statistic"],
        local.critical_value(share) if share > 0 else np.inf,
        is_supremum=True,
        name=caption(local),
        ratios=_by_group(logrank),
        ratios_name=caption(logrank),
    )


def evidence(result: Findings, alpha: float) -> Evidence:
    if result._is_by_pair:
        return _by_pair(result)
    if result._ratio_name:
        return _by_group(result)
    if result.components:
        return _combined(result, alpha)
    if result.local is not None:
        peaks = result._null_draws if result._peak_draws is None else result._peak_draws
        assert peaks is not None
        critical = upper_point(peaks, alpha, bool(result.exact))
        return LocalEvidence(result.local["statistic"], critical, result.statistic == "sup")
    if result.estimates is not None:
        return Ranges(result.estimates, result.quantiles)
    return NullEvidence(
        result.test_statistic,
        result.critical_value(alpha),
        result._null_draws,
        result._null_mixture,
    )
