"""Our samplers against NumPy's, from the same seed."""

import numpy as np
import pytest

from lifelines_order._core.runtime.draws import Multinomial, standard_normal


def twin_generators():
    return (np.random.Generator(np.random.SFC64(7)) for _ in range(2))


def test_normals_are_numpys_bit_for_bit():
    ours, theirs = twin_generators()
    for shape in [(3,), (500, 100, 20)]:
        np.testing.assert_array_equal(standard_normal(ours, shape), theirs.standard_normal(shape))
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("n_cells", [2, 3, 12, 3000])
@pytest.mark.parametrize("sizes", [(1, 2), (9, 40), (1500, 700), (10**9, 5)])
@pytest.mark.parametrize("empty_share", [0, 0.6])
def test_multinomial_counts_are_numpys(n_cells, sizes, empty_share):
    rng = np.random.default_rng(n_cells)
    chances = rng.exponential(size=(2, n_cells)) * (rng.random((2, n_cells)) >= empty_share)
    chances[:, 0] += 0.1
    chances /= chances.sum(axis=1, keepdims=True)
    ours, theirs = twin_generators()
    sampler = Multinomial(np.array(sizes), chances)
    for size in [1] * 30 + [40]:
        expected = theirs.multinomial(sizes, chances, (size, 2))
        np.testing.assert_array_equal(sampler.draw(ours, size), expected)
    assert ours.random() == theirs.random()
