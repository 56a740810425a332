"""Seeded panels, and their regressions spelt out with dummies."""

import numpy as np
import pandas as pd

from tests.support import build, make_d, quietly

FORMULA = "y ~ x | lags(x, y, 1)"


def make_p():
    """`make_d`, cut into 20 entities of 10 periods."""
    return make_d().assign(id=np.arange(200) // 10, year=2000 + np.arange(200) % 10)


def make_panel(entities=16, periods=30, seed=0, ragged=True, common=False):
    """The effect has a kink, half of the entities have larger shocks, and z is an instrument."""
    rng = np.random.default_rng(seed)
    z, v, e, w = rng.standard_normal((4, entities, periods))
    x = (0.8 * z + 0.6 * v) * np.where(np.arange(entities) % 2, 0.6, 1.4)[:, None]
    x = np.tile(x[0], (entities, 1)) if common else x
    y = 0.2 * x + 0.6 * np.maximum(x, 0) + e + rng.standard_normal((entities, 1))
    y += 0.7 * rng.standard_normal(periods)
    for t in range(1, periods):
        y[:, t] += 0.6 * y[:, t - 1]
    i, t = np.indices(x.shape)
    columns = {"id": i, "year": 1980 + t, "x": x, "y": y, "z": z, "w": w}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    if not ragged:
        return data
    kept = (t >= rng.integers(0, periods // 4, (entities, 1))) & (rng.random(x.shape) > 0.04)
    return data[kept.ravel()].reset_index(drop=True)


def build_panel(data, formula=FORMULA, **options):
    with quietly():
        return build(data, formula, entity="id", time="year", **options)


def fit_panel(data, formula=FORMULA, fit=None, **options):
    with quietly():
        return build_panel(data, formula, **options).fit(**(fit or {}))


def spelt_out(data, h):
    """Return the usable rows by (id, year), with the lags x1 and y1 and the `lead` of y."""
    frame = data.set_index(["id", "year"]).sort_index()

    def at(column, k):
        dates = pd.MultiIndex.from_arrays(
            [frame.index.get_level_values(0), frame.index.get_level_values(1) + k]
        )
        return frame[column].reindex(dates).to_numpy()

    return frame.assign(x1=at("x", -1), y1=at("y", -1), lead=at("y", h)).dropna(subset=["x1", "y1"])


def dummies(*factors):
    return np.hstack([pd.get_dummies(np.asarray(factor)).to_numpy(float) for factor in factors])


def in_first_half(rows):
    by_entity = rows.groupby(level="id")
    return by_entity.cumcount() < np.ceil(by_entity.x.transform("size") / 2)


def frame(**columns):
    """Lay out arrays that broadcast to y's (entities, periods)."""
    i, t = np.indices(np.shape(columns["y"]))
    columns = {"id": i, "year": t} | columns
    return pd.DataFrame({name: np.broadcast_to(v, i.shape).ravel() for name, v in columns.items()})
