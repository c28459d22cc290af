"""The error for data that a method cannot use, and warnings that point at the user's own line."""

import inspect
import warnings

from lifelines.exceptions import ConvergenceWarning, StatisticalWarning


class NotApplicableError(ValueError):
    """The input is well formed, but this method has no answer for it."""


_LARGEST_OPTIMALITY_GAP = 1e-7


def warn(message: str, category: type[Warning] = StatisticalWarning) -> None:
    frame = inspect.currentframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).startswith("lifelines_order."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_if_not_maximum(gap: float) -> None:
    if not gap <= _LARGEST_OPTIMALITY_GAP:
        warn(
            "The likelihood ratio order fit did not converge: it misses the conditions for a "
            f"maximum by {gap:.2g}. Grouping the times with bins helps.",
            ConvergenceWarning,
        )
