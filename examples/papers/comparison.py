"""What the three scripts share: their options, and setting our figures beside the printed ones.

figures.json holds each figure as ``published`` in the paper, and as ``recomputed`` without skcensor
where the paper is wrong or silent. Ours must be within ``tol`` of the recomputed value if there is
one, and of the published value otherwise. For a simulation that is about four standard errors.
An entry without ``tol`` is one that chance decides: it is shown, and gets no verdict.
"""

import argparse
import json
import zlib
from collections import Counter
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

FIGURES = json.loads(Path(__file__).with_name("figures.json").read_text())


class Figure(NamedTuple):
    """Our values for an entry of figures.json, and others to print beside them."""

    name: str
    ours: Any
    beside: dict[str, Any] | None = None


def seed(*design):
    """A seed of its own for each design, so that a subset repeats the full run."""
    return zlib.crc32(" ".join(map(str, design)).encode())


def agreement(paper, figure):
    """For each value of a figure, whether ours is within the tolerance."""
    entry = FIGURES[paper][figure.name]
    expected = np.array(entry.get("recomputed", entry.get("published")))
    return np.abs(np.reshape(figure.ours, expected.shape) - expected) <= entry["tol"]


def source(entry):
    """What an entry's values are checked against."""
    if "tol" not in entry:
        return "no verdict"
    return "recomputation" if "recomputed" in entry else "print"


def read_options(description):
    """The arguments of a script's ``figures``, from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="run a few of the designs only")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="write the plots there")
    options = parser.parse_args()
    if options.plots and not find_spec("matplotlib"):
        print("The plots are skipped: they need matplotlib.")
        options.plots = None
    return vars(options)


@contextmanager
def panels(folder, name, title, count, size=(4, 3.6), sharey=False):
    """A row of axes, which is saved in the folder on leaving."""
    from matplotlib.figure import Figure as Page

    page = Page(figsize=(size[0] * count, size[1]), layout="constrained")
    page.suptitle(title)
    yield page.subplots(1, count, squeeze=False, sharey=sharey)[0]
    folder.mkdir(parents=True, exist_ok=True)
    page.savefig(folder / f"{name}.png")


def save_curves(folder, name, title, x, curves, sharey=True, **labels):
    """Plot ``curves[panel's title][line's label]`` against x. ``labels`` go to ``Axes.set``."""
    with panels(folder, name, title, len(curves), sharey=sharey) as row:
        for axes, (panel, lines) in zip(row, curves.items(), strict=True):
            for (label, values), marker in zip(lines.items(), "os^vD", strict=False):
                axes.plot(x, values, marker=marker, markersize=4, label=label)
            axes.set(title=panel, **labels)
            axes.grid(alpha=0.3)
        row[0].legend()


def report(paper, figures):
    """Print each figure as it comes, and then the counts. Returns the exit status."""
    counts = Counter()
    misses = Counter()
    for figure in figures:
        entry = FIGURES[paper][figure.name]
        kind = source(entry)
        counts[kind] += np.size(figure.ours)
        verdict = kind
        if "tol" in entry:
            missed = np.count_nonzero(~agreement(paper, figure))
            misses[kind] += missed
            verdict = "DIFFERS" if missed else "ok"
        print(f"\n{figure.name}: {verdict}")
        rows = {key: row for key, row in entry.items() if key != "tol"}
        for label, row in (rows | {"skcensor": figure.ours} | (figure.beside or {})).items():
            # A table's first index runs across the page.
            lines = np.atleast_2d(np.transpose(row))
            text = ("".join(f" {value:10.5g}" for value in line) for line in lines)
            print(f"  {label:<18}" + f"\n{'':20}".join(text))
    print()
    for kind in "print", "recomputation":
        print(f"{counts[kind] - misses[kind]} of {counts[kind]} values agree with {kind}.")
    print(f"{counts['no verdict']} printed values are shown with no verdict.")
    return int(misses.total() > 0)
