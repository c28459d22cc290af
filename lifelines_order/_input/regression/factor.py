"""What each of a model's coefficients stands for, and which of them is each group's."""

import ast
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from formulaic import ModelSpec
from lifelines.fitters import RegressionFitter

from ..._labels import listed
from ..._types import Label
from ..groups import folded


class Term(NamedTuple):
    """One term of a formula, or one plain column."""

    parameter: str  # the part of the model, such as "beta_" or "rho_"
    coefficients: tuple[str, ...]
    columns: frozenset[str]  # of the data
    is_interaction: bool = False
    is_categorical: bool = False
    # Each level's own coefficient, and None for the reference. Empty under other contrasts.
    levels: tuple[tuple[Label, str | None], ...] = ()
    mentions: frozenset[str] = frozenset()  # names in its code, which formulaic may not record


def plain_terms(parameter: str, names: Iterable[Label]) -> list[Term]:
    return [Term(parameter, (str(name),), frozenset([str(name)])) for name in names]


def _levels(contrasts: Any, names: list[str]) -> tuple[tuple[Label, str | None], ...]:
    """Pair levels with coefficients, if each column of the coding marks a level of its own."""
    levels = list(contrasts.levels)
    coding = np.asarray(contrasts.get_coding_matrix(reduced_rank=len(names) < len(levels)), float)
    marked = coding.argmax(axis=0)
    is_indicator = np.array_equal(coding, np.eye(len(levels))[:, marked])
    if not (is_indicator and len(set(marked)) == len(names) >= len(levels) - 1):
        return ()
    named = dict(zip(marked, names, strict=True))
    return tuple((level, named.get(place)) for place, level in enumerate(levels))


def _names_in(code: str) -> set[str]:
    """Return the variables that a factor's Python code reads, quoted or not."""
    nodes = list(ast.walk(ast.parse(re.sub("`[^`]*`", "_", code).strip())))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    names = {x.id for x in nodes if isinstance(x, ast.Name) and all(x is not y.func for y in calls)}
    quoted = (call.args[0] for call in calls if getattr(call.func, "id", None) == "Q" and call.args)
    names |= {str(x.value) for x in quoted if isinstance(x, ast.Constant)}
    return names | set(re.findall("`([^`]*)`", code))


def _formula_terms(parameter: str, spec: ModelSpec) -> Iterator[Term]:
    for term, places in spec.term_indices.items():
        names = [spec.column_names[place] for place in places]
        columns = frozenset(str(x) for x in spec.term_variables[term] if x.source == "data")
        factor, *others = term.factors
        contrasts = None if others else spec.factor_contrasts.get(factor)
        levels = _levels(contrasts, names) if contrasts and names else ()
        yield Term(
            parameter=parameter,
            coefficients=tuple(names),
            columns=columns,
            is_interaction=bool(others),
            is_categorical=contrasts is not None,
            levels=levels,
            mentions=frozenset(
                name
                for part in term.factors
                if part.eval_method.value == "python"
                for name in _names_in(part.expr)
            ),
        )


def model_terms(model: RegressionFitter) -> list[Term]:
    terms: list[Term] = []
    for parameter, spec in model.regressors.mappings.items():
        terms += (_formula_terms if isinstance(spec, ModelSpec) else plain_terms)(parameter, spec)
    return terms


_USE_A_DICT = "If the names mislead, pass covariate as a dict from label to coefficient name."


class Coding(NamedTuple):
    names: list[str | None]  # each label's coefficient, and None for the reference
    every_level: list[str | None]  # the same for all the factor's levels, as far as they are known
    columns: frozenset[str]  # of the data, that stand for the factor
    is_reference_checked: bool


def _meaning(label: Label) -> Label:
    try:
        return float(str(label))
    except ValueError:
        return folded(str(label))


def _lookup(
    labels: Sequence[Hashable], levels: Sequence[tuple[Label, str | None]]
) -> dict[Label, str | None]:
    """Return the values of the labels that are levels, but for type, case or outer spaces."""
    exact = {str(level): x for level, x in levels}
    written = set(map(str, labels))
    loose = {_meaning(level): x for level, x in levels if str(level) not in written}
    found = {label: loose[_meaning(label)] for label in labels if _meaning(label) in loose}
    return found | {label: exact[str(label)] for label in labels if str(label) in exact}


def _levels_of(term: Term) -> list[str | None]:
    if not term.levels:
        raise ValueError(
            f"{listed(term.coefficients)} are not treatment contrasts, so they do not compare each "
            "level with one reference. Fit the model with the default contrasts."
        )
    return [name for _, name in term.levels]


def _is_dummy(term: Term) -> bool:
    """Say whether the term is one column, or the value True of one."""
    if term.is_categorical:
        return [name is not None and str(x) in ("True", "1") for x, name in term.levels] == [0, 1]
    return len(term.coefficients) == 1 and not term.is_interaction


def _dummy_coding(names: list[str | None], labels: Sequence[Hashable], main: list[Term]) -> Coding:
    """Code separate columns. The reference has one too, named like the others but not fitted."""
    columns = {name: term.columns for term in main for name in term.coefficients}
    of_factor = {column for name in names if name for column in columns[name]}
    prefixes = {
        column.removesuffix(str(label))
        for label, name in zip(labels, names, strict=True)
        for column in (columns[name] if name else ())
        if column.endswith(str(label))
    }
    if None in names:
        of_factor |= {f"{prefix}{labels[names.index(None)]}" for prefix in prefixes}
    of_factor |= {prefix.removesuffix("_") for prefix in prefixes}
    return Coding(
        names, list(dict.fromkeys([*names, None])), frozenset(of_factor), None not in names
    )


