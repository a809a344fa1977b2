"""Every code block in the README and the manual, every docstring example, and every script."""

import doctest
import importlib.util
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.test_release import public_objects

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
HELPERS = ("comparison.py", "timing.py")
SCRIPTS = [path for path in sorted(ROOT.glob("examples/**/*.py")) if path.name not in HELPERS]
# The quickstart must work from a cold start, and the other starts processes of its own.
STANDALONE_SCRIPTS = [ROOT / "examples/quickstart.py", ROOT / "examples/benchmarks/out_of_core.py"]
OTHER_SCRIPTS = [path for path in SCRIPTS if path not in STANDALONE_SCRIPTS]
EXTRAS = {
    "lifelines": "lifelines",
    "dask": "dask",
    "matplotlib": r"matplotlib|skcensor\.plotting",
    "lightgbm": "skcensor import .*BoostedRegressor",
    "sksurv": "sksurv",
}


def skip_without_its_extras(code):
    for module, pattern in EXTRAS.items():
        imported = re.search(rf"^(>>> )?(from|import) ({pattern})\b", code, re.MULTILINE)
        if imported and not importlib.util.find_spec(module):
            pytest.skip(f"needs {module}")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


def fences(page):
    """Each fenced block's language and text."""
    return re.findall(r"^```(\S+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def reads_the_same(printed, shown):
    """The same words, and numbers that another processor may round the other way."""
    number = r"(-?\d+\.\d+)"
    printed, shown = (re.split(number, " ".join(text.split())) for text in (printed, shown))
    return printed[::2] == shown[::2] and all(
        abs(float(ours) - float(theirs)) < 1.5 * 10.0 ** -len(theirs.partition(".")[2])
        for ours, theirs in zip(printed[1::2], shown[1::2], strict=True)
    )


def test_a_stale_output_is_noticed():
    assert reads_the_same("shape   1.92\n", "shape 1.91")
    assert not reads_the_same("shape 1.93", "shape 1.91")
    assert not reads_the_same("scale 1.91", "shape 1.91")
    assert not reads_the_same("shape 1.91 0.09", "shape 1.91")


@pytest.mark.parametrize("page", list(filter(fences, PAGES)), ids=lambda path: path.name)
def test_page_runs_and_prints_what_it_shows(page, capsys):
    namespace = {}
    for language, text in fences(page):
        if language == "python":
            skip_without_its_extras(text)
            exec(compile(text, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "text":
            assert reads_the_same(printed, text), printed
        elif page.parent.name == "docs":
            assert language not in ("sh", "bash"), "the site would run this block: call it shell"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


DOCUMENTED = {
    name: item for name, item in public_objects().items() if ">>>" in (item.__doc__ or "")
}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstring_example(name):
    text, module = DOCUMENTED[name].__doc__, importlib.import_module(name.rpartition(".")[0])
    skip_without_its_extras(f"import {module.__name__}\n{re.sub(r'(?m)^ +', '', text)}")
    example = doctest.DocTestParser().get_doctest(text, dict(vars(module)), name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def command_line(script):
    """The script with its arguments: ``--quick``, if it takes that."""
    code = script.read_text(encoding="utf-8")
    skip_without_its_extras(code)
    if "--quick" in code or script.parent.name == "papers":
        return [str(script), "--quick"]
    return [str(script)]


@pytest.mark.parametrize("script", STANDALONE_SCRIPTS, ids=lambda path: path.name)
def test_script_runs_in_a_new_process(script):
    done = subprocess.run([sys.executable, *command_line(script)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout


@pytest.mark.filterwarnings("default")  # as when Python runs a script
@pytest.mark.parametrize("script", OTHER_SCRIPTS, ids=lambda path: path.name)
def test_script_runs(script, monkeypatch, capsys):
    """In this process, since importing the libraries takes longer than most scripts do."""
    monkeypatch.setattr(sys, "argv", command_line(script))
    monkeypatch.syspath_prepend(script.parent)
    status = 0
    try:
        runpy.run_path(str(script), run_name="__main__")
    except SystemExit as stop:
        status = stop.code
    assert not status
    assert capsys.readouterr().out
