"""Setup shared by the tests and the docstring examples."""

import gc
import os
import signal

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

matplotlib.use("Agg")
# A shell ignores Ctrl-C in a background job, and some tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The workers and notebooks, which inherit this, fill the cores already. More threads only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_finish():
    # Otherwise each full garbage collection walks through every imported library again.
    gc.freeze()


@pytest.fixture(autouse=True)
def _clean_state():
    from matplotlib import pyplot

    # KaplanMeierFitter.fit switches NumPy's warnings off for good, which would hide ours.
    before = np.geterr()
    yield
    np.seterr(**before)
    pyplot.close("all")


@pytest.fixture
def _no_garbage_collection():
    """Python ignores an interrupt that lands in a collector's callback, and Hypothesis has one."""
    gc.disable()
    yield
    gc.enable()
