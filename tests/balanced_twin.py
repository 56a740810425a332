"""A slow, obvious balanced recipe, written from the method's steps. It shares no library code.

Rows run down here, and effects are ordinary dummies.
"""

import numpy as np
from scipy.optimize import brentq

from tests.reference import independent, spline_basis


def z_scores(v):
    return (v - v.mean(axis=0)) / v.std(axis=0)


def rooted(v, weights):
    return (v.T * np.sqrt(weights)).T


def residual(v, on, weights=1.0):
    return v - on @ np.linalg.lstsq(rooted(on, weights), rooted(v, weights), rcond=None)[0]


def knots_of(v, count):
    knots = np.unique(np.quantile(v, np.arange(1, count + 1) / (count + 1)))
    return knots[(knots > v.min()) & (knots < v.max())]


def hinges(v, knots):
    return np.abs(v[:, None] - knots) / 2


def group_ridge(groups, y, k, weights):
    groups = [g for g in groups if g.shape[1]]
    if not groups:
        return 0 * y
    b, y, n = rooted(np.hstack(groups), weights), rooted(y, weights), len(y)
    owner = np.repeat(np.arange(len(groups)), [g.shape[1] for g in groups])
    penalty = np.full(len(owner), 0.02 * n)
    for _ in range(8):
        inverse = np.linalg.inv(b.T @ b + np.diag(penalty))
        beta = inverse @ b.T @ y
        gamma = 1 - penalty * inverse.diagonal()
        variance = k * ((y - b @ beta) ** 2).sum() / max(n - gamma.sum(), 1)
        for g in range(len(groups)):
            own = owner == g
            update = 2 * variance * gamma[own].sum() / (beta[own] @ beta[own])
            penalty[own] = np.clip(update, 1e-4 * n, 1e6 * n)
    return np.hstack(groups) @ beta


def memory(size, entity, period, decay):
    sizes, found = dict(zip(zip(entity, period, strict=True), size, strict=True)), {}
    for i in set(entity):
        m = 0.0
        for t in range(period.max() + 1):
            found[i, t] = m
            m = decay * m + (1 - decay) * sizes.get((i, t), 0.0)
    return np.array([found[cell] for cell in sizes])


def shift_terms(x, z, spline, free, entity, period, k, delta, weights):
    """Return the penalised terms, their change, and their penalties."""
    per_shock = k * np.mean(weights**2)  # rows, by Kish's count
    shocks = len(x) / per_shock

    def mean(v):
        return np.average(v, axis=0, weights=weights)

    u0 = residual(x, free, weights)
    u0, d = u0 / np.sqrt(mean(u0**2)), delta / np.sqrt(mean(u0**2))
    clipped = [np.clip(c, *np.quantile(c, [0.025, 0.975])) for c in z_scores(z).T]
    bends = [hinges(c, knots_of(c, 3)) for c in clipped]
    mu = group_ridge([residual(b, free, weights) for b in bends], u0, per_shock, weights)
    u = u0 - mu
    a = np.minimum(np.abs(u) / mean(np.abs(u)), 4)
    size = a / mean(a) - 1
    groups = [np.column_stack(pair) for pair in zip(clipped, bends, strict=True)]
    groups += [z_scores(memory(size, entity, period, decay))[:, None] for decay in (0, 0.7, 0.93)]
    if len(x) / k > len(set(period)) + 0.5:  # several entities, whose shock is not common
        others = [
            np.delete(size, t)[np.delete(entity, t) == i].mean() for t, i in enumerate(entity)
        ]
        groups.append(z_scores(np.array(others))[:, None])
    r = 1 / np.clip(
        1 + group_ridge([g - mean(g) for g in groups], size, per_shock, weights), 0.5, 3
    )
    e = u * r / (u * r).std()
    knots, ends = knots_of(e, int(2 * shocks**0.2)), np.quantile(e, [0.005, 0.995])
    if shocks < 6 * (z.shape[1] + 4 * len(knots) + 8):
        spline = spline[:, :0]

    def terms(e):
        s = r[:, None] * np.column_stack([np.clip(e, *ends), hinges(np.clip(e, *ends), knots)])
        tail = [r * e**2 / 2, r * (e**3 - 3 * e) / 6, mu, r, r**2]
        by_state = [n[:, None] * np.column_stack([s, tail[0], r]) for n in spline.T]
        return np.column_stack([s, s * (r - 1)[:, None], *tail, *by_state])

    penalty = [3] + [10] * (2 * len(knots) + 1) + [3, 30, 0.1, 0.1, 0.1]
    penalty += ([30] + [100] * len(knots) + [30, 0.1]) * spline.shape[1]
    return terms(e), terms((u + d) * r / (u * r).std()) - terms(e), k * np.array(penalty)


