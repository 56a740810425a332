import copy
import inspect
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import slpmodels
from slpmodels import SemiparametricLPResults
from slpmodels._fit.run import refit
from slpmodels._results.saved import pickles
from tests.support import assert_same, fit, quietly, words

HERE = Path(__file__).parent


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module == "slpmodels"
        assert not name.startswith("_")
        return super().find_class(module, name)


def everything(res):
    frames = [
        res.summary_frame(),
        res.diagnostics(),
        res.irf,
        res.cov_params(),
        res.ratio("y", "w"),
    ]
    frames += [res.test_linearity(), res.test_state_dependence(), res.test_proportionality()]
    return [frame.to_csv() for frame in frames], str(res.summary()), len(res.plot().axes)


@pytest.mark.parametrize("remove_data", [False, True])
def test_a_round_trip_names_only_public_classes(dated, tmp_path, remove_data):
    dated = dated.assign(w=dated.y + dated.x, s=pd.cut(dated.z, [-9, 0, 9])).drop(dated.index[9])
    with quietly():
        res = fit(dated, "y + w ~ x | lag(y)", state="s", delta=[1, -1])
        model, expected = res.model, everything(res)
        res.save(tmp_path / "res.pickle", remove_data=remove_data)
        loaded = PublicOnly(io.BytesIO((tmp_path / "res.pickle").read_bytes())).load()
        assert everything(loaded) == expected
    assert loaded.summary_frame().state.iloc[0] == pd.Interval(-9, 0)
    assert sm.load(tmp_path / "res.pickle").params.equals(res.params)
    assert_same(model.fit(), res)
    if remove_data:
        with pytest.raises(ValueError, match="data was removed"):
            loaded.model.fit()
    else:
        assert_same(loaded.model.fit(), res)


def test_the_callers_namespace_is_not_saved(d):
    from slpmodels import SemiparametricLP

    res = SemiparametricLP.from_formula("y ~ x | f(z)", d, eval_env={"f": lambda v: v**2}).fit()
    assert_same(pickle.loads(pickle.dumps(res)), res)


def test_format_1_opens():
    """Never write these two files again: they stand for what users have on their disks."""
    res = SemiparametricLPResults.load(HERE / "format1.pickle")
    saved = json.loads((HERE / "format1.json").read_text())
    assert res.params.index.tolist() == saved["names"]
    np.testing.assert_allclose(res.params, saved["params"])
    np.testing.assert_allclose(res.bse, saved["bse"])
    np.testing.assert_allclose(res.test_linearity().statistic, saved["linearity"])
    np.testing.assert_allclose(res.diagnostics().kappa, saved["kappa"])
    with quietly():
        refitted = res.model.fit(recipe="refined")
    np.testing.assert_allclose(refitted.params, saved["params"], rtol=1e-6)
    assert "1974-02 to 1980-08" in words(res)


def test_a_later_format_is_refused(d):
    state = fit(d).model.__getstate__() | {"format": 99}
    with pytest.raises(ValueError, match="Upgrade slpmodels"):
        fit(d).model.__setstate__(state)


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
@pytest.mark.parametrize("part", ["wrapper", "results", "model"])
def test_an_ordinary_pickle_names_nothing_private(d, part, protocol):
    res = fit(d)
    value = {"wrapper": res, "results": res._results, "model": res.model}[part]
    content = pickle.dumps(value, protocol)
    assert b"slpmodels._" not in content
    for clone in (pickle.loads(content), copy.copy(value), copy.deepcopy(value)):
        assert type(clone) is type(value)
        np.testing.assert_array_equal((clone.fit() if part == "model" else clone).bse, res.bse)


class OwnModel(slpmodels.SemiparametricLP):
    pass


def test_a_subclass_is_saved_as_itself(d, tmp_path):
    OwnModel(d.y, d.x).fit().save(tmp_path / "res.pickle")
    assert type(sm.load(tmp_path / "res.pickle").model) is OwnModel


