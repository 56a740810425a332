"""Responses over horizons."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._arguments import optional_import
from slpmodels._fit.record import Fit, averaged, is_multiplier, scaled_by
from slpmodels._results.plots.canvas import (
    Bands,
    Canvas,
    Entries,
    check_paths,
    compared_line,
    draw_bands,
    draw_edges,
    literal,
    style,
)
from slpmodels._results.responses import Responses, horizon_labels
from slpmodels._results.wording import (
    Wording,
    assumptions,
    binary_rival,
    common_unit,
    horizon_unit,
    joined,
    period_seconds,
    step_words,
)
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TICK_STEPS = {"months": [1, 2, 3, 6, 10], "quarters": [1, 2, 4, 8, 10]}
_REACH = 6  # in standard errors


@dataclass
class _Path:
    outcome: str
    shock: Any  # paths with the same are matched by their sizes
    state: Any
    size: float
    number: int  # among the paths of its outcome
    label: str
    horizons: Array  # in the periods of the axis
    params: Array  # (horizons,)
    errors: Array  # (horizons,)
    limits: Array  # (levels, horizons, 2)


def plot_paths(
    fits: list[tuple[str, Responses]],
    outcomes: list[str],
    labels: Any,
    bands: Bands,
    compare_bands: bool,
    ax: Any,
) -> "Figure":
    """Draw the first of the named fits with its bands, and the others as lines."""
    records = [each.fit for _, each in fits]
    drawn = [_for_binary_move(each, records) for _, each in fits]
    responses, *compared = drawn
    spec = responses.spec
    for other in compared:
        _check_comparable(spec, other.spec, outcomes)
    count = sum(len(each.spec.states) * len(each.spec.deltas) for each in drawn) * len(outcomes)
    check_paths(count, "Choose some with outcomes=, or draw many sizes with plot_sizes().")

    specs = [each.spec for each in drawn]
    unit, paces = _common_clock(specs)
    one_shock = len(set(map(_shock, specs))) == 1
    shared = set.intersection(*(set(step_words(each)) for each in specs))
    names = [
        _name(name, each.fit, labels, unit, one_shock, shared)
        for (name, _), each in zip(fits, drawn, strict=True)
    ]
    is_named = bool(compared or assumptions(responses.fit))
    has_kinds = spec.state is not None or len(spec.deltas) > 1
    if has_kinds and not is_named:
        names = [""]
    paths = _paths(names[0], responses, outcomes, labels, bands, paces[0])
    others = []
    for name, other, pace in zip(names[1:], compared, paces[1:], strict=True):
        levels = bands.levels[-1:] if compare_bands else []
        widest = Bands(levels, bands.simultaneous, bands.weak and other.fit.first_stage is not None)
        others.append(_paths(name, other, outcomes, labels, widest, pace))

    canvas = Canvas(ax, len(outcomes))
    if len(canvas.axes) not in (len(outcomes), len(paths)):
        raise ValueError(
            f"ax holds {len(canvas.axes)} axes. Give one per outcome ({len(outcomes)}), or one per "
            f"response path ({len(paths)})."
        )
    per_panel = len(paths) // len(canvas.axes)
    panels = [paths[start : start + per_panel] for start in range(0, len(paths), per_panel)]
    legends: list[Entries] = []
    for axis, own in zip(canvas.axes, panels, strict=True):
        entries = _draw_panel(axis, own, others)
        _set_horizons(axis, spec, unit)
        if bands.weak:
            _crop_wide_sets(axis, own, entries.values())
        is_repeat = (
            len(panels) == len(outcomes) and bool(legends) and entries.keys() <= legends[0].keys()
        )
        legends.append(entries if (is_named or has_kinds) and not is_repeat else {})

    words = Wording(spec, labels)
    # The legend says what sets the fits apart, and the axis what holds for all of them.
    up = f"{words.response(specs)} {words.to_shock()}"
    if not one_shock:
        up = Wording(replace(spec, exposure=None)).response(specs)
    titles = [words.variable(own[0].outcome) for own in panels]
    canvas.label(titles, f"Horizon ({unit})", up)
    caption = bands.caption(responses)
    if any(np.isinf(path.limits).any() for path in paths):
        caption += " Hatched: unbounded."
    if any(np.isnan(path.limits).any() for path in paths):
        caption += " Gaps: empty."
    if compared and compare_bands:
        caption += f" Thin lines: the {100 * bands.levels[-1]:g}% bands."
    return canvas.finish(legends, caption)


def _for_binary_move(responses: Responses, fits: list[Fit]) -> Responses:
    """Scale a linear projection to the move of a binary shock that is drawn beside it."""
    fit = responses.fit
    binary = binary_rival(fit, fits)
    if binary is None:
        return responses
    scale = binary.shifts[0] / fit.spec.shifts[0]
    if fit.spec.instruments and scale != 1:  # its Anderson-Rubin sets would not follow
        return responses
    move = {name: getattr(binary, name) for name in ("deltas", "delta_units", "levels", "average")}
    spec = replace(fit.spec, **move)
    fit = replace(fit, spec=spec, params=scale * fit.params, influence=scale * fit.influence)
    return Responses(fit, fit.joint(fit.influence), responses.df)


def _shock(spec: Specification) -> tuple[Any, ...]:
    """Return what fits must share for one label on the axis to be true of them all."""
    shocks = spec.shock, *Wording(spec).other_shocks()
    return shocks, spec.exposure, spec.levels and (spec.levels, spec.average), Wording(spec).scale()


def _common_clock(specs: list[Specification]) -> tuple[str, list[float]]:
    """Return the axis' unit, and each fit's period in it: 1/3 for months on quarters."""
    units = [horizon_unit(spec.rows.dates) for spec in specs]
    lengths = [length for spec in specs if (length := period_seconds(spec.rows.dates))]
    if len(lengths) < len(specs):
        return common_unit(units), [1.0] * len(specs)
    return units[0], [length / lengths[0] for length in lengths]


def _name(name: str, fit: Fit, labels: Any, unit: str, one_shock: bool, shared: set[str]) -> str:
    """Name a fit in the legend, with whatever the axes cannot say of it."""
    words = Wording(fit.spec, labels)
    own_unit = horizon_unit(fit.spec.rows.dates)
    shock = "" if one_shock else words.to_shock()
    name = words.fit(name, fit)
    done = [
        word for word in step_words(fit.spec) if word not in shared and word not in name.lower()
    ]
    return joined(", ", name, *done, shock, "" if own_unit == unit else f"in {own_unit}")


def _paths(
    name: str, responses: Responses, outcomes: list[str], labels: Any, bands: Bands, pace: float
) -> list[_Path]:
    spec = responses.spec
    words = Wording(spec, labels)
    positions = responses.positions()
    limits = bands.limits(responses).reshape(-1, positions.size, 2)
    paths = []
    for outcome in (each for each in outcomes if each in spec.outcomes):
        for number, (state, size) in enumerate(np.ndindex(spec.shape[1:3])):
            index = positions[spec.outcomes.index(outcome), state, size]
            path = _Path(
                outcome=outcome,
                shock=(spec.shock, scaled_by(spec) and spec.deltas),
                state=spec.states[state],
                size=spec.deltas[size],
                number=number,
                label=joined(": ", name, words.path(state, size)),
                horizons=pace * np.array(spec.horizons),
                params=responses.fit.params[index],
                errors=responses.joint.std_errors[index],
                limits=limits[:, index],
            )
            paths.append(path)
    return paths


def _draw_panel(axis: "Axes", own: list[_Path], others: list[list[_Path]]) -> Entries:
    lines = [_draw_own(axis, path, alone=len(own) == 1) for path in own]
    colours = {(path.state, path.size): style(path.number)["color"] for path in own}
    for k, paths in enumerate(others):
        matching = _matching(paths, own)
        for j, path in enumerate(matching):
            colour = colours.get((path.state, path.size), "black") if len(own) > 1 else "black"
            is_marked = len(matching) > 1 or len(path.horizons) == 1
            marker = style(j)["marker"] if is_marked else None
            look = {"color": colour, "linestyle": compared_line(k), "marker": marker}
            for band in path.limits:
                draw_edges(axis, path.horizons, band, look)
            lines.append(_line(axis, path, markerfacecolor="white", **look))
    return {line.get_label(): line for line in lines}


def _matching(paths: list[_Path], own: list[_Path]) -> list[_Path]:
    """Return the paths of a panel's outcome and sizes: those in its states, if there are any."""
    sizes = {path.size for path in own}
    states = {path.state for path in own}
    paths = [path for path in paths if path.outcome == own[0].outcome]
    another_shock = [path for path in paths if path.shock != own[0].shock]  # its sizes are its own
    alike = [path for path in paths if path.size in sizes] or another_shock
    return [path for path in alike if path.state in states] or alike


