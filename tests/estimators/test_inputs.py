"""X as people hold it gives the clean result, or a message with the cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
    right_censored,
)
from tests.samples import draw

X, Y = draw(kind="right", n=40)
X = np.round(3 * X)
FRAME = pd.DataFrame(X, columns=["a", "b"])
MODELS = [QuantileWeibull, CensoredWeibullMLE, CensoredMLE, MiddleCensoredEM, WeibullAFT]


def arrow_backed():
    pytest.importorskip("pyarrow")
    return FRAME.astype("int64[pyarrow]")


FORMS = {
    "list": X.tolist,
    "float32": lambda: X.astype("f4"),
    "int8": lambda: X.astype("i1"),
    "object": lambda: X.astype(object),
    "masked": lambda: np.ma.masked_array(X),
    "frame": lambda: FRAME.set_index(pd.Index(list("ab") * 20)),
    "nullable": lambda: FRAME.astype({"a": "Int64", "b": "Float32"}),
    "object frame": lambda: FRAME.astype({"b": object}),
    "sparse frame": lambda: FRAME.astype(pd.SparseDtype(float, 0)),
    "arrow": arrow_backed,
    "polars": lambda: pytest.importorskip("polars").DataFrame({"a": X[:, 0], "b": X[:, 1]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_x(form):
    clean, given = WeibullAFT().fit(X, Y), FORMS[form]()
    model = WeibullAFT().fit(given, Y)
    assert_allclose(model.params_, clean.params_, rtol=1e-12)
    assert_allclose(model.predict(given), clean.predict(X), rtol=1e-12)
    assert model.param_names_[1] == ("a" if hasattr(given, "columns") else "x0")


@pytest.mark.parametrize("model", MODELS)
def test_inputs_are_never_written_to(model):
    inputs = X.copy(), Y.copy(), np.arange(40.0) % 3
    for array in inputs:
        array.flags.writeable = False
    assert np.isfinite(model().fit(*inputs).score(*inputs))


@pytest.mark.parametrize("model", MODELS[:3])
def test_models_without_covariates_use_only_the_length(model):
    fitted = model().fit(FRAME.assign(a="text", b=np.nan), Y)
    assert_allclose(fitted.params_, model().fit(Y).params_, rtol=1e-12)
    assert fitted.feature_names_in_.tolist() == ["a", "b"]
    assert fitted.predict([["x"]] * 3).shape == (3,)


def gaps(value):
    return np.where(np.arange(80).reshape(40, 2) == 7, value, X)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (gaps(np.nan), "NaN or infinity in row 3, in column 1.*SimpleImputer"),
        (gaps(np.inf).astype("f4"), "row 3, in column 1"),
        (sparse.csr_array(gaps(np.nan)), "row 3, in column 1"),
        (np.ma.masked_invalid(gaps(np.nan)), "row 3, in column 1"),
        (pd.DataFrame(gaps(np.nan), columns=["a", "b"]).astype("Int64"), "row 3, in column 'b'"),
        (FRAME.assign(site="north"), "text or dates in column 'site'.*OneHotEncoder"),
        (FRAME.assign(site=pd.Categorical(["n", "s"] * 20)), "column 'site'"),
        (FRAME.assign(day=pd.Timestamp("2020-01-01")), "column 'day'"),
        (FRAME.assign(wait=pd.Timedelta(1, "D")), "column 'wait'"),
        (FRAME.assign(site="north").to_numpy(), "column 2"),
        (X[:, 0], "2D array"),
        (FRAME["a"], "2D array"),
        (X[:30], "30 and 40 rows"),
        (sparse.csr_array((40, 5001)), "5,001 columns.*at most 5,000.*min_frequency"),
    ],
)
def test_bad_x(bad, message):
    with pytest.raises(ValueError, match=message):
        WeibullAFT().fit(bad, Y)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FRAME, pd.DataFrame(Y)[::-1]), "index"),
        ((FRAME, Y, pd.Series(1.0, index=range(1, 41))), "index"),
        ((X, Y, -np.eye(40)[2]), "row 2"),
        ((X, Y, np.zeros(40)), "zero"),
        ((X, Y[:0]), "empty"),
        ((None, np.tile(Y, (3, 1))), "fit_many"),
        ((X,), "right_censored"),
        ((X, np.abs(X)), "ambiguous"),
        ((Y["lower"], Y["upper"] < np.inf), "right_censored"),
        ((Y["lower"], (Y["upper"] < np.inf) * 1), "right_censored"),
        ((Y["lower"], Y["lower"] + 1), "interval_censored"),
        ((Y, np.arange(1, 41)), "sample_weight="),
        ((pd.DataFrame(Y), np.arange(1, 41)), "sample_weight="),
        ((None, right_censored([1, -2, 3], [1, 0, 1])), "negative time in row 1"),
        ((None, [1, 0, 3]), "time zero in row 1"),
    ],
)
def test_bad_arguments(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        model().fit(*arguments)


def test_columns_at_predict_time():
    model = WeibullAFT().fit(FRAME, Y)
    with pytest.raises(ValueError, match="same order"):
        model.predict(FRAME[["b", "a"]])
    with pytest.raises(ValueError, match="X is needed"):
        model.predict_distribution()


def test_scipy_censored_data_is_not_paired_with_rows():
    data = stats.CensoredData.right_censored(Y["lower"], Y["upper"] == np.inf)
    assert_allclose(CensoredWeibullMLE().fit(data).params_, CensoredWeibullMLE().fit(Y).params_)
    with pytest.raises(ValueError, match="order of its rows"):
        WeibullAFT().fit(X, data)
    with pytest.raises(ValueError, match="order of its rows"):
        CensoredWeibullMLE().fit(data, sample_weight=np.arange(40))


@pytest.mark.parametrize(
    ("covariance", "clusters", "message"),
    [
        ("observed", np.arange(40), "covariance='robust'"),
        ("robust", np.arange(39), "one label for each"),
        ("robust", [None, *range(39)], "missing in row 0"),
        ("robust", np.zeros(40), "two clusters"),
    ],
)
def test_bad_clusters(covariance, clusters, message):
    with pytest.raises(ValueError, match=message):
        WeibullAFT(covariance=covariance).fit(X, Y, clusters=clusters)
