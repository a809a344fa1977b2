"""What a release promises: its signatures, and its shape as a package.

Run this file as a module to record new signatures.
"""

import importlib
import inspect
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import skcensor

SIGNATURES = Path(__file__).parent / "data" / "signatures.json"
MODULES = ["skcensor"] + [
    module.name
    for module in pkgutil.iter_modules(skcensor.__path__, "skcensor.")
    if "._" not in module.name and module.name != "skcensor.estimators"
]


def public_objects():
    modules = map(importlib.import_module, MODULES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def describe(item):
    """Each parameter's name, kind and default."""
    if not (inspect.isroutine(item) or (inspect.isclass(item) and not issubclass(item, Exception))):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(item).parameters.values()
        if not p.name.startswith("_")
    ]


def current_signatures():
    found = {}
    for path, item in public_objects().items():
        found[path] = describe(item)
        for base in item.__mro__[::-1] if inspect.isclass(item) else ():
            for name in vars(base) if base.__module__.startswith("skcensor") else ():
                if not name.startswith(("_", "set_fit_request", "set_score_request")):
                    found[f"{path}.{name}"] = describe(getattr(item, name, None))
    return found


def still_accepts(old, new):
    """Whether every call that suited the old parameters means the same under the new."""
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    by_name = {name: (kind, default) for name, kind, default in new}
    return (
        [p[0] for p in new[: len(positional)]] == [p[0] for p in positional]
        and all(
            name in by_name
            and by_name[name][0] in (kind, "POSITIONAL_OR_KEYWORD")
            and default in (None, by_name[name][1])
            for name, kind, default in old
        )
        and all(
            default is not None or kind.startswith("VAR") or name in [p[0] for p in old]
            for name, kind, default in new
        )
    )


def test_no_signature_is_removed_or_broken():
    recorded, current = json.loads(SIGNATURES.read_text()), current_signatures()
    assert recorded.keys() - current.keys() == set(), "public names were removed"
    assert [name for name in recorded if not still_accepts(recorded[name], current[name])] == []
    assert current == recorded, "record the additions: python -m tests.test_release"


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda b=1, a=0, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, c=2, e: 0, False),
    ],
)
def test_the_compatibility_rule(new, compatible):
    assert still_accepts(describe(lambda a, b=1, *, c=2: 0), describe(new)) == compatible


def test_public_objects_are_documented():
    assert [name for name, item in public_objects().items() if not item.__doc__] == []


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_loads_no_extra_and_no_catalogue():
    packages = "skcensor, skcensor.distributions, skcensor.plotting"
    loaded = run_python(f"import sys, {packages}; print(*sys.modules)").split()
    heavy = (
        "lifelines",
        "matplotlib",
        "dask",
        "lightgbm",
        "tqdm",
        "skcensor.distributions._catalogue.table",
    )
    assert [name for name in loaded if name.startswith(heavy)] == []
    assert [name for name in loaded if "prentice" in name] == []


def test_a_missing_extra_is_named():
    printed = run_python(
        """
import sys
sys.modules.update(matplotlib=None, lifelines=None, dask=None, lightgbm=None)
from skcensor import BoostedRegressor, as_censored
from skcensor.interop import LifelinesRegressor
from skcensor.plotting import CensoredDataDisplay
class Lazy:
    ndim, dtype, __dask_graph__ = 1, float, None
for call in (
    lambda: CensoredDataDisplay.from_target([1, 2]),
    lambda: LifelinesRegressor(None).fit([1, 2]),
    lambda: as_censored(Lazy()),
    lambda: BoostedRegressor().fit([1, 2]),
):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    )
    for line, extra in zip(
        printed.splitlines(), ["plot", "lifelines", "dask", "boost"], strict=True
    ):
        assert f'pip install ".[{extra}]"' in line


def record():
    recorded = json.loads(SIGNATURES.read_text()) if SIGNATURES.exists() else {}
    current = current_signatures()
    assert all(
        name in current and still_accepts(old, current[name]) for name, old in recorded.items()
    )
    lines = [f"{json.dumps(name)}: {json.dumps(current[name])}" for name in sorted(current)]
    SIGNATURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
