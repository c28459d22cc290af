"""Every law, on one design for each allowed pair of options. The long run is a benchmark."""

import numpy as np
import pytest

from .designs import CALLS, crossings, draw
from .laws import LAWS


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.__name__)
def test_law(law):
    n_applied = 0
    for seed, name in enumerate(CALLS):
        for options in crossings(name):
            try:
                n_applied += law(name, draw(options, seed), np.random.default_rng(seed))
            except Exception as error:
                error.add_note(f"{name}, {options}, seed {seed}")
                raise
    assert n_applied >= 5
