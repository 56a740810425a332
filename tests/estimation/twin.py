"""The estimators on one control, with every part laid open. It shares no code with the library.

The representer is the unpenalised one of degree 1, which has a closed form: δ times the shock's
innovation, over its variance. `UNPENALISED` asks the library for the same.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import statsmodels.api as sm

from tests.reference import andrews, bartlett

UNPENALISED = {"riesz_kwds": {"degree": 1, "penalty": 0}}


def standard_error(influence):
    return np.sqrt(bartlett(influence, influence, andrews(influence)))


def linear_projection(data, h, outcome="y", delta=1.0, rows=True):
    """Regress a lead on x and z with statsmodels, and give the influence in calendar time."""
    lead = data[outcome].shift(-h)
    used = (lead.notna() & data.z.notna() & rows).to_numpy()
    fit = sm.OLS(lead[used], sm.add_constant(data[["x", "z"]])[used]).fit()
    w = delta * np.linalg.pinv(fit.model.exog)[1]
    influence = np.zeros(len(data))
    influence[used] = w * fit.resid
    return SimpleNamespace(estimate=delta * fit.params["x"], w=w, influence=influence)


def best_sieve(candidates, y, train):
    fits = {name: sm.OLS(y[train], b[train]).fit() for name, b in candidates.items()}
    name = min(fits, key=lambda name: fits[name].aic)
    return name, fits[name].params


def sieves(u, z, recipe):
    linear = np.column_stack([np.ones(len(u)), u, z])
    square = {"degree 1 + shock^2": np.c_[linear, u**2]} if recipe == "refined" else {}
    return {"degree 1": linear, **square, "degree 2": np.c_[linear, u**2, u * z, z**2]}


def cross_fitted(data, h, outcome="y", delta=1.0, recipe="paper", folds=10):
    """DR-NLO of the outcome on x given z, without the repair of a failed sieve."""
    x, z, y = data.x.to_numpy(), data.z.to_numpy(), data[outcome].shift(-h).to_numpy()
    n, known = len(x), ~np.isnan(y)
    block, ell = np.arange(n) * folds // n, known / known.sum()
    alpha, m_alpha, m_g, residual, linear_residual, through_g, through_alpha = np.zeros((7, n))
    chosen = []
    for k in range(folds):
        held, train = block == k, np.abs(block - k) > 1
        u = x - np.polyval(np.polyfit(z[train], x[train], 1), z)
        alpha[held] = delta * u[held] / u[train].var()
        m_alpha[held] = delta**2 / u[train].var()
        train &= known
        candidates = sieves(u, z, recipe)
        name, beta = best_sieve(candidates, y, train)
        chosen.append(name)
        b = candidates[name]
        m_b = sieves(u + delta, z, recipe)[name] - b
        m_g[held], residual[held] = m_b[held] @ beta, (y - b @ beta)[held]
        linear_beta = np.linalg.lstsq(b[train, :3], y[train], rcond=None)[0]
        linear_residual[held] = (y - b[:, :3] @ linear_beta)[held]
        through_g[train] += ell[held] @ m_b[held] @ np.linalg.pinv(b[train])
        through_alpha[train] -= (ell * alpha)[held] @ b[held] @ np.linalg.pinv(b[train])
    residual = np.nan_to_num(residual)
    kappa = m_alpha.sum() / (alpha @ alpha)
    shrink = min(kappa, 1) if recipe == "refined" else 1
    estimate = ell @ (m_g + shrink * alpha * residual)

    def influence(weights):
        series = ell * (m_g - estimate) + weights * residual
        return known * (series - series[known].mean())

    w = through_g + shrink * (ell * alpha + through_alpha)
    return SimpleNamespace(
        estimate=estimate,
        influence=influence(w),
        plain_influence=influence(shrink * ell * alpha),
        w=w,
        alpha=shrink * alpha,
        kappa=kappa,
        miscalibration=alpha**2 - m_alpha,
        residual=residual,
        error_ratio=residual @ residual / np.nansum(linear_residual**2),
        chosen=chosen,
    )


def curved_data(rows=160):
    """A skewed shock that leans on z, and two outcomes, of which y is curved in the shock."""
    e, z, v, noise = np.random.default_rng(0).standard_normal((4, rows))
    x = e + 0.15 * e**2 + 0.5 * z
    y = x + 0.1 * x**2 + z + np.convolve(v, [1, 0.8, 0.5])[:rows]
    g = 3 * x + 2 * np.r_[0, x[:-1]] + v + noise
    months = pd.period_range("1990-01", periods=rows, freq="M")
    return pd.DataFrame({"x": x, "z": z, "y": y, "g": g}, index=months)
