"""Figures. Nothing here changes Matplotlib's settings."""
