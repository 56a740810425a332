import joblib
import pytest

from slpmodels import simulation
from tests.support import assert_same, build

# Python warns of forking a process that has threads, which is what that backend does.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_every_backend_gives_the_numbers_of_one_core(sign, backend):
    def study(n_jobs):
        options = {"nobs": [100, 120], "replications": 2, "horizons": 0, "progress": False}
        return simulation.monte_carlo(simulation.sign_model(), "y ~ x", n_jobs=n_jobs, **options)

    with joblib.parallel_config(backend=backend):
        res, table = build(sign).fit(n_jobs=2), study(2).table
    assert_same(res, build(sign).fit())
    assert table.equals(study(1).table)
