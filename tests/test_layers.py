"""The shape of the package: who may import whom, and what they may know of each other."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

import skcensor

PACKAGE = Path(skcensor.__file__).parent
# Each package imports only from itself and those before it.
LAYERS = [
    *("_utils", "exceptions", "_ranges", "_numerics", "_progress"),
    *("target", "distributions", "_solvers", "_likelihood", "_models", "_records", "_inputs"),
    *("estimators", "nonparametric", "_many", "datasets", "interop", "metrics", "inference"),
    *("model_selection", "simulation", "plotting", "__init__"),
]
NAMED_TUPLE_METHODS = {"_asdict", "_fields", "_make", "_replace"}
# Private attributes of other libraries, for which they have no public counterpart.
FOREIGN = {
    "_utils": {"_getframe"},
    "target": {"_uncensored", "_left", "_right", "_interval"},  # scipy.stats.CensoredData
    "interop": {"_predict_risk_score", "_model"},  # scikit-survival; lifelines' CoxPHFitter
    "_models": {"_ppf"},  # the hook that SciPy documents for subclasses of its laws
    "distributions": {"_ppf"},
}
MODEL_BASES = {"CensoredEstimator", "FitRecord", "RowLaws"}


def read_package():
    """Each file's top-level package, and its syntax tree."""
    for path in sorted(PACKAGE.rglob("*.py")):
        package = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        yield package, ast.parse(path.read_text(encoding="utf-8"))


SOURCES = list(read_package())


@cache
def all_nodes(tree):
    return list(ast.walk(tree))


def nodes(sources, kind):
    for package, tree in sources:
        yield from ((package, node) for node in all_nodes(tree) if isinstance(node, kind))


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def called(node):
    """The name of the function, if the node calls one by name."""
    return getattr(node.func, "id", None) if isinstance(node, ast.Call) else None


def imports(sources):
    """(importing package, imported package, name) for each import within skcensor."""
    for package, node in nodes(sources, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        root, _, rest = node.module.partition(".")
        for alias in node.names if root == "skcensor" else ():
            yield package, (rest or alias.name).partition(".")[0], alias.name
    for package, node in nodes(sources, ast.Import):
        for alias in node.names:
            if alias.name.startswith("skcensor."):
                yield package, alias.name.split(".")[1], ""


def backward_imports(sources):
    return [
        f"{package} imports {source}"
        for package, source, _ in imports(sources)
        if LAYERS.index(source) > LAYERS.index(package)
    ]


def own_private_names(sources):
    """(package, name) for the attributes and methods that a package's classes define."""
    found = set()
    for package, owner in nodes(sources, ast.ClassDef):
        for node in ast.walk(owner):
            if isinstance(node, ast.FunctionDef):
                found.add((package, node.name))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                found.add((package, node.id))
            elif isinstance(getattr(node, "ctx", None), ast.Store) and is_own_attribute(node):
                found.add((package, node.attr))
    return found


def is_own_attribute(node):
    return isinstance(node, ast.Attribute) and is_self(node.value)


def is_self(node):
    return getattr(node, "id", None) in ("self", "cls") or called(node) == "super"


def private_reach(sources):
    """Uses of another object's private attribute that the using package did not define."""
    uses = [
        (package, node.attr)
        for package, node in nodes(sources, ast.Attribute)
        if not is_self(node.value)
    ]
    uses += [
        (package, node.args[1].value)
        for package, node in nodes(sources, ast.Call)
        if called(node) in ("getattr", "hasattr", "setattr", "delattr")
        if isinstance(node.args[1], ast.Constant) and not is_self(node.args[0])
    ]
    own = own_private_names(sources)
    reaches = [
        f"{package} uses .{name}"
        for package, name in uses
        if is_private(name) and (package, name) not in own
        if name not in NAMED_TUPLE_METHODS | FOREIGN.get(package, set())
    ]
    return reaches + [
        f"{package} imports {name}"
        for package, source, name in imports(sources)
        if is_private(name) and source != package
    ]


def model_classes():
    """The names of all estimators, records and laws, with their bases."""
    found = set(MODEL_BASES)
    classes = [node for _, node in nodes(SOURCES, ast.ClassDef)]
    for _ in classes:
        found |= {c.name for c in classes if any(getattr(b, "id", "") in found for b in c.bases)}
    return found


def class_tests(sources):
    """Places that test which kind of estimator, record or law they hold."""
    names = model_classes()
    tested = [
        (package, node.args[1])
        for package, node in nodes(sources, ast.Call)
        if called(node) in ("isinstance", "issubclass")
    ]
    tested += [(package, node.cls) for package, node in nodes(sources, ast.MatchClass)]
    tested += [
        (package, node)
        for package, node in nodes(sources, ast.Compare)
        if any(word in ast.unparse(node) for word in ("type(", "__class__", "class_name"))
    ]
    return [
        f"{package} tests for {name}"
        for package, test in tested
        for node in ast.walk(test)
        for name in [getattr(node, field, None) for field in ("id", "attr", "value")]
        if isinstance(name, str) and name in names
    ]


def test_imports_point_one_way():
    assert backward_imports(SOURCES) == []


def test_no_package_reaches_into_the_private_attributes_of_another():
    assert private_reach(SOURCES) == []


def test_nothing_branches_on_the_class_of_a_model():
    assert class_tests(SOURCES) == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name.lstrip("_") for _, node in nodes(SOURCES, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("check", "code"),
    [
        (backward_imports, "from skcensor.plotting import CoefficientDisplay"),
        (backward_imports, "from skcensor import plotting"),
        (private_reach, "estimator._predict_laws(None, 1)"),
        (private_reach, "self.estimator._fitted_settings"),
        (private_reach, "hasattr(estimator, '_only_family')"),
        (private_reach, "from skcensor.estimators._aft import _find_shape_columns"),
        (class_tests, "isinstance(estimator, KaplanMeier | Turnbull)"),
        (class_tests, "isinstance(laws, step.StepLaws)"),
        (class_tests, "type(estimator) is QuantileWeibull"),
        (class_tests, "type(estimator).__name__ == 'WeibullAFT'"),
        (class_tests, "match record:\n case AFTRecord(): pass"),
    ],
)
def test_the_checks_catch_what_they_are_for(check, code):
    assert len(check([("inference", ast.parse(code))])) >= 1
