"""Pointwise confidence limits."""
