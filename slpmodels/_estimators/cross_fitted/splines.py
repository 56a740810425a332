"""Our spline learners of g and of α, by ridge regression with a penalty for each group of terms."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from slpmodels._estimators.cross_fitted.hermite import LINEAR_SIEVE
from slpmodels._estimators.cross_fitted.learners import (
    SHOCK,
    Fold,
    Layout,
    RieszFit,
    SieveFit,
    Smoother,
    Terms,
    shifted,
)
from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.splines import Fit, Rule, fit_in_terms, tuned
from slpmodels._typing import Array

_RULE = Rule(fits=5, caution=1.4)  # the charge that is usual with GCV


def knot_count(rows: int) -> int:
    """Let the knots grow with the sample: 5 at 100 rows, 7 at 1,000 and 12 at 10,000."""
    return int(2 * rows**0.2)


def knots(values: Array, count: int | None = None) -> Array:
    """Place knots at evenly spaced quantiles, strictly inside the range. A dummy gets none."""
    count = count or knot_count(len(values))
    ordered = np.sort(values)
    found = np.unique(ordered[np.arange(1, count + 1) * len(values) // (count + 1)])
    return found[(found > ordered[0]) & (found < ordered[-1])]


def bulk(values: Array, tail: float) -> tuple[float, float]:
    """Return the range of the values, less a share at each end."""
    ordered = np.sort(values)
    cut = int(tail * len(values))
    return ordered[cut], ordered[-1 - cut]


def positive_parts(values: Array, at: Array) -> Array:
    """Return max(value − knot, 0) for each knot. Its coefficient is the change of slope there."""
    return np.maximum(values - at[:, None], 0.0)


def stack(free: Array, groups: list[Array]) -> tuple[Array, Array]:
    """Join unpenalised terms and groups of penalised ones. Also return the group of each."""
    group = np.repeat(np.arange(len(groups)), np.array([len(each) for each in groups], dtype=int))
    return np.vstack([free, *groups]), group


def ridge_fits(b: Array, group: Array, y: LeftHandSides) -> list[Fit]:
    """Regress each left-hand side on b, with the penalties that maximise its evidence."""
    n = b.shape[1]
    whole = b @ b.T
    grams = [whole - lost @ lost.T for lost in (b[:, ~present] for present in y.masks)]
    free = np.zeros(len(b) - len(group))

    def solve(gram: Array, cross: Array, total: float, penalty: Array) -> Fit:
        # The trace of a penalty lets a dummy be zero on some target's rows.
        return fit_in_terms(gram, cross, total, np.concatenate([free, penalty]) + 1e-9 * n)

    return [
        tuned(partial(solve, grams[mask], cross, values @ values), group, n, rows, _RULE)
        for values, cross, mask, rows in zip(
            y.values, y.values @ b.T, y.mask_of, y.rows, strict=True
        )
    ]


def _solve(whiteners: Array, vectors: Array) -> Array:
    """Return (B'B + penalty)⁻¹v for vectors of (..., lhs, terms)."""
    scores = (whiteners @ vectors[..., None])[..., 0]
    return (scores[..., None, :] @ whiteners)[..., 0, :]


_SLOPE_KNOTS = 3  # for the way in which a control changes the shock's slope


@dataclass(frozen=True)
class SplineSieve:
    """g = linear terms + s₀(u₁) + Σ s_j(u_j) + u₁ Σ v_j(u_j), with s and v linear splines."""

    label = "splines, ridge"

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""
        levels = (1 + layout.flexible) * knot_count(rows)
        return LINEAR_SIEVE.terms(layout, rows) + levels + layout.flexible * (1 + _SLOPE_KNOTS)

    def fit(self, fold: Fold, y: LeftHandSides) -> SieveFit:
        """Fit every left-hand side, given on the training rows."""
        g_linear = LINEAR_SIEVE.fit(fold, y).g
        fits = ridge_fits(*_basis(fold, fold.train), y)
        beta = np.array([fit.beta for fit in fits])
        whiteners = np.array([fit.whitener for fit in fits])
        terms = _terms(fold)
        return SieveFit(
            g=beta @ terms.b,
            m_g=beta @ terms.m_b,
            g_linear=g_linear,
            chosen=["splines"] * len(y),
            smoother=Smoother(_terms, partial(_solve, whiteners)),
        )


def _basis(fold: Fold, u: Array) -> tuple[Array, Array]:
    """Return the terms at u, with knots from the training rows, and the groups that they form."""
    flexible = range(fold.layout.flexible)
    free = np.vstack([np.ones(u.shape[1]), u, u[SHOCK] * u[: int(fold.layout.has_state)]])
    levels = [positive_parts(u[j], knots(fold.train[j])) for j in [SHOCK, *flexible]]
    slopes = [
        u[SHOCK] * np.vstack([u[j], positive_parts(u[j], knots(fold.train[j], _SLOPE_KNOTS))])
        for j in flexible
    ]
    return stack(free, levels + slopes)


def _terms(fold: Fold) -> Terms:
    b = _basis(fold, fold.u)[0]
    held = b[:, fold.held_rows]
    m_b = np.array([_basis(fold, shifted(fold.held, step))[0] - held for step in fold.steps])
    return Terms(Blockwise.of(b[:, : fold.n]), held, m_b)


_SCALE_KNOTS = 3
_SCALE_RANGE = (0.5, 3.0)  # relative to the mean scale
# n·λ. Smaller ones look better on the training rows, and let rare rows blow α up on held-out ones.
_PENALTIES = np.array([70.0, 200.0, 700.0, 2000.0])


@dataclass(frozen=True)
class SplineRiesz:
    """Fit μ and σ by additive splines, then α on splines of e times powers of 1/σ."""

    label = "splines, ridge"

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""
        return layout.linear + (2 + layout.flexible) * (2 + knot_count(rows))

    def fit(self, fold: Fold) -> list[RieszFit]:
        """Fit α for each shock size."""
        residual = fold.u[SHOCK] - _mean(fold)
        scale = _scale(fold, residual)
        unit = (residual / scale)[: fold.n].std()
        e = residual / scale / unit
        at = knots(e[: fold.n])
        ends = bulk(e[: fold.n], 0.005)
        state = fold.u[: int(fold.layout.has_state)]

        def basis(e: Array) -> tuple[Array, Array]:
            e = e.clip(*ends)  # α is flat where there are too few rows to learn it
            shape = np.vstack([np.ones_like(e), e, positive_parts(e, at)]) / scale
            free = np.vstack([shape[:2], shape[1] * state])
            return stack(free, [shape[2:], shape * (1 / scale - 1)])

        b, group = basis(e)
        penalised = np.arange(len(b)) >= len(b) - len(group)
        fits = []
        for step in fold.steps:
            m_b = basis(e + step / scale / unit)[0] - b
            rho = _minimum_distance(b[:, : fold.n], m_b[:, : fold.n], penalised)
            held = fold.held_rows
            fits.append(RieszFit(rho @ b[:, held], rho @ m_b[:, held], len(rho)))
        return fits


def _smooth(fold: Fold, target: Array, free: Array, groups: list[Array]) -> Array:
    """Regress on the training rows, and predict on all."""
    b, group = stack(np.vstack([np.ones_like(target), free]), groups)
    y = LeftHandSides.from_leads(target[None, : fold.n])
    return target[: fold.n].mean() + ridge_fits(b[:, : fold.n], group, y)[0].beta @ b


def _mean(fold: Fold) -> Array:
    curves = [positive_parts(u, knots(u[: fold.n])) for u in fold.u[: fold.layout.flexible]]
    return _smooth(fold, fold.u[SHOCK], fold.u[:SHOCK], curves)


def _scale(fold: Fold, residual: Array) -> Array:
    """Return σ(z), relative to its mean."""
    size = np.abs(residual) / np.abs(residual[: fold.n]).mean()
    flexible = [u.clip(*bulk(u[: fold.n], 0.05)) for u in fold.u[: fold.layout.flexible]]
    curves = [np.vstack([u, positive_parts(u, knots(u[: fold.n], _SCALE_KNOTS))]) for u in flexible]
    return _smooth(fold, size, fold.u[:0], curves).clip(*_SCALE_RANGE)


def _minimum_distance(b: Array, m_b: Array, penalised: Array) -> Array:
    """Minimise ρ'Gρ − 2 M'ρ + λ Σ ρ_j², at the λ with the least estimated loss on new rows."""
    n = b.shape[1]
    gram = b @ b.T / n
    moments = m_b.mean(axis=1)
    ridges = (_PENALTIES[:, None] / n * penalised + 1e-10)[:, None] * np.eye(len(b))
    inverses = np.linalg.inv(gram + ridges)
    candidates = inverses @ moments
    losses = []
    for rho, inverse in zip(candidates, inverses, strict=True):
        scores = b * (rho @ b) - m_b
        scores -= scores.mean(axis=1, keepdims=True)
        # Takeuchi's correction for the optimism of the training loss.
        optimism = 2 * np.einsum("jt,jt->", inverse @ scores, scores) / n**2
        losses.append(rho @ gram @ rho - 2 * moments @ rho + optimism)
    return candidates[np.argmin(losses)]
