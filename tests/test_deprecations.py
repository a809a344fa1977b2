"""Which warnings stop this suite, under the very settings that it runs with."""

import warnings

import pytest

from skcensor._utils import warn
from tests import deprecations


class LibraryDeprecationWarning(DeprecationWarning):
    """As matplotlib and pandas define their own."""


each_deprecation = pytest.mark.parametrize(
    "category",
    [DeprecationWarning, PendingDeprecationWarning, FutureWarning, LibraryDeprecationWarning],
)


def deprecated_function(category):
    """Stands for a function of another library, which points its warning at its caller."""
    warnings.warn("this will be removed", category, stacklevel=2)


@each_deprecation
def test_another_librarys_deprecation_is_only_listed(category):
    with warnings.catch_warnings(record=True) as listed, deprecations.own_deprecations_raise():
        deprecated_function(category)
    assert [warning.category for warning in listed] == [category]


@each_deprecation
def test_a_deprecation_that_we_issue_is_an_error(category):
    with pytest.raises(category, match="this will be removed"):
        warn("this will be removed", category)


@each_deprecation
def test_our_call_of_a_deprecated_function_is_an_error(category):
    our_line = compile("function(category)", deprecations.PACKAGE / "example.py", "exec")
    names = {"function": deprecated_function, "category": category}
    for _ in range(2):  # Python's default is to show a line's warning only once.
        with pytest.raises(category, match="this will be removed"):
            exec(our_line, names)


@pytest.mark.parametrize("category", [UserWarning, RuntimeWarning, ResourceWarning])
def test_any_other_warning_is_an_error(category):
    with pytest.raises(category, match="something is wrong"):
        warnings.warn("something is wrong", category, stacklevel=1)
