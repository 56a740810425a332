"""One state's responses less another's, and one fit's less another's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from slpmodels._fit.record import Fit, Paths, Step, averaged, steps
from slpmodels._inference.covariances import COVARIANCES
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._results.responses import Responses, describe_horizons
from slpmodels._results.transforms.jacobian import transform_linearly, weighted_sums
from slpmodels._results.wording import describe_rivals, is_clustered
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Specification, write_values
from slpmodels._typing import Array

_SIGNS = np.array([1.0, -1.0])


def between_states(responses: Responses) -> Fit:
    """Take the second state's responses less the first's."""
    fit = responses.fit
    spec = fit.spec
    if len(spec.states) != 2:
        raise ValueError(
            f"Without an argument, difference() compares two states, and this fit has "
            f"{len(spec.states)}. Give the model a state with two values, or two values in "
            "state_at=. To compare two fits, pass the other one."
        )
    first, second = responses.positions().swapaxes(0, 1)
    pairs = np.stack([second, first], axis=-1)[:, None]
    matrix = weighted_sums(_SIGNS, pairs, len(fit.params))
    label = " - ".join(write_values(spec.states)[::-1])
    new = transform_linearly(fit, Step("states", spec.states), matrix, pairs, states=[label])
    if not spec.continuous:  # each state has its own rows
        new.nobs = abs(matrix).astype(int) @ fit.nobs
        new.regressors = abs(matrix).astype(int) @ fit.regressors
    return new


def between_fits(own: Responses, other: Responses) -> Fit:
    """Take one fit's responses less another's."""
    _check_parameters(own.spec, other.spec)
    stacked = _stacked(own.fit, other.fit)
    pairs = own.positions()[..., None] + np.array([0, len(own.fit.params)])
    matrix = weighted_sums(_SIGNS, pairs, len(stacked.params))
    sizes = np.divide(own.spec.deltas, other.spec.deltas)
    is_proportional = bool(np.allclose(sizes, sizes[0]))
    step = Step("fits", [*describe_rivals(own.fit, other.fit), is_proportional])
    fit = transform_linearly(stacked, step, matrix, pairs)
    steps(fit.spec)[:-1] = [each for each in steps(own.spec) if each in steps(other.spec)]
    return fit


def _check_parameters(own: Specification, other: Specification) -> None:
    def parts(spec: Specification) -> dict[str, object]:
        return {
            "outcomes": spec.outcomes,
            "states": spec.states,
            "horizons": (spec.horizons, averaged(spec)),
            "numbers of sizes": len(spec.deltas),
            "settings of cumulative=": spec.cumulative,
        }

    for (what, first), second in zip(parts(own).items(), parts(other).values(), strict=True):
        if first != second:
            if what == "horizons":
                first, second = (describe_horizons(averaged(s) or s.horizons) for s in (own, other))
            raise ValueError(
                f"The two fits have different {what}: {first}, and {second}. A difference pairs "
                "their parameters one to one, so fit both with the same."
            )


def _stacked(own: Fit, other: Fit) -> Fit:
    """Return a fit with the parameters of both, on their joint cells. It describes the first."""
    options = _shared_options(own, other)
    rows, cells = _shared_rows(own, other)

    def stack(first: Paths | Fit, second: Paths | Fit) -> Paths:
        influence = np.zeros((2, len(own.params), len(rows)))
        influence[0][:, cells[0]] = first.influence
        influence[1][:, cells[1]] = second.influence
        return Paths(np.r_[first.params, second.params], influence.reshape(-1, len(rows)))

    def linear() -> Paths:
        return stack(*(fit.linear() if fit.linear else fit for fit in (own, other)))

    known = [*own.spec.warnings, *own.warnings]
    others = [each for each in [*other.spec.warnings, *other.warnings] if each not in known]
    counts = ("nobs", "regressors", "clusters", "correction")
    periods = [*own.periods_used, *other.periods_used]
    return replace(
        own,
        **stack(own, other)._asdict(),
        **{name: np.r_[getattr(own, name), getattr(other, name)] for name in counts},
        spec=replace(own.spec, rows=rows),
        linear=cache(linear) if own.linear or other.linear else None,
        first_stage=None,
        cov_options=options,
        periods_used=(min(periods), max(periods)),
        periods=min(own.periods, other.periods),
        label=" - ".join(dict.fromkeys([own.label, other.label])),
        recipe=own.recipe if own.recipe == other.recipe else None,
        settings={k: v for k, v in own.settings.items() if other.settings.get(k) == v},
        linear_after=own.linear_after if own.linear_after == other.linear_after else None,
        nonlinear=own.nonlinear if own.nonlinear == other.nonlinear else [],
        warnings=own.warnings + [w._replace(text=f"In the second fit: {w.text}") for w in others],
    )


def _shared_options(own: Fit, other: Fit) -> CovarianceOptions:
    """Return the covariance of both fits, with the longer of their fixed bandwidths."""
    first, second = own.cov_options, other.cov_options
    if COVARIANCES[first.cov_type] is not COVARIANCES[second.cov_type]:
        raise ValueError(
            f"The two fits have different covariances, {first.cov_type!r} and {second.cov_type!r}, "
            "and their difference needs one. Fit both with the same cov_type."
        )
    fixed = [each.maxlags for each in (first, second) if each.maxlags is not None]
    return replace(first, maxlags=np.max(fixed, axis=0).tolist() if fixed else None)


def _shared_rows(own: Fit, other: Fit) -> tuple[Rows, list[Array]]:
    """Return rows that hold the cells of both fits, and where each fit's cells are among them."""
    first, second = own.spec.rows, other.spec.rows
    calendars = [(rows.dates.style, rows.dates.ticks.tolist()) for rows in (first, second)]
    if calendars[0] != calendars[1] or first.is_panel != second.is_panel:
        spans = [
            f"{'a panel of ' * rows.is_panel}{len(rows.dates)} periods from {rows.dates[0]} to "
            f"{rows.dates[len(rows.dates) - 1]}"
            for rows in (first, second)
        ]
        raise ValueError(
            f"The two fits are on different calendars: {spans[0]}, and {spans[1]}. Build both "
            "models from the same data, and choose their samples with subset=."
        )
    rows, cells = _union(first, second)
    if is_clustered(own) and (first.clusters or second.clusters):
        is_same = len(first) == len(second) == len(rows)
        used = np.flatnonzero(own.influence.any(axis=0))
        if is_same:
            order = np.argsort(cells[1])  # the entities may come in another order
            used = np.union1d(used, cells[1][other.influence.any(axis=0)])
            is_same = _groupings(first, used) == _groupings(second, order[used])
        if not is_same:
            raise ValueError(
                "The two fits have different clusters, and their difference needs one set. Build "
                "both models from the same data, with the same cluster=."
            )
    return rows, cells


