"""What release 1.0 stored still opens whole: it answers as it did then, and can be fitted again."""

import io
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skcensor import AFTRegressor, WeibullAFT, as_censored
from skcensor.inference import ConfidenceIntervals, goodness_of_fit
from tests import format1
from tests.format1 import (
    CASES,
    EXTRA,
    FORMAT1,
    QUESTIONS,
    TOLERANCES,
    PublicPathsOnly,
    load,
    training_data,
    with_warnings,
)

ANSWERS = json.loads((EXTRA / "answers.json").read_text())
ASKED = [(name, question) for name in CASES for question in ANSWERS[name]]
PARAMETRIC = [name for name in CASES if "wald" in ANSWERS[name]]


def fresh_fit(name):
    return with_warnings(format1.fit, name, CASES[name].unfitted())[0]


def test_every_estimator_of_that_release_has_a_stored_pickle():
    released = {
        *("AFTRegressor", "CensoredMLE", "CensoredWeibullMLE", "KaplanMeier", "MatchingEstimator"),
        *("MiddleCensoredEM", "QuantileWeibull", "Turnbull", "WeibullAFT"),
    }
    wrapped = {"LifelinesRegressor", "str"}
    assert released == {type(case.model).__name__ for case in CASES.values()} - wrapped


@pytest.mark.parametrize("name", sorted(path.stem for path in FORMAT1.glob("*.json")))
def test_stored_pickles_predict_the_same(name):
    model, X = load(name), np.array([[0.0, 0.0], [1.0, -0.5]])
    expected = json.loads((FORMAT1 / f"{name}.json").read_text())
    assert_allclose(model.predict(X), expected["predict"], rtol=1e-9)
    assert_allclose(model.predict_distribution(X).sf([3, 12]), expected["sf"], rtol=1e-9)
    if "summary" in expected:
        assert_allclose(model.summary().select_dtypes("number"), expected["summary"], rtol=1e-9)


@pytest.mark.parametrize(("name", "question"), ASKED)
def test_stored_pickles_answer_as_their_release_did(name, question):
    if question.endswith("plot"):
        pytest.importorskip("matplotlib")
    found, warned = with_warnings(QUESTIONS[question], load(name), *training_data(name))
    expected = ANSWERS[name][question]
    assert_allclose(found, expected["values"], rtol=TOLERANCES.get(question, 1e-8), atol=1e-10)
    assert set(expected["warnings"]) <= set(warned)


@pytest.mark.parametrize("name", PARAMETRIC)
def test_stored_pickles_are_resampled_as_fresh_fits_are(name):
    X, y = training_data(name)
    options = {"n_resamples": 3, "random_state": 0}

    def resample(model):
        bootstrap = ConfidenceIntervals(model, X, y, method="bootstrap", level=0.5, **options)
        return bootstrap.parameters(), goodness_of_fit(model, X, y, **options).null_distribution

    stored, fresh = (with_warnings(resample, model)[0] for model in (load(name), fresh_fit(name)))
    assert_allclose(stored[0], fresh[0], rtol=1e-5)
    assert_allclose(stored[1], fresh[1], rtol=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_stored_pickles_print_clone_and_refit(name):
    stored, fresh = load(name), fresh_fit(name)
    X, _ = training_data(name)
    assert repr(stored).partition("(")[0] == type(fresh).__name__
    assert stored.get_params().keys() == fresh.get_params().keys()
    for model in clone(stored), stored:
        with_warnings(format1.fit, name, model)
        assert_allclose(model.predict(X), fresh.predict(X), rtol=1e-6)


@pytest.mark.parametrize("name", ["weibull_aft", "aft_regressor", "tobit", "clustered"])
def test_stored_regressions_start_warm(name):
    warm, cold = format1.fit(name, load(name).set_params(warm_start=True)), fresh_fit(name)
    assert warm.n_iter_ == 1 < cold.n_iter_
    assert_allclose(warm.params_, cold.params_, rtol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_stored_and_fresh_pickles_hold_the_same_state_and_only_public_names(name):
    stored = load(name, PublicPathsOnly)
    fresh = PublicPathsOnly(io.BytesIO(pickle.dumps(fresh_fit(name)))).load()
    again = PublicPathsOnly(io.BytesIO(pickle.dumps(stored))).load()
    assert vars(stored).keys() == vars(fresh).keys(), "fitted state changed without a migration"
    X, _ = training_data(name)
    assert_allclose(again.predict(X), stored.predict(X), rtol=1e-12)


def test_a_saved_target_loads():
    y = as_censored(np.load(FORMAT1 / "target.npy"))
    rows = [(2, 2, 0, np.inf), (3, np.inf, 1, 9), (-np.inf, 4, -np.inf, np.inf), (1, 5, 0.5, 8)]
    assert y.dtype.names == ("lower", "upper", "entry", "cutoff")
    assert_array_equal(y.tolist(), rows)


def pickled_state(name):
    """A model's class and attributes as they lie in its file."""

    class AsStored(pickle.Unpickler):
        def find_class(self, module, name):
            return type(name, (), {}) if module == "skcensor" else super().find_class(module, name)

    return vars(load(name, AsStored))


def restored(cls, state):
    model = cls.__new__(cls)
    model.__setstate__(state)
    return model


def test_settings_that_a_pickle_lacks_take_their_defaults():
    class Later(WeibullAFT):
        def __init__(self, *, shape_features=None, added=7):
            super().__init__(shape_features=shape_features)
            self.added = added

    old_state = pickled_state("weibull_aft")
    for state in old_state, restored(WeibullAFT, old_state).__getstate__():
        model = restored(Later, {name: state[name] for name in state if name != "max_iter"})
        assert (model.added, model.max_iter, model.shape_features) == (7, 200, [1])
        assert repr(clone(model)) == "Later(shape_features=[1])"
        expected = model.params_
        assert_allclose(format1.fit("weibull_aft", model).params_, expected, rtol=1e-6)


def test_a_penalised_fit_is_known_as_one_whatever_was_set_before_pickling():
    model = restored(AFTRegressor, pickled_state("aft_regressor") | {"alpha": 0.0})
    with pytest.raises(ValueError, match="penalised"):
        ConfidenceIntervals(model, *training_data("aft_regressor"), method="profile")


def test_an_unfitted_pickle_and_one_from_a_later_release():
    settings = {"distribution": "lognormal", "alpha": 0.5}
    assert repr(restored(AFTRegressor, dict(settings))) == repr(AFTRegressor(**settings))
    with pytest.raises(ValueError, match="Upgrade skcensor"):
        restored(AFTRegressor, settings | {"_format": 1000})
