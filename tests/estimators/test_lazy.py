"""Fits of Dask data: in one thread, and on a cluster of two workers on the loopback interface."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
    as_censored,
    fit_many,
    interval_censored,
)
from skcensor._likelihood.dask_blocks import DaskData
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals
from skcensor.simulation import run_study
from tests.samples import draw

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
X, Y = draw(n=3000, p=3)
WEIGHTS = (np.arange(3000) >= 1000) * (1 + np.arange(3000) % 2) / 2


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture
def client(one_thread):
    """The workers are threads, which start quickly, but all that they are sent is serialised."""
    address = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    workers = {"n_workers": 2, "threads_per_worker": 1, "processes": False}
    with (
        # The profiler samples every thread all the time, and no test reads it.
        dask.config.set({"distributed.worker.profile.enabled": False}),
        distributed.LocalCluster(silence_logs=50, **address, **workers) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def chunked(values, size=1000):
    return da.from_array(values, chunks=size)


def assert_same_fit(lazy, local):
    assert lazy.param_names_ == local.param_names_
    assert_allclose(lazy.params_, local.params_, rtol=0, atol=1e-8)
    assert_allclose(lazy.standard_errors_, local.standard_errors_, rtol=1e-5)
    assert_allclose(lazy.bic_, local.bic_, rtol=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        WeibullAFT(covariance="robust"),
        WeibullAFT(alpha=0.05, l1_ratio=0.5, shape_features=[0]),
        AFTRegressor("gamma"),
        CensoredWeibullMLE(),
        CensoredMLE("lognormal"),
    ],
    ids=repr,
)
def test_arrays_equal_the_fit_in_memory(model):
    inputs = chunked(X, (1000, 2)), chunked(Y, 700), chunked(WEIGHTS)
    lazy, local = clone(model).fit(*inputs), clone(model).fit(X, Y, WEIGHTS)
    assert_same_fit(lazy, local)
    predicted = lazy.predict(inputs[0])
    assert isinstance(predicted, da.Array)
    assert_allclose(predicted.compute(), local.predict(X))
    assert_allclose(lazy.score(*inputs), local.score(X, Y, WEIGHTS))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_constant_that_each_partition_rounds_its_own_way(dtype):
    rounded = np.repeat([dtype(0.3), np.nextafter(dtype(0.3), dtype(1))], 1500)
    with pytest.warns(IdentifiabilityWarning, match="column 'x3'"):
        lazy = WeibullAFT().fit(chunked(np.c_[X, rounded], 1500), chunked(Y, 1500))
    assert_allclose(lazy.coef_, [*WeibullAFT().fit(X, Y).coef_, 0], atol=1e-8)


def test_parquet_frames_with_an_empty_partition(tmp_path):
    _, y = draw(kind="entry", n=3000, p=3)
    table = pd.concat([pd.DataFrame(X, columns=list("abc")), pd.DataFrame(y)], axis=1)
    dd.from_pandas(table.assign(row=range(3000)), npartitions=4).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    frame = frame[frame["row"] >= 750]
    target = interval_censored(frame["lower"], frame["upper"], entry=frame["entry"])
    lazy = WeibullAFT().fit(frame[["a", "b", "c"]], target)
    local = WeibullAFT().fit(table[["a", "b", "c"]][750:], y[750:])
    assert_same_fit(lazy, local)
    assert_allclose(
        lazy.predict(frame[["a", "b", "c"]]).compute(), local.predict(table.iloc[750:, :3])
    )
    assert_allclose(lazy.score(frame[["a", "b", "c"]], target) * 2250, local.log_likelihood_)
    values = frame[["a", "b", "c"]].to_dask_array()
    assert_allclose(WeibullAFT().fit(values, y[750:]).params_, local.params_)
    alone = CensoredWeibullMLE().fit(frame[["lower", "upper", "entry"]])
    assert_same_fit(alone, CensoredWeibullMLE().fit(y[750:]))


def test_frames_whose_indexes_disagree_are_refused():
    table = pd.DataFrame({"a": X[:, 0], "t": np.exp(X[:, 1])})
    frame, shuffled = (dd.from_pandas(t, npartitions=2, sort=False) for t in (table, table[::-1]))
    for features in shuffled[["a"]], table[["a"]]:
        with pytest.raises(ValueError, match="indexes"):
            WeibullAFT().fit(features, frame["t"])


def test_the_fit_survives_losing_a_worker(client, monkeypatch):
    passes, original = [], DaskData.sum
    worker = client.cluster.workers[0]
    victim = worker.address

    def lose_one_before_the_third_pass(self, *args):
        passes.append(None)
        if len(passes) == 3:
            client.sync(worker.close)  # without handing over its data
        return original(self, *args)

    inputs = client.persist([chunked(X, (750, 3)) + 0, as_censored(chunked(Y, 750))])
    distributed.wait(inputs)
    assert client.has_what()[victim]
    monkeypatch.setattr(DaskData, "sum", lose_one_before_the_third_pass)
    assert_same_fit(WeibullAFT().fit(*inputs), WeibullAFT().fit(X, Y))
    assert victim not in client.has_what()


def test_a_join_on_the_cluster(client):
    table = pd.DataFrame({"a": X[:300, 0], "t": np.exp(X[:300, 1]), "id": range(300)})
    left = dd.from_pandas(table[["a", "id"]], npartitions=2)
    frame = left.merge(dd.from_pandas(table[["t", "id"]][::-1], npartitions=2), on="id")
    local = WeibullAFT().fit(table[["a"]], table["t"])
    features = frame[["a"]].persist()
    times = frame["t"].persist()
    with pytest.raises(ValueError, match="same run of a Dask join"):
        local.score(features, frame["t"])
    assert_allclose(local.score(frame[["a"]], frame["t"]), local.score(table[["a"]], table["t"]))
    with pytest.warns(UserWarning, match="persisted separately"):
        local.score(features, as_censored(times))
    frame = frame.persist()
    lazy = WeibullAFT().fit(frame[["a"]], as_censored(frame["t"]))
    assert_same_fit(lazy, local)
    predicted = lazy.predict(frame[["a"]]).compute()
    assert_allclose(predicted, local.predict(frame.compute()[["a"]]))


def test_causes_are_named_as_in_memory():
    y, group = Y.copy(), np.arange(3000) % 100 == 0
    y[group] = 9, np.inf
    wide = np.column_stack([X, group, 2 * X[:, 0]])
    with pytest.warns(IdentifiabilityWarning) as caught:
        WeibullAFT().fit(chunked(wide), chunked(y))
    assert "'x0' and 'x4' are not identified" in str(caught[0].message)
    assert "'x3' are infinite" in str(caught[1].message)
    with pytest.raises(NoFiniteEstimateError, match="no events"):
        CensoredWeibullMLE().fit(chunked(y[group], 10))
    with pytest.raises(ValueError, match="NaN or infinity in row 5.*partition 2"):
        WeibullAFT().fit(chunked(np.where(np.arange(3000)[:, None] == 2005, np.nan, X)), chunked(Y))


@pytest.mark.parametrize(
    "call",
    [
        lambda X, y: QuantileWeibull().fit(y),
        lambda X, y: MiddleCensoredEM().fit(X, y),
        lambda X, y: CensoredMLE("cauchy").fit(y),
        lambda X, y: CensoredWeibullMLE(covariance="expected").fit(y),
        lambda X, y: WeibullAFT(covariance="robust").fit(X, y, clusters=np.arange(3000)),
        lambda X, y: WeibullAFT().fit(Y).predict_distribution(X),
        lambda X, y: fit_many(CensoredMLE(), y, groups=np.arange(3000) % 2),
        lambda X, y: ConfidenceIntervals(CensoredMLE().fit(Y), X, y, method="profile").parameters(),
    ],
)
def test_what_cannot_run_distributed_says_so(call):
    with pytest.raises(ValueError, match="cannot run distributed"):
        call(chunked(X), chunked(Y))


def search(X, y):
    return GridSearchCV(WeibullAFT(), {"alpha": [0, 0.1]}, n_jobs=2).fit(X, y).best_score_


def bootstrap(X, y):
    options = {"method": "bootstrap", "n_resamples": 60, "random_state": 0, "n_jobs": 2}
    return ConfidenceIntervals(WeibullAFT().fit(X, y), X, y, **options).parameters()


def study(X, y):
    options = {"n_replicates": 6, "random_state": 0, "progress": True, "n_jobs": 2}
    return run_study([CensoredWeibullMLE(), MiddleCensoredEM()], **options)["mse"]


@pytest.mark.parametrize("job", [search, bootstrap, study])
def test_joblibs_dask_backend(job, client):
    with joblib.parallel_config(backend="sequential"):
        expected = job(X[:200], Y[:200])
    with distributed.get_task_stream(client) as stream, joblib.parallel_config(backend="dask"):
        assert_allclose(job(X[:200], Y[:200]), expected, rtol=1e-12)
    assert stream.data
