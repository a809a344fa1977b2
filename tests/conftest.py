"""How the suite runs: in parallel, without a display, and failing on our own deprecations."""

import gc
import os

import pytest

from tests.deprecations import own_deprecations_raise

# Each worker takes one core, so more threads would only compete. NumPy reads these as it loads.
os.environ["OMP_NUM_THREADS"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MKL_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
os.environ["MPLBACKEND"] = "Agg"

# Every worker imports the libraries and collects the whole suite, so more gain little.
MAX_WORKERS = 8


def pytest_xdist_auto_num_workers():
    """One worker for each core that we may use. joblib's count respects a container's quota."""
    import joblib  # It loads NumPy, which must come after the variables above.

    return min(joblib.cpu_count(), MAX_WORKERS)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with own_deprecations_raise():
        return (yield)


def pytest_collection_finish():
    """The libraries and the tests stay to the end, so the collector need not walk them."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    with own_deprecations_raise():
        return (yield)
