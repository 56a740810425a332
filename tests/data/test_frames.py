import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from slpmodels import SemiparametricLP
from slpmodels.exceptions import SLPError
from tests.support import assert_same, build, fit, words

TABLES = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "dict": dict,
}


@pytest.fixture
def columns(dated):
    """Newest first, with a missing value and a text state."""
    dated["s"] = np.where(dated.z > 0, "high", "low")
    dated.iloc[100, 0] = np.nan
    cells = {name: [None if pd.isna(v) else v for v in dated[name][::-1]] for name in dated}
    return cells | {"date": list(dated.index.date[::-1])}


@pytest.mark.parametrize("table", TABLES)
def test_tables_of_other_libraries(dated, columns, table):
    res = fit(TABLES[table](columns), method="ols", state="s")
    assert_same(res, fit(dated, method="ols", state="s"))
    assert "1974-02 to 1990-08" in words(res)


def test_polars_without_pyarrow(dated, columns, monkeypatch):
    def refuse(*args, **kwargs):
        raise ModuleNotFoundError("pyarrow")

    monkeypatch.setattr(pl.DataFrame, "to_pandas", refuse)
    assert_same(fit(pl.DataFrame(columns), method="ols"), fit(dated, method="ols"))


@pytest.mark.parametrize("data", [[1, 2], "data.csv", pl.Series([1.0]), None])
def test_what_is_no_table(data):
    with pytest.raises(TypeError, match="pandas DataFrame, or a polars or Arrow table"):
        build(data)


def test_arrays_of_other_libraries(d):
    table = pl.DataFrame(d.to_dict("list"))
    model = SemiparametricLP(
        table["y"], table["x"], table.select("z"), subset=table["z"] > -1, horizons=2
    )
    assert_same(model.fit("ols"), fit(d, "y ~ x | z", "ols", subset=d.z > -1))
    assert model.exog_names == ["x", "z"]


@pytest.mark.parametrize("title", ["US data,,,", "US data", "US data,2024,,"])
@pytest.mark.parametrize("options", [{}, {"time": "date"}])
def test_a_title_above_the_header(dated, title, options):
    text = f"{title}\n{dated.rename_axis('date').to_csv()}"
    with pytest.raises(SLPError, match="skiprows=1"):
        build(pd.read_csv(io.StringIO(text)), **options)
    assert len(build(pd.read_csv(io.StringIO(text), skiprows=1), **options).endog) == 199


@pytest.mark.parametrize("spelling", ["{}", "{0} [YR{0}]"])
@pytest.mark.parametrize("time", [None, "year"])
def test_a_column_per_year(d, spelling, time):
    wide = pd.DataFrame(
        d.y.to_numpy().reshape(10, 20), columns=map(spelling.format, range(1990, 2010))
    )
    wide.insert(0, "country", list("abcdefghij"))
    with pytest.raises(SLPError, match=r"data.melt\(id_vars=\['country'\], var_name='date'\)"):
        build(wide, entity="country", time=time)
    long = wide.melt(id_vars=["country"], var_name="date")
    assert len(build(long, "value ~ lag(value)", entity="country").endog) == 190
