"""Finding a factor's coefficients among a regression model's, by their names."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from .columns import listed
from .labels import folded

Coding = list[str | None]  # each label's coefficient, and None for the reference


def _text(label: Any) -> Any:
    try:
        return float(str(label))
    except ValueError:
        return folded(str(label))


def _mentions(name: str, column: str) -> bool:
    """Say whether a coefficient's formula term uses the column."""
    term = re.sub(r"\[T\..*?\](?=:|$)", "", name)
    return re.search(rf"(?<![\w.]){re.escape(column)}(?![\w.])", term) is not None


def _from_dict(
    covariate: Mapping[Any, Any], labels: Sequence[Hashable], names: list[str]
) -> Coding:
    if missing := [label for label in labels if label not in covariate]:
        raise ValueError(f"covariate has no entry for {listed(missing)}. The reference's is None.")
    coding = [covariate[label] for label in labels]
    if unknown := [name for name in coding if name is not None and name not in names]:
        raise ValueError(
            f"The model has no coefficient {listed(unknown)}, only {listed(names, 30)}."
        )
    if coding.count(None) != 1 or len(set(coding)) < len(coding):
        raise ValueError(
            "covariate must give one label None, as the reference, and every other label a "
            f"coefficient of its own, not {listed(coding)}."
        )
    return coding


def _formula_levels(covariate: str, names: list[str]) -> tuple[str, dict[str, str]]:
    """Return the factor's term, and the coefficient of each level that has one."""
    column = re.escape(covariate)
    pattern = re.compile(rf"({column}|C\(\s*`?{column}`?\s*(?:,.*?)?\))\[(.*)\]")
    # An interaction has a colon between two terms.
    found = [m for name in names if (m := pattern.fullmatch(name)) and "]:" not in name]
    return (found[0][1] if found else covariate), {m[2]: m[0] for m in found}


def _refuse_other_contrasts(coding: Coding) -> None:
    if odd := [x for x in coding if x and re.search(r"\[(?!T\.)([SHD]\.|\.[LQC]\]|\^\d)", x)]:
        raise ValueError(_other_contrasts(odd))


def _other_contrasts(names: Any) -> str:
    return (
        f"{listed(names)} are not treatment contrasts, so they do not compare each level with one "
        "reference. Fit the model with the default contrasts."
    )


def _from_column(
    covariate: str,
    labels: Sequence[Hashable],
    names: list[str],
    all_levels: Callable[[str], list[Any] | None],
) -> Coding:
    term, levels = _formula_levels(covariate, names)
    if not all(level.startswith("T.") for level in levels):
        raise ValueError(_other_contrasts(levels.values()))
    levels = {level.removeprefix("T."): name for level, name in levels.items()}
    if not levels:
        prefix = f"{covariate}_"
        dummies = [name for name in names if name.startswith(prefix) and ":" not in name]
        levels = {name.removeprefix(prefix).removesuffix("[T.True]"): name for name in dummies}
    if not levels:
        hint = f"The coefficients are {listed(names, 30)}. A stratum has none."
        if covariate in names:
            hint = (
                f"It entered as one number. Fit it as C({covariate}), or as pd.get_dummies columns."
            )
        elif any(_mentions(name, covariate) for name in names):
            hint = "It entered only through an interaction or a function."
        raise ValueError(f"The model has no factor {covariate!r}. {hint}")

    exact = {str(label) for label in labels}
    loose = {_text(level): name for level, name in levels.items() if level not in exact}
    coding = [levels.get(str(label), loose.get(_text(label))) for label in labels]
    advice = "If the names mislead, pass covariate as a dict from label to coefficient name."
    if spare := [name for name in levels.values() if name not in coding]:
        raise ValueError(f"The model has {listed(spare)}, for which order has no label. {advice}")
    without = [label for label, name in zip(labels, coding, strict=True) if name is None]
    known = all_levels(term)
    if len(without) != 1 or (known and _text(without[0]) not in map(_text, known)):
        levels_text = f" The factor's levels are {listed(known)}." if known else ""
        raise ValueError(
            "order must list every level of the factor, of which the reference alone has no "
            f"coefficient; but [{listed(without)}] have none.{levels_text} {advice}"
        )
    return coding


def read_coding(
    covariate: Any,
    labels: Sequence[Hashable],
    names: list[str],
    all_levels: Callable[[str], list[Any] | None],
) -> Coding:
    if isinstance(covariate, Mapping):
        coding = _from_dict(covariate, labels, names)
        _refuse_other_contrasts(coding)
        return coding
    if not isinstance(covariate, str):
        raise TypeError(
            "covariate must be the factor's column name, or a dict from label to coefficient name, "
            f"not {covariate!r:.80}."
        )
    return _from_column(covariate, labels, names, all_levels)


def uses_factor(name: str, coding: Coding) -> bool:
    """Say whether a coefficient depends on any column behind the factor."""
    terms = (re.sub(r"\[T\..*\]$", "", own) for own in coding if own)
    columns = {re.sub(r"^C\(\s*`?([^,`]*?)`?\s*(,.*)?\)$", r"\1", term) for term in terms}
    return any(_mentions(name, column) for column in columns)
