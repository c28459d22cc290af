"""Isotonic regression: the engine, the order's shapes, and a solver for each."""
