"""NumPy's own draws, bit for bit, at several times the speed, so that seeded p-values stay.

NumPy's ziggurat calls its generator through a pointer and branches on each draw's sign, and its
multinomial sets up a binomial sampler anew for every cell. Each took half of a simulation's time.
The ziggurat's tables are those that Numba ships.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, step
from .numba_private import ziggurat_tables

_TABLES = ziggurat_tables()
_TAIL = 3.6541528853610087963519472518
_ONE_OVER_TAIL = 0.27366123732975827203338247596
_UNIT = 2.0**-53
_U = np.uint64
_LARGEST_INVERTED_MEAN = 30.0  # NumPy draws larger binomials in another way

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
def _fill_normal(stored: np.ndarray, limits: np.ndarray, tables: Floats, out: Floats) -> None:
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
    _fill_normal(state["state"]["state"], *_TABLES, out.reshape(-1))
    generator.bit_generator.state = state
    return out


@step
def _inverted_binomial(uniform: float, size: int, chance: float, log_miss: float) -> int:
    """Return the quantile, or -1 so far out in the tail that NumPy might draw again."""
    none, odds = math.exp(size * log_miss), chance / (1 - chance)
    one = none * (size * odds)
    mass = one * ((size - 1) * odds / 2)
    rest = uniform - none - one
    if rest <= mass:
        return (uniform > none) + (rest > 0)
    for count in range(3, min(size, int(size * chance) + 10) + 1):
        rest -= mass
        mass *= (size - count + 1) * odds / count
        if rest <= mass:
            return count
    return -1


@kernel
def _fill_multinomial(
    stored: np.ndarray, sizes: Ints, chances: Floats, logs: Floats, out: np.ndarray
) -> bool:
    """Draw each cell's binomial by inversion. Give up, changing no state, where NumPy would not."""
    state = stored[0], stored[1], stored[2], stored[3]
    for draw in range(len(out)):
        for row in range(len(sizes)):
            left = sizes[row]
            for cell in range(chances.shape[1]):
                chance = chances[row, cell]
                if chance == 0:
                    continue
                rare = min(chance, 1 - chance)
                if left * rare > _LARGEST_INVERTED_MEAN:
                    return False
                word, state = _next(state)
                uniform, count = np.int64(word >> _U(11)) * _UNIT, 0
                if uniform > 1 - left * rare:  # which the chance of no count exceeds
                    count = _inverted_binomial(uniform, left, rare, logs[row, cell])
                    if count < 0:
                        return False
                out[draw, row, cell] = count if chance <= 0.5 else left - count
                left -= out[draw, row, cell]
                if left == 0:
                    break
            out[draw, row, -1] = left
    stored[0], stored[1], stored[2], stored[3] = state
    return True


class Multinomial:
    """Counts per cell for several samples, each with its size and its row of chances."""

    def __init__(self, sizes: Ints, chances: Floats) -> None:
        self._sizes, self._chances = sizes, chances
        start = np.ones((len(sizes), 1))
        left = np.subtract.accumulate(np.hstack([start, chances[:, :-2]]), axis=1)
        with np.errstate(all="ignore"):
            self._given_earlier = np.where(chances[:, :-1] > 0, chances[:, :-1] / left, 0.0)
            self._logs = np.log1p(-np.minimum(self._given_earlier, 1 - self._given_earlier))

    def draw(self, generator: np.random.Generator, size: int) -> Ints:
        """Return ``generator.multinomial`` as [draw, sample, cell], moving the generator on."""
        if isinstance(generator.bit_generator, np.random.SFC64):
            state = generator.bit_generator.state
            out = np.zeros((size, *self._chances.shape), np.int64)
            rule = self._sizes, self._given_earlier, self._logs
            if _fill_multinomial(state["state"]["state"], *rule, out):
                generator.bit_generator.state = state
                return out
        return generator.multinomial(self._sizes, self._chances, (size, len(self._sizes)))
