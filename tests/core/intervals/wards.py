"""Weighted rows in wards, with tied times, late entry and a competing cause."""

import numpy as np
import pandas as pd


def wards(size=60):
    """By arithmetic alone, so that R's figures do not hang on a random generator."""
    row = np.arange(size)
    time = 1.0 + (row * 7 + row // 6) % 12
    return pd.DataFrame(
        {
            "time": time,
            "entry": np.minimum((row % 4 == 1) * (row % 7), time - 1),
            "status": np.array([1, 0, 2, 1, 1, 0, 2])[(row * 3 + row // 5) % 7],
            "w": 0.25 + (row * 5 % 11) / 4,
            "ward": (row * row + row // 4) % 8,
        }
    )