@pytest.mark.parametrize("name", ["SemiparametricLP", "SemiparametricLPResults"])
def test_the_source_of_a_public_class_can_be_found(name):
    assert inspect.getsource(getattr(slpmodels, name)).startswith(f"class {name}(")


@pytest.mark.parametrize(
    "frequency",
    [
        pd.offsets.YearEnd(2, month=6),
        pd.offsets.QuarterEnd(startingMonth=3),
        pd.offsets.Week(weekday=2),
    ],
)
def test_periods_as_states_are_saved_in_our_own_words(d, frequency):
    labels = pd.period_range("2001", periods=2, freq=frequency)
    res = fit(d, state=pd.Series(pd.Categorical.from_codes(1 * (d.z > 0), labels)), method="ols")
    content = pickle.dumps(res)
    assert pickle.loads(content).summary_frame().state.unique().tolist() == labels.tolist()
    assert labels.freqstr.encode() + b"\x94" not in content


def test_a_failed_save_leaves_the_earlier_file(d, tmp_path, monkeypatch):
    def fill_the_disk(content, file):
        Path(file).write_bytes(content[:100])
        raise OSError("No space left on device")

    path = tmp_path / "res.pickle"
    first = fit(d, method="ols")
    first.save(path)
    monkeypatch.setattr(pickles, "_write", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        fit(d, "z ~ x", "ols").save(path)
    assert_same(SemiparametricLPResults.load(path), first)
    assert list(tmp_path.iterdir()) == [path]


def test_a_save_keeps_links_and_permissions(d, tmp_path):
    res, path, link = fit(d, method="ols"), tmp_path / "res.pickle", tmp_path / "link.pickle"
    path.touch(0o600)
    link.symlink_to(path)
    res.save(str(link))
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert_same(res.load(str(path)), res)
    with pytest.raises(FileNotFoundError, match=r"res\.pickle"):
        res.save(tmp_path / "absent" / "res.pickle")


@pytest.mark.parametrize("kept", [0, 1, 40, 3000, -1])
def test_a_cut_file_is_named(d, tmp_path, kept):
    res, path = fit(d, method="ols"), tmp_path / "cut.pickle"
    res.save(path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"cut\.pickle.* cut short"):
        res.load(path)


@pytest.mark.parametrize("content", [pickle.dumps({"a": 1}), b"cpi,gdp\n1,2\n"])
def test_a_file_of_something_else_is_refused(content):
    with pytest.raises(ValueError, match="Cannot load the file"):
        SemiparametricLPResults.load(io.BytesIO(content))


@pytest.mark.parametrize(
    "breaks",
    [
        pd.to_datetime(["2000-01-01", "2000-07-01", "2001-01-01"]).tz_localize("Europe/Berlin"),
        pd.to_timedelta([0, 1, 36], "h"),
    ],
)
def test_intervals_of_time_as_states(d, breaks):
    labels = pd.IntervalIndex.from_breaks(breaks)
    res = fit(d, state=pd.Series(pd.Categorical.from_codes(1 * (d.z > 0), labels)), method="ols")
    loaded = pickle.loads(pickle.dumps(res))
    assert loaded.params.equals(res.params)
    assert loaded.summary_frame().state.unique().tolist() == labels.tolist()


@pytest.mark.parametrize("name", ["balanced", "panel", "treated"])
def test_a_fit_of_format_2_can_be_repeated(name):
    res = SemiparametricLPResults.load(HERE.parent / f"compatibility/format2/{name}.pickle")
    again = refit(res._fit, res.model._spec, res.model._sample)
    assert (again.label, again.settings) == (res._fit.label, res._fit.settings)
    assert again.recipe == res.recipe


def test_a_learner_is_not_saved(d):
    linear_model = pytest.importorskip("sklearn.linear_model")
    with quietly():
        content = pickle.dumps(fit(d).model.fit(sieve=linear_model.Ridge()))
    assert b"sklearn" not in content
    assert pickle.loads(content)._fit.options is None
