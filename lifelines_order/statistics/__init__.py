"""The tests. Import them from `lifelines_order`."""