def _groupings(rows: Rows, cells: Array) -> set[bytes]:
    """Return how the clusters divide these cells, whatever their names and codes."""
    return {pd.factorize(codes[cells])[0].tobytes() for codes in rows.cluster_codes}


def _union(first: Rows, second: Rows) -> tuple[Rows, list[Array]]:
    """Match the entities by name. Each has a cell from its first period in either to its last."""
    own_names = first.names or [""]
    other_names = second.names or [""]
    names = pd.Index([*own_names, *other_names]).unique()
    entities = [first.entity, names.get_indexer(other_names)[second.entity]]
    periods = [first.period, second.period]
    spans = pd.Series(np.concatenate(periods)).groupby(np.concatenate(entities)).agg(["min", "max"])
    spans = spans.reindex(range(len(names))).fillna({"min": 0, "max": -1}).astype(np.int64)
    lengths = (spans["max"] - spans["min"] + 1).to_numpy()
    offsets = lengths.cumsum() - lengths - spans["min"].to_numpy()
    cells = [offsets[entity] + period for entity, period in zip(entities, periods, strict=True)]
    if lengths.sum() == len(first):
        return first, cells
    entity = np.arange(len(names)).repeat(lengths)
    period = np.arange(len(entity)) - offsets[entity]
    effects = dict.fromkeys(first.effects, entity)  # only their names are read from here on
    return Rows(entity, period, first.dates, names.tolist(), effects=effects), cells
