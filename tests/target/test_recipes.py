"""The recipes of the manual, with their results worked out by hand or by SciPy."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from scipy import stats

import skcensor

PAGE = Path(__file__).parents[2] / "docs" / "data.md"


def run(heading):
    text = PAGE.read_text(encoding="utf-8")
    code = re.search(rf"### {heading}\n.*?```python\n(.*?)```", text, re.S)[1]
    namespace = {"np": np, "pd": pd, **vars(skcensor)}
    exec(code, namespace)
    return namespace


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("Install and return dates", [(172, 172), (305, inf), (199, inf)]),
        ("CDISC's CNSR", [(310, 310), (420, inf), (95, inf)]),
        ("A remark-code export", [(-inf, 0.5), (1.2, 1.2), (0.7, 0.7), (200, inf)]),
        ("MIC dilutions", [(-inf, 0.25), (0.25, 0.5), (2, 4), (32, inf)]),
    ],
)
def test_targets(heading, rows):
    assert run(heading)["y"].tolist() == rows


def test_nevada_chart():
    found = run("A Nevada warranty chart")
    totals = pd.DataFrame(found["y"]).assign(n=found["counts"]).groupby(["lower", "upper"])["n"]
    returned = {(0, 1): 4, (1, 2): 6, (2, 3): 4}
    running = {(1, inf): 89, (2, inf): 115, (3, inf): 92}
    assert totals.sum().to_dict() == returned | running


def test_start_stop_rows():
    found = run("Start-stop rows")
    model, spells = found["model"], found["spells"]
    law = stats.weibull_min(
        model.shape_, scale=np.exp(model.intercept_ + model.coef_[0] * spells["treated"])
    )
    at_stop = np.where(spells["event"], law.logpdf(spells["stop"]), law.logsf(spells["stop"]))
    assert model.log_likelihood_ == pytest.approx((at_stop - law.logsf(spells["start"])).sum())
