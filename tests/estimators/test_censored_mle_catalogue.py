"""CensoredMLE on every family of the catalogue."""

import pickle
import warnings
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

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


def unfrozen_law(name, values):
    """The methods that ``log_likelihood`` needs. Freezing a law costs more than calling them."""
    family = CATALOGUE[name]
    methods = ["pmf" if family.discrete else "pdf", "cdf", "sf"]
    return SimpleNamespace(**{method: partial(family.call, method, values) for method in methods})


def information_by_differences(function, size):
    """Minus the Hessian at zero, by Richardson's extrapolation of central differences."""
    at_zero = function(np.zeros(size))

    def bend(direction):
        short, long = (
            (2 * at_zero - function(step * direction) - function(-step * direction)) / step**2
            for step in (2e-3, 4e-3)
        )
        return (4 * short - long) / 3

    unit = np.eye(size)
    information = np.diag([bend(direction) for direction in unit])
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        mixed = bend((unit[i] + unit[j]) / np.sqrt(2)) - (information[i, i] + information[j, j]) / 2
        information[[i, j], [j, i]] = mixed
    return information


def textbook_covariance(name, varying, root):
    """The inverse information of some parameters, by differences along the columns of ``root``."""
    fit, y, weights = censored_fit(name)
    fitted = {key: getattr(fit, f"{key}_") for key in CATALOGUE[name].ranges}

    def at(step):
        moves = dict(zip(varying, root @ step, strict=True))
        values = {key: value + moves.get(key, 0) for key, value in fitted.items()}
        if "end of the support lies on" in fit.standard_error_notes_.get("scale", ""):
            values["scale"] -= moves.get("loc", 0)  # what stays is loc + scale
        return log_likelihood(unfrozen_law(name, values), y, weights)

    return root @ np.linalg.inv(information_by_differences(at, len(varying))) @ root.T


@pytest.mark.parametrize(
    "name", [name for name in NAMES if name != "uniform" and not CATALOGUE[name].kink]
)
def test_standard_errors_are_those_of_the_observed_information(name):
    fit, _, _ = censored_fit(name)
    notes = fit.standard_error_notes_
    assert set(notes) <= {*CATALOGUE[name].moving(0), *CATALOGUE[name].moving(1)}
    sound = np.isfinite(fit.standard_errors_)
    reported = [key for key in fit.param_names_ if key not in notes]
    assert len(reported) == sound.sum() > 0
    root = np.linalg.cholesky(fit.covariance_[np.ix_(sound, sound)])
    assert_allclose(fit.standard_errors_[sound], np.linalg.norm(root, axis=1))

    # An end that lies on the data counts as known. A steep one still varies, though it has no
    # error of its own, so a first pass finds the size of step that suits it.
    steep = [key for key, note in notes.items() if "steeply" in note]
    steps = linalg.block_diag(root, 0.02 * np.eye(len(steep)))
    if steep:
        steps = np.linalg.cholesky(textbook_covariance(name, reported + steep, steps))
    expected = textbook_covariance(name, reported + steep, steps)[: len(root), : len(root)]

    # In units of the reported covariance, the textbook's must be the identity.
    whiten = np.linalg.inv(root)
    assert_allclose(whiten @ expected @ whiten.T, np.eye(len(root)), rtol=0, atol=5e-4)


def test_the_uniform_has_no_standard_errors():
    fit, _, _ = censored_fit("uniform")
    assert list(fit.standard_error_notes_) == ["loc", "scale"]
    assert np.isnan(fit.covariance_).all()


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
    family = CATALOGUE[name]
    values = example(name)
    x = truth(name).rvs(150, random_state=1)
    held = {f"f{key}": value for key, value in family.held.items()}
    held |= {f"f{at}": a for at, a in enumerate(family.arguments) if not isinstance(a, str)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = {key: values[key] for key in ("loc", "scale") if key not in family.held}
        theirs = family.law.fit(x, *truth(name).args, **start, **held)
    assert model(name).fit(x).log_likelihood_ >= family.law.logpdf(x, *theirs).sum() - 1e-8


@pytest.mark.parametrize("name", sorted(set(CONTINUOUS) - {"beta", "von_mises"}))
def test_no_unit_or_offset_matters(name):
    x = truth(name).rvs(100, random_state=2)
    unit, offset = (1e-8, 0) if "loc" in CATALOGUE[name].held else (1e7, 1e14)
    fits = [model(name).fit(data) for data in (x, offset + unit * x)]
    assert fits[1].log_likelihood_ + 100 * np.log(unit) == pytest.approx(
        fits[0].log_likelihood_, abs=1e-5
    )
    assert fits[1].standard_error_notes_ == fits[0].standard_error_notes_


@pytest.mark.parametrize("loc", [-2, 3])
@pytest.mark.parametrize("name", ["borel_tanner", "lost_games", "generalized_lost_games"])
def test_a_shape_that_starts_the_support_counts_from_a_fixed_loc(name, loc):
    x = truth(name).rvs(100, random_state=2)
    moved = model(name).set_params(fixed={"loc": loc}).fit(x + loc)
    assert moved.log_likelihood_ == pytest.approx(model(name).fit(x).log_likelihood_)
