"""What each of a model's coefficients stands for, from formulaic's model specification."""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from formulaic import ModelSpec


class Term(NamedTuple):
    """One term of a formula, or one plain column."""

    parameter: str  # the part of the model, such as "beta_" or "rho_"
    coefficients: tuple[str, ...]
    columns: frozenset[str]  # of the data
    is_interaction: bool = False
    is_categorical: bool = False
    # Each level's own coefficient, and None for the reference. Empty under other contrasts.
    levels: tuple[tuple[Any, str | None], ...] = ()
    mentions: frozenset[str] = frozenset()  # names in its code, which formulaic may not record


def plain_terms(parameter: str, names: Iterable[Any]) -> list[Term]:
    return [Term(parameter, (str(name),), frozenset([str(name)])) for name in names]


def _levels(contrasts: Any, names: list[str]) -> tuple[tuple[Any, str | None], ...]:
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


def model_terms(model: Any) -> list[Term]:
    terms: list[Term] = []
    for parameter, spec in model.regressors.mappings.items():
        terms += (_formula_terms if isinstance(spec, ModelSpec) else plain_terms)(parameter, spec)
    return terms
