"""A slow, obvious DR-NLO, written from the method's steps. It shares no code with the library."""

from itertools import combinations_with_replacement
from math import factorial

import numpy as np
from scipy.special import eval_hermitenorm
from scipy.stats import norm


def dictionary_terms(flexible, linear, degree, has_state):
    """Each term lists the variables that it multiplies. Variable 0 is the shock."""
    terms = [(), *[(i,) for i in range(1 + flexible + linear)]] + [(0, 1)] * has_state
    for d in range(2, degree + 1):
        terms += [
            t for t in combinations_with_replacement(range(1 + flexible), d) if t not in terms
        ]
    return terms


def evaluate(terms, u):
    b = np.ones((len(u), len(terms)))
    for j, term in enumerate(terms):
        for i in set(term):
            k = term.count(i)
            b[:, j] *= eval_hermitenorm(k, u[:, i]) / np.sqrt(factorial(k))
    return b


def independent(b):
    kept = []
    for j in range(b.shape[1]):
        if np.linalg.matrix_rank(b[:, [*kept, j]], tol=1e-7 * np.sqrt(len(b))) > len(kept):
            kept.append(j)
    return kept


def coordinate_descent(gram, moments, penalty, rho):
    rho = rho.copy()
    for _ in range(100_000):
        before = rho.copy()
        for j in range(len(rho)):
            slope = moments[j] - gram[j] @ rho + gram[j, j] * rho[j]
            rho[j] = np.sign(slope) * max(abs(slope) - penalty[j], 0) / gram[j, j]
        if np.abs(rho - before).max() < 1e-13:
            return rho
    raise AssertionError("coordinate descent did not converge")


def riesz(b, m_b, linear, step, solves):
    n, p = b.shape
    gram, moments = b.T @ b / n, m_b.mean(axis=0)
    r, w = 0.5 * norm.ppf(1 - 0.1 / (2 * p)) / np.sqrt(n), np.r_[0.1, np.ones(p - 1)]
    rho = np.zeros(p)
    rho[:linear] = np.linalg.solve(gram[:linear, :linear], moments[:linear])
    for _ in range(solves):
        loadings = np.sqrt(((b * (b @ rho)[:, None] - m_b) ** 2).mean(axis=0))
        before, rho = (
            rho,
            coordinate_descent(gram, moments, r * w * (loadings + 0.2 * abs(step)), rho),
        )
        if np.abs(rho - before).max() < 1e-6:
            break
    return rho


def andrews(series):
    used = np.flatnonzero(series)
    s = series[used[0] : used[-1] + 1]
    rho = np.clip(s[1:] @ s[:-1] / (s[:-1] @ s[:-1]), -0.97, 0.97)
    return 1.1447 * (len(s) * 4 * rho**2 / (1 - rho**2) ** 2) ** (1 / 3)


def bartlett(a, b, bandwidth):
    distance = np.abs(np.subtract.outer(np.arange(len(a)), np.arange(len(a))))
    return a @ np.maximum(1 - distance / bandwidth, 0) @ b


def spline_basis(values, knots):
    def d(k):
        cubes = np.maximum(values - knots[k], 0) ** 3 - np.maximum(values - knots[2], 0) ** 3
        return cubes / (knots[2] - knots[k])

    return np.column_stack([np.ones(len(values)), values, d(0) - d(1)])


