"""The estimators. Import them from `lifelines_order`."""
