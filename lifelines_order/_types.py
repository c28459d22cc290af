"""Names for what users pass in."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# One value per row: a list, an array, a Series, or a Polars or Arrow column.
ColumnLike: TypeAlias = ArrayLike | pd.Series | Iterable[object]
# A label per row, or a frame with one column for each part of a label.
KeysLike: TypeAlias = ColumnLike | pd.DataFrame
Times: TypeAlias = float | ColumnLike
Label: TypeAlias = Hashable
# A number for each group: in the sequence of the order's labels, or by label.
ByGroup: TypeAlias = Iterable[float] | Mapping[Label, float]
Seed: TypeAlias = int | np.random.Generator | None
