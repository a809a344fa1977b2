"""Dask's joins and shuffles, after which separate columns need not line up."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcensor import WeibullAFT, right_censored
from skcensor.metrics import concordance_scorer, log_likelihood_scorer
from skcensor.nonparametric import KaplanMeier

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")

rng = np.random.default_rng(0)
TABLE = pd.DataFrame({"a": rng.normal(size=60), "id": rng.permutation(60), "k": np.arange(60) % 4})
TABLE = TABLE.assign(t=np.exp(TABLE["a"]) * rng.weibull(2, 60), e=TABLE["k"] > 0, w=TABLE["k"] + 1)
X = TABLE[["a"]]
Y = right_censored(TABLE["t"], TABLE["e"])
MODEL = WeibullAFT().fit(X, Y)
APART = "same run of a Dask join"


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"):
        yield


def lazy(table=TABLE):
    return dd.from_pandas(table, npartitions=2)


def joined(**options):
    return lazy(TABLE[["a", "id"]]).merge(lazy(TABLE.drop(columns="a")), on="id", **options)


def target(frame):
    return right_censored(frame["t"], frame["e"])


REORDERED = {
    "join": joined,
    "join by tasks": lambda: joined(shuffle_method="tasks"),
    "broadcast join": lambda: joined(broadcast=True),
    "shuffle": lambda: lazy().shuffle("k"),
    "sort with ties": lambda: lazy().sort_values("k"),
    "index with ties": lambda: lazy().set_index("k"),
}


@pytest.mark.parametrize("kind", REORDERED)
def test_columns_line_up_only_within_one_run(kind):
    frame = REORDERED[kind]()
    features = frame[["a"]]
    y = target(frame)
    assert_allclose(MODEL.score(features, y, frame["w"]), MODEL.score(X, Y, TABLE["w"]))
    kept = features.persist()
    for inputs in (kept, y), (kept, y.persist()), (features, Y), (features, y, np.ones(60)):
        for method in WeibullAFT().fit, MODEL.score:
            with pytest.raises(ValueError, match=APART):
                method(*inputs)


def test_a_joined_frame_fits_as_in_memory():
    for frame in joined(), joined().persist():
        assert_allclose(WeibullAFT().fit(frame[["a"]], target(frame)).params_, MODEL.params_)


def test_arrays_and_frames_taken_apart_after_a_join_are_refused():
    frame = joined()
    with pytest.raises(ValueError, match=APART):
        WeibullAFT().fit(frame[["a"]].to_dask_array(), target(frame))
    with pytest.raises(ValueError, match=f"time and event do not come from the {APART}"):
        right_censored(frame["t"].to_dask_array(), frame["e"].to_dask_array())
    with pytest.raises(ValueError, match=APART):
        MODEL.score(frame[["a"]].persist(), target(frame[["t", "e"]].persist()))
    with pytest.raises(ValueError, match=APART):
        concordance_scorer(MODEL, frame[["a"]], Y)
    frame = joined(broadcast=True)
    with pytest.warns(UserWarning, match="persisted separately"):
        MODEL.score(frame[["a"]].persist(), frame["t"].persist())


def test_orders_that_repeat_may_be_persisted_apart(tmp_path):
    lazy().to_parquet(tmp_path)
    parquet = dd.read_parquet(tmp_path)
    looked_up = parquet.merge(pd.DataFrame({"k": range(4), "site": list("uvwx")}), how="left")
    by_id = lazy().set_index("id", divisions=[0, len(TABLE) // 2, len(TABLE)])
    for frame in lazy(), by_id, parquet[parquet["w"] > 0], looked_up:
        found = MODEL.score(frame[["a"]].persist(), target(frame).persist())
        assert_allclose(found, MODEL.score(X, Y))


def test_parquet_beside_data_in_memory(tmp_path):
    wide = TABLE.assign(**{f"unused{j}": 0.0 for j in range(8)})
    dd.from_pandas(wide, npartitions=4).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    weights = TABLE["w"].to_numpy()
    expected = MODEL.score(X, Y, weights)
    assert_allclose(MODEL.score(frame[["a"]], Y, weights), expected)
    assert_allclose(MODEL.score(frame[["a"]], Y, target(frame)["lower"] * 0 + 1), MODEL.score(X, Y))
    unnamed = WeibullAFT().fit(X.to_numpy(), Y)
    assert_allclose(unnamed.score(X.to_numpy(), target(frame), frame["w"]), expected)
    with pytest.raises(ValueError, match="same length"):
        MODEL.score(frame[["a"]], Y[1:])


def test_a_lazy_prediction_belongs_to_its_fit():
    features = lazy()[["a"]]
    model = WeibullAFT().fit(X, Y)
    first = model.predict(features)
    second = model.set_params(alpha=1.0).fit(X, Y).predict(features)
    assert_allclose(dask.compute(first, second), [MODEL.predict(X), model.predict(X)])


def test_predictions_computed_with_the_target_keep_its_order():
    frame = joined()
    predicted, y = dask.compute(MODEL.predict(frame[["a"]]), target(frame))
    assert_allclose(predicted[y["lower"].argsort()], MODEL.predict(X)[Y["lower"].argsort()])


def test_scorers():
    frame = lazy()
    assert_allclose(log_likelihood_scorer(MODEL, frame[["a"]], target(frame)), MODEL.score(X, Y))
    with pytest.raises(ValueError, match="step curve"):
        log_likelihood_scorer(KaplanMeier().fit(Y), frame[["a"]], target(frame))
    with pytest.raises(ValueError, match="concordance.*cannot run distributed"):
        concordance_scorer(MODEL, frame[["a"]], target(frame))
