"""Our own deprecations fail a test. Other libraries' are only listed.

A deprecation is ours if skcensor issues it, or if it points at a line of skcensor, which has
then called something deprecated. A warning filter cannot tell the first kind: it sees only the
line pointed at, and we point at our caller, which may be a test or a scikit-learn pipeline. So
pyproject.toml lets every deprecation through to ``warnings.showwarning``, and we judge it there.
"""

import importlib.util
import inspect
import warnings
from contextlib import contextmanager
from pathlib import Path

DEPRECATIONS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)
# Found without importing it, which would load NumPy before conftest.py has set its threads.
PACKAGE = Path(importlib.util.find_spec("skcensor").origin).parent


def in_package(filename):
    return Path(filename).is_relative_to(PACKAGE)


def issuing_file():
    """The file whose call of ``warnings.warn`` is being shown."""
    frame = inspect.currentframe()
    while frame.f_globals.get("__name__") in (__name__, "warnings", "_py_warnings"):
        frame = frame.f_back
    return frame.f_code.co_filename


@contextmanager
def own_deprecations_raise():
    show = warnings.showwarning

    def raise_or_show(message, category, filename, lineno, file=None, line=None):
        ours = in_package(filename) or in_package(issuing_file())
        if ours and issubclass(category, DEPRECATIONS):
            raise message
        show(message, category, filename, lineno, file, line)

    warnings.showwarning = raise_or_show
    try:
        yield
    finally:
        warnings.showwarning = show
