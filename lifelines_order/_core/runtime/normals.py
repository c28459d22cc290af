"""NumPy's own standard normal draws, bit for bit, at several times the speed.

NumPy's ziggurat calls its generator through a pointer and branches on each draw's sign. The
multiplier null spends half its time there. The tables are those that Numba ships.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from .jit import kernel, step
from .numba_private import ziggurat_tables

_TABLES = ziggurat_tables()
_TAIL = 3.6541528853610087963519472518
_ONE_OVER_TAIL = 0.27366123732975827203338247596
_UNIT = 2.0**-53
_U = np.uint64

State = tuple[Any, Any, Any, Any]


@step
def _next(state: State) -> tuple[Any, State]:
    """Return SFC64's next word and state."""
    a, b, c, counter = state
    word = a + b + counter
    return word, (
        b ^ (b >> _U(11)),
        c + (c << _U(3)),
        (c << _U(24) | c >> _U(40)) + word,
        counter + _U(1),
    )


@kernel
def _fill(stored: np.ndarray, limits: np.ndarray, tables: Floats, out: Floats) -> None:
    state = stored[0], stored[1], stored[2], stored[3]
    for place in range(len(out)):
        while True:
            word, state = _next(state)
            layer, size = word & _U(255), np.int64(word >> _U(9) & _U(2**52 - 1))
            x = size * tables[0, word & _U(511)]
            if size < limits[layer]:
                break
            word, state = _next(state)
            uniform = np.int64(word >> _U(11)) * _UNIT
            if layer > 0:
                low, high = tables[1, layer], tables[1, layer - _U(1)]
                if (high - low) * uniform + low < math.exp(-0.5 * x * x):
                    break
                continue
            while True:
                word, state = _next(state)
                x = -_ONE_OVER_TAIL * math.log1p(-uniform)
                if -2 * math.log1p(-(np.int64(word >> _U(11)) * _UNIT)) > x * x:
                    break
                word, state = _next(state)
                uniform = np.int64(word >> _U(11)) * _UNIT
            x = -(_TAIL + x) if size & 256 else _TAIL + x
            break
        out[place] = x
    stored[0], stored[1], stored[2], stored[3] = state


def standard_normal(generator: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Return ``generator.standard_normal(shape)``, and move the generator on as that would."""
    if _TABLES is None or not isinstance(generator.bit_generator, np.random.SFC64):
        return generator.standard_normal(shape)
    state, out = generator.bit_generator.state, np.empty(shape)
    _fill(state["state"]["state"], *_TABLES, out.reshape(-1))
    generator.bit_generator.state = state
    return out
