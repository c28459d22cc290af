"""Every kind of figure, over more designs than the quick tests have time for."""

import pytest

from tests.display.test_layout import assert_every_figure_fits


@pytest.mark.parametrize(
    ("n_groups", "length", "width", "font"),
    [(2, 1, 3.5, 14), (3, 25, 6.4, 10), (10, 12, 6.4, 14), (10, 40, 3.5, 11)],
)
def test_every_kind_of_figure(n_groups, length, width, font):
    assert_every_figure_fits(n_groups, length, width, font)