def _check_against(term: Term, labels: Sequence[Hashable], names: list[str | None]) -> Coding:
    every_level = _levels_of(term)
    known = _lookup(labels, term.levels)
    wrong = [x for x, name in zip(labels, names, strict=True) if known.get(x, name) != name]
    if wrong or not set(names) <= set(every_level):
        raise ValueError(
            f"covariate does not match the model's own coding, which is {dict(term.levels)}, with "
            "None for a reference. Take its entries from that, or pass the factor's column name."
        )
    is_checked = None not in names or labels[names.index(None)] in known
    return Coding(names, every_level, term.columns, is_checked)


def _from_dict(
    covariate: Mapping[Label, str | None], labels: Sequence[Hashable], main: list[Term]
) -> Coding:
    if missing := [label for label in labels if label not in covariate]:
        raise ValueError(f"covariate has no entry for {listed(missing)}. The reference's is None.")
    names = [covariate[label] for label in labels]
    term_of = {name: term for term in main for name in term.coefficients}
    if unknown := [name for name in names if name is not None and name not in term_of]:
        raise ValueError(
            f"The model has no coefficient {listed(unknown)}, only {listed(term_of, 30)}."
        )
    if len(set(names)) < len(names):
        raise ValueError(
            "covariate must give at most one label None, as the reference, and every other label a "
            f"coefficient of its own, not {listed(names)}."
        )
    terms = list(dict.fromkeys(term_of[name] for name in names if name is not None))
    if len(terms) == 1 and terms[0].is_categorical:
        return _check_against(terms[0], labels, names)
    if not all(map(_is_dummy, terms)):
        raise ValueError(
            f"{listed(filter(None, names))} are neither the levels of one factor nor separate "
            "dummy columns. An interaction or a spline has no single ratio per group."
        )
    return _dummy_coding(names, labels, main)


def _refuse_unmatched(
    spare: Sequence[Label], without: list[Hashable], n_allowed: int, hint: str
) -> None:
    if len(without) != n_allowed and not (spare and len(without) < n_allowed):
        raise ValueError(
            f"order must list every level of the factor and nothing else, but [{listed(without)}] "
            f"have no coefficient. {hint}{_USE_A_DICT}"
        )
    if spare:
        raise ValueError(
            f"The model has {listed(spare)}, for which order has no label, but order must list "
            f"every level. {_USE_A_DICT}"
        )


def _from_column(covariate: str, labels: Sequence[Hashable], main: list[Term]) -> Coding:
    for term in main:
        if term.is_categorical and term.columns == {covariate}:
            every_level = _levels_of(term)
            known = _lookup(labels, term.levels)
            spare = [level for level, name in term.levels if name not in known.values()]
            hint = f"The factor's levels are {listed(level for level, _ in term.levels)}. "
            _refuse_unmatched(spare, [x for x in labels if x not in known], 0, hint)
            return Coding([known[label] for label in labels], every_level, term.columns, True)

    prefix = f"{covariate}_"
    dummies = [
        (column.removeprefix(prefix), term.coefficients[0])
        for term in filter(_is_dummy, main)
        for column in term.columns
        if column.startswith(prefix) and (term.is_categorical or term.coefficients == (column,))
    ]
    if not dummies:
        names = [name for term in main for name in term.coefficients]
        hint = f"The coefficients are {listed(names, 30)}. A stratum has none."
        if covariate in names:
            hint = f"It entered as one number. Fit it as C({covariate}), or as dummy columns."
        elif any(covariate in term.columns for term in main):
            hint = "It entered only through an interaction or a function."
        raise ValueError(f"The model has no factor {covariate!r}. {hint}")
    known = _lookup(labels, dummies)
    spare = [name for _, name in dummies if name not in known.values()]
    without = [label for label in labels if label not in known]
    has_intercept = any("Intercept" in term.coefficients for term in main)
    _refuse_unmatched(spare, without, 1 if without or has_intercept else 0, "")
    return _dummy_coding([known.get(label) for label in labels], labels, main)


def _refuse_entangled(terms: list[Term], primary: str, coding: Coding) -> None:
    for term in terms:
        is_main = term.parameter == primary
        is_the_factor = (
            is_main and not term.is_interaction and {*term.coefficients} & {*coding.every_level}
        )
        if (
            (term.columns | term.mentions) & coding.columns
            and term.coefficients
            and not is_the_factor
        ):
            how = "an interaction" if term.is_interaction else "another term"
            how = how if is_main else f"an ancillary term of {term.parameter}"
            raise ValueError(
                f"The factor is also in {how}, {term.coefficients[0]!r}, so its coefficients are "
                "no single ratio per group. Fit the model without that term, or by subgroup."
            )


def read_coding(
    covariate: object, labels: Sequence[Hashable], terms: list[Term], primary: str
) -> Coding:
    main = [term for term in terms if term.parameter == primary]
    if isinstance(covariate, Mapping):
        coding = _from_dict(covariate, labels, main)
    elif isinstance(covariate, str):
        coding = _from_column(covariate, labels, main)
    else:
        raise TypeError(
            "covariate must be the factor's column name, or a dict from label to coefficient name, "
            f"not {covariate!r:.80}."
        )
    _refuse_entangled(terms, primary, coding)
    return coding
