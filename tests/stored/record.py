"""Record what the objects in a release's pickle give under that very release.

With the release checked out, and its pickle in this folder, run from the project's root::

    python -m tests.stored.record

That writes VERSION.json, with a line for each value. It replaces no record. For an earlier release,
put its source on PYTHONPATH and run ``python tests/stored/record.py``.
"""

import json
import pickle
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines.statistics import StatisticalResult

import lifelines_order as lo

STORED = Path(__file__).parent
TIMES, POINTS = [2, 100.5, 400], [[2, 3], [4, 4]]
# The methods that give numbers, and their arguments.
CALLS = {
    "critical_value": [0.05],
    "cumulative_density_at_times": [TIMES],
    "cumulative_hazard_at_times": [TIMES],
    "percentile": [0.75],
    "predict": [TIMES],
    "smoothed_hazard_": [300],
    "summary_at": [TIMES],
    "survival_function_at_times": [TIMES],
    "cdf": [POINTS],
    "marginal": ["son"],
    "survival_function_at": [POINTS],
    "sf": [1],
    "isf": [0.05],
    "mean": [],
    "var": [],
}


def unpickled(release):
    return pickle.loads((STORED / f"{release}.pickle").read_bytes())


def plain(value):
    """Return a number, a label or a sequence of them as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}")
    if value is None or isinstance(value, int | str):
        return value
    raise TypeError(f"Cannot record a {type(value).__name__}.")


def attempt(function, *arguments):
    try:
        return function(*arguments)
    except (AttributeError, NotImplementedError, ValueError) as refusal:
        return f"raises {type(refusal).__name__}"


def members(owner):
    """Yield the public attributes, the calls and a fitter's curves, as (name, value)."""
    for name in dir(owner):
        if name.startswith("_"):
            continue
        member = attempt(getattr, owner, name)
        if not callable(member):
            yield name, member
        elif name in CALLS:
            yield f"{name}()", attempt(member, *CALLS[name])
    if isinstance(owner, Iterable):
        yield "curves", dict(enumerate(owner))


def flattened(path, value, owners=()):
    """Yield (path, plain value) for everything within a value, down to a frame's columns."""
    if any(value is owner for owner in owners):
        # A single test is the only row of its own `results`.
        yield path, "itself"
    elif isinstance(value, pd.DataFrame):
        yield f"{path}/index", plain([value.index.names, value.index])
        yield f"{path}/columns", plain([value.columns.names, value.columns])
        for label, column in value.items():
            yield f"{path}/{label}", plain(column.to_numpy())
    elif isinstance(value, pd.Series):
        yield f"{path}/index", plain([value.index.names, value.index])
        yield f"{path}/name", plain(value.name)
        yield f"{path}/values", plain(value.to_numpy())
    elif isinstance(value, dict):
        yield f"{path}/keys", plain(list(value))
        for key, item in value.items():
            yield from flattened(f"{path}/{key}", item, owners)
    elif isinstance(value, StatisticalResult) or type(value).__name__ in lo.__all__:
        yield f"{path}/class", type(value).__name__
        for name, member in members(value):
            yield from flattened(f"{path}/{name}", member, (*owners, value))
    else:
        yield path, plain(value)


def values(objects):
    """Return what the named objects give, by path."""
    return {path: value for name in objects for path, value in flattened(name, objects[name])}


def write(path, record):
    """Write a line for each value. A long one that repeats names the first of its kind."""
    lines, first = [], {}
    for name, value in record.items():
        text = json.dumps(value, separators=(",", ":"))
        if len(text) > 100 and first.setdefault(text, name) != name:
            text = json.dumps({"same as": first[text]})
        lines.append(f"{json.dumps(name)}: {text}")
    with path.open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def recorded(release):
    """Return what a release gave, by path."""
    record = json.loads((STORED / f"{release}.json").read_text())
    return {
        path: record[value["same as"]] if isinstance(value, dict) else value
        for path, value in record.items()
    }


if __name__ == "__main__":
    write(STORED / f"{lo.__version__}.json", values(unpickled(lo.__version__)))
