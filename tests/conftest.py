import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from slpmodels import simulation
from tests.support import make_d

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_configure(config):
    # In pyproject.toml, this would import the package before coverage starts.
    config.addinivalue_line("filterwarnings", "error::slpmodels.exceptions.SLPWarning")
    # The workers inherit this. Their threads would otherwise fight for the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def public_data():
    folder = Path(__file__).parents[1] / "../shared/data"
    if not folder.is_dir():
        pytest.skip("the folder of public data is not beside this checkout")
    return folder.resolve()


@pytest.fixture(scope="session")
def growth(public_data):
    levels = pd.read_csv(public_data / "gasoline.csv", index_col=0, parse_dates=True)
    names = {
        "CUSR0000SETB01": "gas",
        "CPIAUCSL": "headline",
        "CPILFESL": "core",
        "TOTALSA": "sales",
    }
    rates = 100 * np.log(levels.rename(columns=names)).diff()
    return rates.assign(real=rates.gas - rates.headline)


@pytest.fixture(scope="session")
def ramey_zubairy(public_data):
    return pd.read_csv(public_data / "ramey_zubairy.csv")


@pytest.fixture
def d():
    return make_d()


@pytest.fixture
def dated(d):
    return d.set_axis(pd.date_range("1974-01-01", periods=len(d), freq="MS"))


@pytest.fixture
def sign():
    return simulation.sign_model().simulate(400, seed=1)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "pyplot" in vars(matplotlib):
        matplotlib.pyplot.close("all")
