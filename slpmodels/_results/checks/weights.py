"""The weight that each estimator puts on the marginal effect at each value of the shock."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._estimators.linear import Linear
from slpmodels._estimators.problem import Problem
from slpmodels._fit.problems import subsamples
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._results.checks.shocks import exogenous
from slpmodels._results.plots import canvas
from slpmodels._sample.specification import Sample, Specification, write_values
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 400


def plot_weights(spec: Specification, sample: Sample, ax: Any) -> "Figure":
    """Draw a panel for each state, with the linear projection's weights and each size's."""
    forms = [exogenous(part.problem) for part in subsamples(spec, sample)]
    shock = spec.shock
    if spec.instruments:
        shock = spec.instruments[0] if len(spec.instruments) == 1 else "the instruments' index"
    if two_valued(sample.shock) or any(two_valued(form.shock) for form in forms):
        raise ValueError(
            "plot_weights() shows how the sizes of a shock are weighted, and "
            f"{spec.shock if two_valued(sample.shock) else shock} is binary, so every estimator "
            "puts all its weight on the one move. For its propensity, see diagnostics()."
        )
    canvas.check_paths(len(spec.states) * len(spec.deltas), "Fit fewer states or sizes.")
    figure = canvas.Canvas(ax, len(spec.states))
    figure.require(len(spec.states), "state")
    units = " sd" if spec.delta_units == "sd" else ""
    names = ["Linear LP", *(f"Response to δ = {size}{units}" for size in write_values(spec.deltas))]
    looks = [{"color": "0.2", "linestyle": canvas.compared_line(1)}]
    looks += [canvas.style(j) | {"marker": None} for j in range(len(spec.deltas))]

    legends = []
    panels = [panel for form in forms for panel in weight_curves(form)]
    for axis, (values, curves) in zip(figure.axes, panels, strict=True):
        lines = [
            axis.plot(values, curve, label=name, **look)[0]
            for name, curve, look in zip(names, curves, looks, strict=True)
        ]
        legends.append(dict(zip(names, lines, strict=True)))
    titles = [spec.describe_state(i) if spec.state else "" for i in range(len(panels))]
    figure.label(titles, f"Value of {shock}", "Weight on the marginal effect")
    caption = "Each curve integrates to 1."
    if spec.instruments:
        caption += f" They are the reduced form's, for a move that shifts {spec.shock} by δ."
    return figure.finish(legends, caption)


def weight_curves(problem: Problem) -> list[tuple[Array, Array]]:
    """Return, for each state value, values v and the (1 + deltas, values) weights on them.

    An estimate Σ w g(x), with Σ w = 0, weights g'(v) by Σ w 1{x ≥ v}. Each point holds the mean of
    that over its own interval, so that no narrow peak is missed.
    """
    x = problem.shock
    deltas = problem.contrast.deltas
    low = x.min() + min(deltas.min(), 0)
    high = x.max() + max(deltas.max(), 0)
    edges = low + (high - low) * np.arange(-1, _POINTS + 2) / _POINTS

    every_row = LeftHandSides.from_leads(x[None])
    unit = replace(problem.contrast, deltas=np.ones(1))
    projection = Linear().estimate(problem.but(y=every_row, contrast=unit))
    linear = problem.contrast.regressor(projection.outcome_weights[0, :, 0])
    averaging = problem.contrast.average.averaging_weights(every_row.present)[:, 0]
    panels = []
    for w, ell in zip(linear, averaging, strict=True):
        before = _above(x, ell, edges)
        moves = [(_above(x + delta, ell, edges) - before) / (delta or 1) for delta in deltas]
        panels.append(((edges[1:] + edges[:-1]) / 2, np.array([_above(x, w, edges), *moves])))
    return panels


def _above(x: Array, w: Array, edges: Array) -> Array:
    """Return the mean of Σ w 1{x ≥ v} over v in each interval between the even `edges`."""
    whole, part = np.divmod((x - edges[0]) / (edges[1] - edges[0]), 1)
    interval = whole.astype(int)
    beyond = w.sum() - np.bincount(interval, w, len(edges) - 1).cumsum()
    return beyond + np.bincount(interval, w * part, len(edges) - 1)
