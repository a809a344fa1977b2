"""CensoredMLE on every entry of the catalogue."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import CensoredMLE, interval_censored
from skcensor.distributions._catalogue.table import CATALOGUE
from tests.distributions.examples import CONTINUOUS, NAMES, example
from tests.samples import objective


def model(name, **options):
    return CensoredMLE(name, fixed={"n": 12} if name == "binomial" else None, **options)


def truth(name):
    return CATALOGUE[name].freeze(example(name))


@cache
def censored_fit(name, n=240):
    """A fit to weighted rows with every kind of censoring, a fifth of them truncated."""
    rng = np.random.default_rng(0)
    cuts = truth(name).ppf([0.1, 0.25, 0.5, 0.7, 0.85])
    x = truth(name).rvs(n, random_state=rng).astype(float)
    kind = rng.integers(0, 5, n)
    lower, upper = x.copy(), x.copy()
    for code, low, high in (1, -np.inf, cuts[1]), (2, cuts[2], cuts[4]), (3, cuts[3], np.inf):
        hidden = (kind == code) & (x > low) & (x <= high)
        lower[hidden], upper[hidden] = low, high
    entry = np.where(kind == 4, cuts[0], -np.inf)
    seen = x > entry
    y = interval_censored(lower[seen], upper[seen], entry=entry[seen])
    weights = rng.choice([0, 0.5, 1, 2], len(y))
    return model(name).fit(y, sample_weight=weights), y[weights > 0], weights[weights > 0]


def log_likelihood(law, y, weights):
    """The textbook formula, by scipy."""
    exact = y["lower"] == y["upper"]
    density = law.pmf if hasattr(law, "pmf") else law.pdf
    chance = np.empty(len(y))
    chance[exact] = density(y["lower"][exact])
    chance[~exact] = law.cdf(y["upper"][~exact]) - law.cdf(y["lower"][~exact])
    with np.errstate(divide="ignore"):
        return weights @ np.log(chance / law.sf(y["entry"]))


@pytest.mark.parametrize("name", NAMES)
def test_a_censored_fit_reaches_the_likelihood_of_the_truth(name):
    fit, y, weights = censored_fit(name)
    assert fit.converged_
    assert fit.param_names_ == list(CATALOGUE[name].parameters)
    assert fit.log_likelihood_ >= log_likelihood(truth(name), y, weights)
    assert fit.log_likelihood_ == pytest.approx(log_likelihood(fit.distribution_, y, weights))
    assert fit.score(y, sample_weight=weights) * weights.sum() == pytest.approx(fit.log_likelihood_)
    own = objective(fit, None, y, weights)
    assert own.value(fit.params_) == pytest.approx(fit.log_likelihood_)
    low, high = own.record.ranges
    assert ((low <= fit.params_) & (fit.params_ <= high)).all()
    missing = fit.summary()["std_error"].isna()
    assert set(missing.index[missing]) == set(fit.standard_error_notes_)
    stored = pickle.dumps(fit)
    assert b"skcensor." not in stored
    assert pickle.loads(stored).predict()[0] == pytest.approx(fit.distribution_.median())


@pytest.mark.parametrize("name", [name for name in NAMES if not CATALOGUE[name].kink])
def test_standard_errors_are_those_of_the_observed_information(name):
    (fit, y, weights), entry = censored_fit(name), CATALOGUE[name]
    values = {key: getattr(fit, f"{key}_") for key in entry.ranges}
    sound = np.isfinite(fit.standard_errors_)
    if fit.standard_error_notes_:  # with those held, the rest are an ordinary model
        assert set(fit.standard_error_notes_) <= {*entry.moving(0), *entry.moving(1)}
        held = {key: values[key] for key in values if key not in CATALOGUE[name].shapes}
        held |= {key: values[key] for key in fit.standard_error_notes_}
        fit = CensoredMLE(name, fixed=held).fit(y, sample_weight=weights)
        assert sound.any() or not len(fit.params_)
    # In units of the claimed covariance, the Hessian must be the identity.
    root, size = np.linalg.cholesky(fit.covariance_), len(fit.params_)

    def bend(direction, step):
        def at(params):
            law = CATALOGUE[name].freeze(values | dict(zip(fit.param_names_, params, strict=True)))
            return log_likelihood(law, y, weights)

        move = step * root @ direction
        return (2 * fit.log_likelihood_ - at(fit.params_ + move) - at(fit.params_ - move)) / step**2

    for i, j in zip(*np.triu_indices(size), strict=True):
        direction = (np.eye(size)[i] + np.eye(size)[j]) / (2 if i == j else np.sqrt(2))
        curvature = (4 * bend(direction, 2e-3) - bend(direction, 4e-3)) / 3
        assert curvature == pytest.approx(1, rel=5e-4)


@pytest.mark.parametrize("name", NAMES)
def test_a_large_grouped_sample_gives_the_parameters_back(name):
    law, values = truth(name), example(name)
    edges = np.r_[-np.inf, np.unique(law.ppf(np.linspace(0.02, 0.98, 15))), np.inf]
    y = interval_censored(edges[:-1], edges[1:])
    fit = model(name).fit(y, sample_weight=1e6 * np.diff(law.cdf(edges)))
    assert_allclose(fit.params_, [values[key] for key in fit.param_names_], rtol=1e-4)


_SCIPY_FITS = [name for name in CONTINUOUS if hasattr(stats, CATALOGUE[name].law.name)]


@pytest.mark.parametrize("name", _SCIPY_FITS)
def test_a_fit_is_at_least_as_likely_as_scipys(name):
    entry, values = CATALOGUE[name], example(name)
    x = truth(name).rvs(150, random_state=1)
    held = {f"f{key}": value for key, value in entry.held.items()}
    held |= {f"f{at}": a for at, a in enumerate(entry.arguments) if not isinstance(a, str)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = {key: values[key] for key in ("loc", "scale") if key not in entry.held}
        theirs = entry.law.fit(x, *truth(name).args, **start, **held)
    assert model(name).fit(x).log_likelihood_ >= entry.law.logpdf(x, *theirs).sum() - 1e-8


@pytest.mark.parametrize("name", sorted(set(CONTINUOUS) - {"beta", "von_mises"}))
def test_no_unit_or_offset_matters(name):
    x = truth(name).rvs(100, random_state=2)
    unit, offset = (1e-8, 0) if "loc" in CATALOGUE[name].held else (1e7, 1e14)
    fits = [model(name).fit(data) for data in (x, offset + unit * x)]
    assert fits[1].log_likelihood_ + 100 * np.log(unit) == pytest.approx(
        fits[0].log_likelihood_, abs=1e-5
    )
    assert fits[1].standard_error_notes_ == fits[0].standard_error_notes_
