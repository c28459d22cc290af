"""Warnings that point at the user's own line."""

import inspect
import warnings

from lifelines.exceptions import StatisticalWarning


def warn(message: str, category: type[Warning] = StatisticalWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).startswith("lifelines_order."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
