"""A real Dask cluster, with worker processes on the loopback address."""

import os

import joblib
import pytest

from qarstats import QuantileAR, panel_unit_root_test, unit_root_table
from tests.oracles import autoregression, build, macro
from tests.subclasses import KinkQAR

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore")
DATA = macro()[["tbilrate", "unemp", "infl"]]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_cluster_gives_the_numbers_of_one_thread(client, tmp_path):
    class Traced(KinkQAR):
        def extra_regressors(self, y):
            (tmp_path / str(os.getpid())).touch()
            return super().extra_regressors(y)

    results = Traced.from_formula("tbilrate ~ C(quarter)", macro(), knot=7).fit()
    alone = results.ks_test(reps=300, rng=0, n_jobs=1).to_frame()
    with joblib.parallel_config(backend="dask"):
        assert results.ks_test(reps=300, rng=0).to_frame().equals(alone)
    assert len(list(tmp_path.iterdir())) > 1


@pytest.mark.parametrize(
    "test", ["unit_root_test", "cm_test", "ols_test", "rank_test", "asymmetry_test"]
)
def test_every_model_and_test_gives_the_same_digits_there(client, kind, test):
    run = getattr(build(kind, autoregression(), lags=3).fit(), test)
    alone = run(reps=130, rng=0, n_jobs=1).to_frame()
    with joblib.parallel_config(backend="dask"):
        assert run(reps=130, rng=0).to_frame().equals(alone)


@pytest.mark.parametrize("statistic", ["t", "adaptive"])
def test_the_panel_test_gives_the_same_digits_there(client, statistic):
    options = {"statistic": statistic, "reps": 130, "rng": 0}
    alone = panel_unit_root_test(DATA, n_jobs=1, **options).to_frame()
    with joblib.parallel_config(backend="dask"):
        assert panel_unit_root_test(DATA, **options).to_frame().equals(alone)


@pytest.mark.parametrize("formula", ["infl ~ unemp", "infl ~ bs(unemp, df=4)"])
def test_a_backtest_gives_the_same_digits_there(client, formula):
    results = QuantileAR.from_formula(formula, DATA).fit()

    def run(**options):
        record = results.backtest("2002Q1", 2, method="direct", **options)
        return record.forecasts, record.coverage_test(reps=99, rng=0, **options).pvalue

    alone = run(n_jobs=1)
    with joblib.parallel_config(backend="dask"):
        assert all(
            ours.equals(theirs) for ours, theirs in zip(run(), alone, strict=True)
        )


def test_a_table_survives_the_loss_of_a_worker(client, tmp_path):
    parent, flag = os.getpid(), tmp_path / "died"

    class Fatal(KinkQAR):
        def extra_regressors(self, y):
            if os.getpid() != parent and not flag.exists():
                flag.touch()
                os._exit(1)
            return super().extra_regressors(y)

    options = {"model": Fatal, "reps": 49, "rng": 0, "lags": 2}
    alone = unit_root_table(DATA, n_jobs=1, **options).to_frame()
    with joblib.parallel_config(backend="dask"):
        assert unit_root_table(DATA, **options).to_frame().equals(alone)
    assert flag.exists()
