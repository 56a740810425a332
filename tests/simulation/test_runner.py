import joblib
import numpy as np
import pandas as pd
import pytest

from slpmodels.exceptions import FormulaError, ReplicationWarning
from slpmodels.simulation import monte_carlo, sign_model, state_model
from slpmodels.simulation._runner import measures
from tests.support import FORMULA, fit

LINEAR = {"LP": {"method": "ols"}}


def run(estimators=LINEAR, formula=FORMULA, **options):
    options = {"nobs": 100, "replications": 120, "horizons": 0, "progress": False} | options
    return monte_carlo(sign_model(), formula, estimators, **options)


@pytest.fixture(scope="module")
def serial():
    return run().table


def test_the_table_is_what_a_loop_gives(capsys):
    model, state = state_model(), "lag(y) > 0"
    study = monte_carlo(model, FORMULA, nobs=300, replications=10, horizons=1, state=state, seed=7)
    table = study.table[study.table.estimator == "DR-NLO"]
    samples = [
        model.simulate(300, np.random.SeedSequence(7, spawn_key=(300, r))) for r in range(10)
    ]
    fits = [fit(sample, horizons=1, state=state) for sample in samples]
    errors = np.array([res.params for res in fits]) - table.truth.to_numpy()
    np.testing.assert_allclose(table.median_bias, np.median(errors, axis=0))
    np.testing.assert_allclose(table.rmse, np.sqrt((errors**2).mean(axis=0)))
    np.testing.assert_allclose(
        table.coverage, (abs(errors) < 1.96 * np.array([r.bse for r in fits])).mean(axis=0)
    )
    assert "100%" in capsys.readouterr().err
    assert [len(axis.lines) for axis in study.plot("rmse").axes] == [3, 3]


def test_workers_do_not_change_the_table(serial):
    pd.testing.assert_frame_equal(run(n_jobs=2).table, serial, check_exact=True)


def test_a_local_dask_cluster(serial):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(n_workers=2, dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
        distributed.get_task_stream(client) as stream,
    ):
        table = run().table
    assert stream.data
    pd.testing.assert_frame_equal(table, serial, check_exact=True)


def test_failures_are_counted_and_reported():
    with pytest.warns(ReplicationWarning, match="of 40 fits failed.*SampleSizeError"):
        study = run(nobs=34, state="lag(y) > -0.6", replications=40)
    row = study.table.iloc[0]
    assert 0 < row.failed == len(study.failures) == 40 - row.replications < 40


def test_mistakes_are_errors_not_failures():
    with pytest.raises(FormulaError, match="not a column"):
        run(formula="y ~ x | lag(w)")
    with pytest.raises(ValueError, match="the model's is x"):
        run(formula="x ~ y")
    with pytest.raises(ValueError, match="method"):
        run({"bad": {"method": "iv"}})


def test_measures_of_normal_errors():
    n = 100_000
    errors = np.random.default_rng(0).standard_normal(n)
    found = measures(errors, np.ones(n), alpha=0.05, trim=0)
    truth = {"median_bias": 0, "median_abs_bias": 0.6745, "rmse": 1, "coverage": 0.95}
    spread = {"median_bias": 1.2533, "median_abs_bias": 0.7867, "rmse": 0.7071, "coverage": 0.2179}
    for name in truth:
        assert found[name] == pytest.approx(truth[name], abs=3 * found[f"{name}_se"])
        assert found[f"{name}_se"] == pytest.approx(spread[name] / np.sqrt(n), rel=0.1)
    errors[:500] = 1e6
    trimmed = measures(errors, np.ones(n), alpha=0.05, trim=0.01)
    assert trimmed["rmse"] < 1
    assert trimmed["coverage_untrimmed"] == pytest.approx(0.98 * trimmed["coverage"])
