"""Simulating a planned study, and searching for its size."""
