"""What release 1.1 stored still opens whole: it answers as it did then, and can be fitted again."""

import inspect
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone

from skcensor import as_censored
from tests import format2
from tests.format1 import TOLERANCES, PublicPathsOnly, few, with_warnings
from tests.format2 import CASES, FORMAT2, QUESTIONS, load, training_data
from tests.test_release import public_objects

STORED = {name: json.loads((FORMAT2 / f"{name}.json").read_text()) for name in CASES}
ASKED = [(name, question) for name in CASES for question in STORED[name]["answers"]]


def test_every_estimator_has_a_stored_pickle():
    classes = filter(inspect.isclass, public_objects().values())
    estimators = {cls.__name__ for cls in classes if issubclass(cls, BaseEstimator)}
    stored = {type(case.model).__name__ for case in CASES.values()}
    assert estimators == stored - {"str"} | {"LifelinesRegressor"}


@pytest.mark.parametrize(("name", "question"), ASKED)
def test_stored_pickles_answer_as_their_release_did(name, question):
    if question.endswith("plot"):
        pytest.importorskip("matplotlib")
    found, warned = with_warnings(QUESTIONS[question], load(name), *training_data(name))
    expected = STORED[name]["answers"][question]
    assert_allclose(found, expected["values"], rtol=TOLERANCES.get(question, 1e-8), atol=1e-10)
    assert set(expected["warnings"]) <= set(warned)


@pytest.mark.parametrize("name", CASES)
def test_stored_pickles_keep_their_attributes_and_name_nothing_private(name):
    stored = load(name, PublicPathsOnly)
    for model in stored, pickle.loads(pickle.dumps(stored)):
        for attribute, values in STORED[name]["attributes"].items():
            assert_allclose(few(getattr(model, attribute)), values, rtol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_stored_pickles_print_clone_and_refit(name):
    stored, fresh = load(name), format2.fit(name, CASES[name].unfitted())
    X, _ = training_data(name)
    assert vars(stored).keys() == vars(fresh).keys(), "fitted state changed without a migration"
    assert repr(stored).partition("(")[0] == type(fresh).__name__
    for model in clone(stored), stored:
        assert_allclose(format2.fit(name, model).predict(X), fresh.predict(X), rtol=1e-6)


def test_a_saved_target_keeps_its_causes():
    y = as_censored(np.load(FORMAT2 / "target.npy"))
    assert y["cause"].tolist() == ["seal", "", "", "Lagerschäden"]
    assert y[["lower", "upper", "entry"]].tolist() == [
        (2, 2, 0),
        (3, np.inf, 1),
        (-np.inf, 4, 0),
        (1, 5, 0.5),
    ]
