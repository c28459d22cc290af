"""Figures. Nothing here changes Matplotlib's settings.

Matplotlib is imported only when something is drawn, because it adds a quarter to the start-up time.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

__all__ = ["Axes"]