def balanced(
    lead,
    x,
    z,
    *,
    linear=None,
    entity=None,
    period=None,
    effects=None,
    halves=None,
    draw=None,
    delta=1.0,
    state_at=None,
    among=None,
    weights=None,
    mediators=None,
    terms=shift_terms,
):
    """Return the estimate, its influence and its weights, from one state's usable rows.

    `lead` is NaN where it does not exist. With `state_at`, z's first column is the state. With
    `halves`, the dummies of each entity's halves, the jackknife is applied. With
    `mediators`, which must be known wherever `lead` is, the propagation is linear.
    """
    n = len(x)
    k = 1 if draw is None else n / len(set(draw))
    weights = np.ones(n) if weights is None else weights / weights.mean()
    entity = np.zeros(n, dtype=int) if entity is None else entity
    period = np.arange(n) if period is None else period
    effects = np.ones((n, 1)) if effects is None else effects
    controls = z if linear is None else np.column_stack([z, linear])
    free = np.column_stack([effects, controls])
    u = residual(x, free, weights)
    straight, m_straight = np.column_stack([u, controls]), np.zeros((n, 1 + controls.shape[1]))
    m_straight[:, 0] = delta
    basis, at, spline = np.ones((n, 1)), np.ones(1), np.empty((n, 0))
    if state_at is not None:
        knots = np.percentile(z[:, 0], [10, 50, 90])
        basis, at = spline_basis(z[:, 0], knots), spline_basis(np.array([state_at]), knots)[0]
        spline = z_scores(basis[:, 1:])
        straight = np.column_stack(
            [
                spline * u[:, None],
                straight,
                spline,
                spline * residual(x - u, effects, weights)[:, None],
            ]
        )
        m_straight = np.column_stack([spline * delta, m_straight, np.zeros((n, 4))])
    net = residual(z, effects, weights)
    curved, m_curved, penalty = terms(x, net, spline, free, entity, period, k, delta, weights)
    among = weights if among is None else weights * among

    def solve(rows, dummies, factor, penalised=True):
        absorbed = residual(straight[rows], dummies[rows], weights[rows])
        kept = independent(absorbed)
        b, m_b = absorbed[:, kept], m_straight[rows][:, kept]
        p = np.zeros(len(kept))
        if penalised:
            b = np.column_stack([b, residual(curved[rows], dummies[rows], weights[rows])])
            m_b, p = np.column_stack([m_b, m_curved[rows]]), np.r_[p, factor * penalty]
        projection = np.linalg.pinv(rooted(basis[rows], among[rows])) * np.sqrt(among[rows])
        inverse = np.linalg.inv(b.T * weights[rows] @ b + np.diag(p))
        return b, m_b, inverse, projection, b @ inverse @ (at @ projection @ m_b)

    every = np.ones(n, dtype=bool)

    def norm(factor, penalised=True):
        return np.linalg.norm(rooted(solve(every, effects, factor, penalised)[-1], weights))

    cap = (n / k / np.mean(weights**2)) ** (1 / 8) * norm(1, penalised=False)

    def excess(log_factor):
        return norm(np.exp(log_factor)) - cap

    factor = np.exp(brentq(excess, 0, 30)) if excess(0) > 0 else 1.0
    rows = ~np.isnan(lead)

    mass = weights[rows]

    def one_less_leverage(hat):
        leverage = np.diag(hat) + mass / mass.sum()
        if k > 1:
            leverage = np.array([leverage[draw[rows] == t].sum() for t in draw[rows]])
        return 1 - np.minimum(leverage, 0.9)

    def step_6(dummies):
        b, m_b, inverse, projection, alpha = solve(rows, dummies, factor)
        w, psi = mass * alpha, 0.0
        y = residual(lead[rows], dummies[rows], mass)
        if mediators is not None:
            regressors = residual(np.hstack([straight, mediators])[rows], dummies[rows], mass)
            hat = regressors @ np.linalg.pinv(rooted(regressors, mass), 1e-10) * np.sqrt(mass)
            y, psi = hat @ y, hat.T @ w * (y - hat @ y) / one_less_leverage(hat)
        beta = inverse @ b.T @ (mass * y)
        m_g, ell = m_b @ beta, at @ projection
        psi += w * (y - b @ beta) / one_less_leverage(b @ inverse @ b.T * mass)
        psi += ell * (m_g - basis[rows] @ projection @ m_g)
        on_rows = np.zeros((2, n))
        on_rows[:, rows] = psi - psi.mean(), w
        return ell @ m_g, *on_rows

    whole = step_6(effects)
    if halves is None:
        return whole
    return tuple(2 * a - b for a, b in zip(whole, step_6(halves), strict=True))
