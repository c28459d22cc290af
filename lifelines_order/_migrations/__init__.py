"""Turning the state of an earlier release's pickle into today's."""

from .fitters import migrated_curve, migrated_fitter
from .results import migrated_result

__all__ = ["migrated_curve", "migrated_fitter", "migrated_result"]