def _draw_own(axis: "Axes", path: _Path, alone: bool) -> Any:
    look = style(path.number)
    draw_bands(axis, path.horizons, path.limits, look, alone)
    if alone and len(path.horizons) > 1:
        look["marker"] = None
    return _line(axis, path, zorder=3, **look)


def _line(axis: "Axes", path: _Path, **look: Any) -> Any:
    (line,) = axis.plot(
        path.horizons,
        path.params,
        linewidth=1.7,
        markersize=4,
        markevery=ceil(len(path.horizons) / 16),
        label=literal(path.label),
        **look,
    )
    return line


def _crop_wide_sets(axis: "Axes", own: list[_Path], lines: Iterable[Any]) -> None:
    """Let a nearly unbounded set run off the panel, so that it does not flatten the lines."""
    reach = _REACH * max(path.errors.max() for path in own)
    heights = np.concatenate([line.get_ydata() for line in lines])
    low, high = axis.get_ylim()
    lowest = min(heights.min() - reach, 0)
    highest = max(heights.max() + reach, 0)
    if reach > 0 and (low < lowest or high > highest):
        axis.set_ylim(min(max(low, lowest), 0), max(min(high, highest), 0))


def _set_horizons(axis: "Axes", spec: Specification, unit: str) -> None:
    horizons = spec.horizons
    if averaged(spec):
        axis.set_xticks(horizons, horizon_labels(spec))
        axis.set_xlim(horizons[0] - 0.5, horizons[0] + 0.5)
        return
    ticker = optional_import("matplotlib.ticker", "plot")
    first = min(horizons[0], 0)
    margin = 0.5 if len(horizons) == 1 else 0
    axis.set_xlim(first - margin, horizons[-1] + margin)
    steps = _TICK_STEPS.get(unit, [1, 2, 5, 10])
    locator = ticker.MaxNLocator(nbins=8, steps=steps, integer=True, min_n_ticks=1)
    axis.xaxis.set_major_locator(locator)
    if horizons[0] < 0 <= horizons[-1]:  # the pre-trends are to its left
        axis.axvline(-0.5, color="0.45", linewidth=0.7, linestyle=(0, (4, 3)), zorder=1)


def _check_comparable(spec: Specification, other: Specification, outcomes: list[str]) -> None:
    if not set(outcomes) & set(other.outcomes):
        raise ValueError(
            f"The compared fit lacks the outcomes {outcomes}. Give both the same outcome."
        )
    if spec.cumulative != other.cumulative:
        raise ValueError("Only one of the fits is cumulative. Give both the same cumulative=.")
    if averaged(spec) != averaged(other) or is_multiplier(spec) != is_multiplier(other):
        raise ValueError(
            "The results are not the same kind of number. Apply the same multiplier() or average() "
            "to both."
        )
    if spec.shock != other.shock or scaled_by(spec) or scaled_by(other):  # any sizes compare
        return
    if "sd" in (spec.delta_units, other.delta_units) and spec.instruments != other.instruments:
        raise ValueError(
            "One standard deviation is that of what the instruments move, so the fits are for "
            "different sizes. Give both the same delta= in the shock's own units."
        )
    same_units = spec.delta_units == other.delta_units
    if not same_units or not set(spec.deltas) & set(other.deltas):
        raise ValueError("The compared fit is for another shock size. Give both the same delta=.")
