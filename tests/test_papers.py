"""A seeded subset of the scripts in examples/papers, at their full replicates and tolerances."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcensor import CensoredWeibullMLE, QuantileWeibull
from skcensor.simulation import DetectionLimits, make_censored
from tests.reference import reference_json

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[1] / "examples" / "papers")
    comparison, jonsson, fusek_michalek, bennett = map(
        importlib.import_module, ["comparison", "jonsson", "fusek_michalek", "bennett"]
    )


def check(script, figures, count):
    figures = list(figures)
    assert len(figures) == count
    for figure in figures:
        if "tol" in comparison.FIGURES[script.__name__][figure.name]:
            assert comparison.agreement(script.__name__, figure).all(), figure
    return figures


@pytest.mark.parametrize(
    ("script", "part", "arguments", "count"),
    [
        (jonsson, "appendix_a", (), 6),
        (jonsson, "table_1", (), 1),
        (jonsson, "table_2", (["p5"],), 4),
        (jonsson, "asymptotic_efficiency", (), 8),
        (jonsson, "simulated_efficiency", (["p20"],), 1),
        (fusek_michalek, "galaxolide", (), 9),
        (fusek_michalek, "asymptotic_variances", (), 7),
        (fusek_michalek, "tables_2_5_6", (10, "D", 9), 5),
        (fusek_michalek, "tables_2_5_6", (30, "S", 9), 5),
        (fusek_michalek, "tables_2_5_6", (30, "D", 5), 2),
        (fusek_michalek, "tables_2_5_6", (30, "T", 7), 1),
        (fusek_michalek, "tables_3_4", (10, 1.5), 13),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_figures_are_reproduced(script, part, arguments, count):
    check(script, getattr(script, part)(*arguments), count)


@pytest.mark.parametrize(
    ("design", "count"),
    [({"table": 1}, 2), ({"table": 2, "n": 500}, 3), ({"table": 5, "theta": (1, 0, 0)}, 2)],
    ids=str,
)
def test_middle_censoring_is_reproduced_and_em_agrees(design, count):
    beside = check(bennett, bennett.cell(**design), count)[0].beside
    assert beside["EM gap, in SE"] < 1e-4 and beside["failed"] == 0


def test_gls_reaches_95_percent_efficiency_where_the_paper_reaches_56():
    models = {
        "ML": CensoredWeibullMLE(),
        "OLS": QuantileWeibull(),
        "GLS": QuantileWeibull(weighting="gls"),
    }
    efficiency = jonsson.study(models, 0.5, 0.5, 500, 4000)[0]["relative_efficiency"]
    assert_allclose(efficiency["OLS"], 0.56, atol=0.05)
    assert (efficiency["GLS"] > 0.95).all()


@pytest.mark.parametrize("scheme", "SDT")
def test_interpolated_errors_are_those_of_single_fits(scheme):
    limits = fusek_michalek.limits_of(scheme, 9, 1.5)
    _, y = make_censored(30, censoring=DetectionLimits(limits), n_replicates=100, random_state=0)
    model = CensoredWeibullMLE(covariance="expected", detection_limits=limits)
    shape, scale, *errors = np.transpose(
        [
            [*model.fit(sample).params_, *model.standard_errors_[::-1]]
            for sample in y[(y["lower"] == y["upper"]).any(axis=1)]
        ]
    )
    assert_allclose(fusek_michalek.expected_errors(shape, scale, limits, 30), errors, rtol=1e-3)


def test_the_report_shows_both_figures_and_fails_on_a_difference(capsys):
    name = "galaxolide/[scale,shape]"
    assert comparison.report("fusek_michalek", [comparison.Figure(name, [23.98, 1.7])]) == 1
    assert capsys.readouterr().out.split()[:13] == [
        *f"{name}: DIFFERS published 23.98 1.61 skcensor 23.98 1.7 1 of 2 values agree".split()
    ]


def test_the_papers_formula_tends_to_the_exact_information():
    limits = fusek_michalek.limits_of("T", 7, 1.5)
    papers = fusek_michalek.papers_variances(np.array([2.0]), np.array([1.2]), limits, 300)
    assert_allclose(papers[:, 0], fusek_michalek.expected_variances(2, 1.2, limits), rtol=0.01)


def test_jonssons_studies_read_a_known_bias_and_variance(monkeypatch):
    def table(label, censored, n):
        rows = pd.MultiIndex.from_product([jonsson.WAYS, jonsson.STABLE])
        std = np.sqrt(1 / n + 100 / n**2)
        ratios = {"bias": std * censored, "std": std, "relative_efficiency": np.arange(6.0)}
        return pd.DataFrame(ratios, index=rows)

    monkeypatch.setattr(jonsson, "main_study", table)
    measures = jonsson.main_studies()
    assert_allclose(next(jonsson.bias(measures)).ours[:, 0], jonsson.CENSORED)
    *ratios, slopes = jonsson.variance_against_n(measures)
    assert_allclose(ratios[0].ours, (1 + 1 / 5) / (1 + 1 / 30))
    assert slopes.ours == [30] * 4
    assert_allclose(next(jonsson.tables_d_e(measures)).ours, 2)  # the row of OLS and the shape


def test_the_manual_counts_the_values_rightly():
    page = (Path(__file__).parents[1] / "docs" / "papers.md").read_text(encoding="utf-8")
    for entries in comparison.FIGURES.values():
        counts = dict.fromkeys(["print", "recomputation", "no verdict"], 0)
        for entry in entries.values():
            values = entry.get("recomputed", entry.get("published"))
            counts[comparison.source(entry)] += np.size(values)
        assert "| {} | {} | {} |".format(*counts.values()) in page


def test_plots_are_written(tmp_path):
    pytest.importorskip("matplotlib")
    bennett.save_qq_plot(pd.DataFrame({"a": [1, 2, 4], "b": [3, 1, 2]}), "table1/n=3", tmp_path)
    fusek_michalek.save(tmp_path, 1, "Title", {"Panel": {"Line": np.arange(9)}}, "Mean")
    for name in "table1_n=3.png", "fusek_michalek_figure1.png":
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_the_copied_figures_match_the_reference():
    reference = {
        check["id"]: check
        for paper in reference_json("published.json").values()
        for check in paper.get("checks", [])
    }
    copied = {
        name: entry
        for entries in comparison.FIGURES.values()
        for name, entry in entries.items()
        if name in reference
    }
    assert len(copied) == 190
    for name, entry in copied.items():
        assert entry.get("recomputed", entry.get("published")) == reference[name]["expected"]
        assert entry["tol"] == reference[name]["tol"]
