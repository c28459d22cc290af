"""Fits, and the estimates and limits that are read from them."""
