"""A known distribution to compare one sample with."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .columns import read_column, read_numbers, refuse_rows
from .points import Categories, read_like

# Joint distribution functions are often integrated numerically, to about 1e-5.
_CDF_NOISE = 1e-3


def read_reference(reference: Any) -> Any:
    """Return a pmf as a Series, a list of marginal distributions, or a joint distribution."""
    if isinstance(reference, pd.Series | pd.DataFrame):
        column = read_column("reference", reference)
        masses = read_numbers(column)
        refuse_rows(column, masses < 0, "must not be negative", "Give each point's probability.")
        if abs(masses.sum() - 1) > 1e-6:
            raise ValueError(f"reference must sum to 1, not {masses.sum():g}. Divide by its sum.")
        return pd.Series(masses / masses.sum(), reference.index)
    parts = list(reference) if isinstance(reference, list | tuple) else [reference]
    if not parts or not all(callable(getattr(part, "cdf", None)) for part in parts):
        raise TypeError(
            "reference must be a list of SciPy distributions, an object with a joint cdf, or a "
            f"Series of probabilities indexed by point, not {reference!r:.80}."
        )
    return parts if isinstance(reference, list | tuple) else reference


def reference_support(pmf: pd.Series, names: list[Hashable], categories: Categories) -> Floats:
    return read_like("reference", pmf.index.to_frame(index=False), names, categories)


def _cdf(distribution: Any, points: Floats) -> Any:
    """Return the cdf. Between their atoms, some discrete ones interpolate and others give NaN."""
    if not all(callable(getattr(distribution, name, None)) for name in ("pmf", "median")):
        return distribution.cdf(points)
    atom = distribution.median()
    is_finite = np.isfinite(points)
    below = atom + np.floor(np.where(is_finite, points - atom, 0.0))
    step = distribution.cdf(below + 1) - distribution.cdf(below)
    is_flat = np.isclose(step, distribution.pmf(below + 1), rtol=1e-6, atol=1e-12)
    return distribution.cdf(np.where(is_finite & is_flat & (below <= points), below, points))


def cell_masses(reference: Any, cuts: list[Floats]) -> Floats:
    """Return the mass of each grid cell (previous cut, cut]; the first starts at minus infinity."""
    shape = [len(axis) for axis in cuts]
    if isinstance(reference, list):
        if len(reference) != len(cuts):
            raise ValueError(
                f"reference has {len(reference)} distributions but X has {len(cuts)} columns. "
                "Give one distribution per column."
            )
        masses = np.ones(())
        for distribution, axis in zip(reference, cuts, strict=True):
            masses = np.multiply.outer(masses, np.diff(_cdf(distribution, axis), prepend=0.0))
    else:
        corners = np.stack(np.meshgrid(*cuts, indexing="ij"), axis=-1).reshape(-1, len(cuts))
        is_possible = ~np.isneginf(corners).any(axis=1)
        heights = np.ravel(_cdf(reference, corners[is_possible]))
        if len(heights) != is_possible.sum():
            raise ValueError(
                f"reference.cdf must take rows of {len(cuts)} coordinates and give one value per "
                "row. For independent coordinates, pass a list with one distribution per column."
            )
        masses = np.zeros(shape)
        masses[is_possible.reshape(shape)] = heights
        for number in range(len(cuts)):
            masses = np.diff(masses, axis=number, prepend=0.0)
    if not (masses.min() >= -_CDF_NOISE and masses.sum() <= 1 + _CDF_NOISE):
        raise ValueError(
            "reference.cdf is no distribution function at these points: it gives NaN, a negative "
            "mass or a total above 1. It must accept infinite coordinates too."
        )
    return masses
