"""The Riesz representer α, on splines of the standardised innovation.

If x = μ(z) + σ(z)·e with e independent of z, then α = f(e − δ/σ)/f(e) − 1, where f is the density
of e. So α depends on e and σ alone, however many controls there are.
"""

from dataclasses import dataclass

import numpy as np

from slpmodels._algebra.targets import Targets
from slpmodels._learners.protocols import SHOCK, Fold, Layout, RieszFit
from slpmodels._learners.splines import GroupRidge, bulk, hinges, knot_count, knots, stack
from slpmodels._typing import Array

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
            shape = np.vstack([np.ones_like(e), e, hinges(e, at)]) / scale
            free = np.vstack([shape[:2], shape[1] * state])
            return stack(free, [shape[2:], shape * (1 / scale - 1)])

        b, membership = basis(e)
        fits = []
        for step in fold.steps:
            m_b = basis(e + step / scale / unit)[0] - b
            rho = _minimum_distance(b[:, : fold.n], m_b[:, : fold.n], membership.sum(axis=0))
            held = fold.held_rows
            fits.append(RieszFit(rho @ b[:, held], rho @ m_b[:, held], len(rho)))
        return fits


def _smooth(fold: Fold, target: Array, free: Array, groups: list[Array]) -> Array:
    """Regress on the training rows, and predict on all."""
    b, membership = stack(np.vstack([np.ones_like(target), free]), groups)
    y = Targets.from_leads(target[None, : fold.n])
    return target[: fold.n].mean() + GroupRidge(b[:, : fold.n], membership, y).beta[0] @ b


def _mean(fold: Fold) -> Array:
    curves = [hinges(u, knots(u[: fold.n])) for u in fold.u[: fold.layout.flexible]]
    return _smooth(fold, fold.u[SHOCK], fold.u[:SHOCK], curves)


def _scale(fold: Fold, residual: Array) -> Array:
    """Return σ(z), relative to its mean."""
    size = np.abs(residual) / np.abs(residual[: fold.n]).mean()
    flexible = [u.clip(*bulk(u[: fold.n], 0.05)) for u in fold.u[: fold.layout.flexible]]
    curves = [np.vstack([u, hinges(u, knots(u[: fold.n], _SCALE_KNOTS))]) for u in flexible]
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
