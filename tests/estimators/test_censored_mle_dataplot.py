"""What CensoredMLE shares with Dataplot: gauge lengths, bias corrections and its examples."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    right_censored,
)
from skcensor.distributions import available
from skcensor.distributions._catalogue.table import CATALOGUE
from tests.distributions.examples import supported_methods
from tests.estimators.censored_mle_samples import cut_off, rng
from tests.reference import reference_data, reference_json


@pytest.mark.parametrize("options", [{"bias_correction": True}, {"distribution": "weibull_3p"}, {}])
def test_gauge_length_reports_the_scale_of_unit_length(options):
    y = cut_off(2 + 5 * rng().weibull(4, 200))
    plain, gauged = (CensoredMLE(**options, gauge_length=L).fit(y) for L in (None, 25))
    factor = 25 ** (1 / plain.shape_)
    gradient = np.zeros(len(plain.params_))
    gradient[[0, -1]] = -plain.scale_ * factor * np.log(25) / plain.shape_**2, factor
    assert_allclose(gauged.params_, [*plain.params_[:-1], plain.scale_ * factor], rtol=1e-6)
    assert gauged.covariance_[-1, -1] == pytest.approx(
        gradient @ plain.covariance_ @ gradient, 1e-4
    )
    assert_allclose([gauged.score(y), *gauged.predict()], [plain.score(y), *plain.predict()])


def test_bias_corrections_of_the_extreme_value_laws_mirror_the_weibulls():
    x = 5 * rng().weibull(2, 12)
    weibull = CensoredWeibullMLE(bias_correction=True).fit(x)
    fits = [
        CensoredMLE(name, bias_correction=True).fit(data)
        for name, data in [("weibull", x), ("frechet", 1 / x), ("gumbel", -np.log(x))]
    ]
    assert_allclose([fits[0].shape_, fits[1].shape_, 1 / fits[2].scale_], weibull.shape_)
    assert fits[1].standard_errors_[0] == pytest.approx(weibull.standard_errors_[0], rel=1e-5)
    assert fits[2].log_likelihood_ == pytest.approx(weibull.log_likelihood_ + np.log(x).sum())


def test_the_exponentials_correction_is_the_unbiased_estimate():
    x, fit = np.array([3.0, 4, 6, 11]), CensoredMLE("exponential_2p", bias_correction=True).fit
    assert_allclose(fit(x).params_, [(4 * 3 - 6) / 3, 4 * (6 - 3) / 3])
    assert_allclose(fit(right_censored([3, 4, 6, 6], [1, 1, 1, 0])).params_, [3 - 3.5 / 4, 3.5])
    assert CensoredMLE("exponential", bias_correction=True).fit(x).scale_ == pytest.approx(6)
    with pytest.raises(ValueError, match="more than one failure"):
        fit(right_censored([3, 4], [1, 0]))


def dataplot_example(name):
    examples = reference_json("dataplot_examples.json")["examples"]
    found = next(example for example in examples if example["distribution"] == name)
    published = {key: item["published"] for key, item in found["confirmed"].items()}
    return CensoredMLE(name).fit(reference_data(found["data"])[1]), published, found


def test_dataplots_two_parameter_exponential():
    fit, published, _ = dataplot_example("exponential_2p")
    assert_allclose(fit.params_, [published["loc"], published["scale"]], atol=1.5e-4)
    criteria = [fit.log_likelihood_, fit.aic_, fit.aicc_, fit.bic_]
    assert_allclose(criteria, published["log_likelihood_aic_aicc_bic"], atol=1.5e-4)
    # Dataplot divides by n - 1.
    assert fit.standard_errors_[1] * np.sqrt(38 / 37) == pytest.approx(published["se_scale"], 2e-5)


def test_dataplots_lognormal():
    fit, published, example = dataplot_example("lognormal")
    ml = example["true_ml_not_published"]
    assert_allclose([fit.shape_, fit.log_likelihood_], [ml["shape"], ml["log_likelihood"]])
    shape = fit.shape_ * np.sqrt(38 / 37)  # Dataplot divides by n - 1
    assert_allclose([shape, fit.scale_], [published["shape"], published["scale"]], atol=1.5e-4)
    held = CensoredMLE("lognormal", fixed={"shape": shape}).fit(reference_data(example["data"])[1])
    assert held.log_likelihood_ == pytest.approx(published["log_likelihood_aic_aicc_bic"][0], 1e-6)


def table_row(name):
    family = CATALOGUE[name]
    names = [name, *(other for other in available() if CATALOGUE[other].same_as == name)]
    home = "stats." if hasattr(stats, family.law.name) else ""
    arguments = [a if isinstance(a, str) else f"{a:g}" for a in family.arguments]
    for key in [key for key in ("loc", "scale") if key in family.ranges]:
        if key not in family.held:
            arguments.append(f"{key}={key}")
        elif family.held[key] != (key == "scale"):
            arguments.append(f"{key}={family.held[key]:g}")
    cells = [
        ", ".join(f"`{each}`" for each in names),
        ", ".join(family.parameters),
        f"`{home}{family.law.name}({', '.join(arguments)})`",
        ", ".join(supported_methods(name)),
    ]
    return f"| {' | '.join(cells)} |"


def test_the_documented_table_is_true():
    page = (Path(__file__).parents[2] / "docs" / "distributions.md").read_text(encoding="utf-8")
    table = page.partition("## The catalogue")[2].splitlines()
    expected = [table_row(name) for name, family in CATALOGUE.items() if not family.same_as]
    assert [line for line in table if line.startswith("| `")] == expected