def dr_nlo(
    y,
    x,
    z,
    h,
    *,
    linear=None,
    rows=None,
    delta=1.0,
    recipe="refined",
    k=10,
    degree=2,
    state_at=None,
    cov_type=None,
):
    """Return the estimate and its error. With `state_at`, z's first column is the state."""
    refined, has_state = recipe == "refined", state_at is not None
    linear = np.empty((len(x), 0)) if linear is None else linear
    v = np.column_stack([x, z, linear])
    t = np.flatnonzero(~np.isnan(v).any(axis=1) & (True if rows is None else rows))
    v, lead, n = v[t], np.r_[y[h:], np.full(h, np.nan)][t], len(t)
    has_lead, block = ~np.isnan(lead), np.arange(n) * k // n
    terms = dictionary_terms(z.shape[1], linear.shape[1], degree, has_state)
    degree_1 = 1 + v.shape[1] + has_state
    whole = [
        len(dictionary_terms(z.shape[1], linear.shape[1], d, has_state))
        for d in range(2, degree + 1)
    ]

    folds, alpha, m_alpha = [], np.zeros(n), np.zeros(n)
    for fold in range(k):
        train, held, raw = np.abs(block - fold) > 1, block == fold, v.copy()
        if refined:
            design = np.column_stack([np.ones(n), v[:, 1:]])
            raw[:, 0] -= design @ np.linalg.lstsq(design[train], v[train, 0], rcond=None)[0]
        u = (raw - raw[train].mean(axis=0)) / raw[train].std(axis=0)
        step = delta / raw[train, 0].std()
        b = evaluate(terms, u)
        m_b = evaluate(terms, u + step * np.eye(u.shape[1])[0]) - b
        used = list(range(len(terms)))
        if refined:
            ends = [degree_1 + 1, degree_1 + 1 + z.shape[1] - has_state, *whole]
            options = [independent(b[train, :end]) for end in ends]
            used = ([options[0]] + [o for o in options if len(o) <= train.sum() / 3])[-1]
        rho = riesz(b[train][:, used], m_b[train][:, used], degree_1, step, 1 if refined else 10)
        alpha[held], m_alpha[held] = b[held][:, used] @ rho, m_b[held][:, used] @ rho
        folds.append((train & has_lead, held, b, m_b))
    if refined:
        alpha *= np.clip(m_alpha.sum() / (alpha @ alpha), 0, 1)

    ell, regressors = has_lead / has_lead.sum(), np.ones((n, 1))
    if has_state:
        knots = np.percentile(v[:, 1], [10, 50, 90])
        regressors, ell = spline_basis(v[:, 1], knots), np.zeros(n)
        ell[has_lead] = spline_basis(np.array([state_at]), knots)[0] @ np.linalg.pinv(
            regressors[has_lead]
        )

    def cross_fit(always, others):
        residual, m_g, w = np.zeros(n), np.zeros(n), ell * alpha
        for train, held, b, m_b in folds:
            m, fits = train.sum(), []
            for size in always + others:
                used = independent(b[train, :size])
                beta = np.linalg.lstsq(b[train][:, used], lead[train], rcond=None)[0]
                rss = ((lead[train] - b[train][:, used] @ beta) ** 2).sum()
                if size in always or len(used) <= m / 3:
                    fits.append((m * np.log(rss / m) + 2 * len(used), used, beta))
            _, used, beta = min(fits, key=lambda fit: fit[0])
            b, m_b = b[:, used], m_b[:, used]
            residual[held], m_g[held] = lead[held] - b[held] @ beta, m_b[held] @ beta
            imbalance = ell[held] @ (m_b[held] - alpha[held, None] * b[held])
            w[train] += np.linalg.pinv(b[train]).T @ imbalance
        return np.nan_to_num(residual), m_g, w

    residual, m_g, w = cross_fit([degree_1] + [degree_1 + 1] * refined, whole)
    plain = cross_fit([degree_1], [])
    if refined and residual @ residual > 4 * plain[0] @ plain[0]:
        residual, m_g, w = plain
    score = m_g + alpha * residual
    if (cov_type or ("HAC-adj" if refined else "HAC")) == "HAC":
        w = ell * alpha
    fitted = regressors @ np.linalg.lstsq(regressors[has_lead], score[has_lead], rcond=None)[0]
    values = (ell * (m_g - fitted) + w * residual)[has_lead]
    influence = np.zeros(len(x))
    influence[t[has_lead]] = values - values.mean()
    return ell @ score, np.sqrt(bartlett(influence, influence, andrews(influence)))
