"""The variation that identifies a response: what the effects and controls leave of the shock."""

from typing import NamedTuple

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._linalg.effects import Factors, weighted
from slpmodels._linalg.unpenalised import ShockDeterminedError, Unpenalised, standardise
from slpmodels._linalg.whitening import DEPENDENT
from slpmodels._sample.rows import ENTITY, TIME, Rows
from slpmodels._sample.specification import Sample
from slpmodels._sample.variables import Variables
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed, warning
from slpmodels.exceptions import DataError, IdentificationError, PanelWarning, SampleSizeError

_COMMON_EFFECT = Remark(
    "common-effect",
    "Only the shock times the exposure is instrumented, so the shock's effect on all entities "
    "stays in the error. That widens the intervals, and causes a bias if the instrument's strength "
    "moves with the mean exposure. Pass time_effects=True to absorb that effect.",
)


class Variation(NamedTuple):
    """The shock's innovation on the usable rows, and its standard error."""

    innovation: Array
    sd: float
    effects: int  # how many there are, the constant included
    instruments: list[int]  # those that are kept
    notes: list[Remark]


def of_the_shock(
    variables: Variables, sample: Sample, rows: Rows, without_state: bool = False
) -> Variation:
    """Regress the shock on the effects and the controls of the usable `rows`.

    An exact fit is refused. With instruments, only the part that they move is kept.
    """
    shock = sample.shock
    instruments = sample.instruments
    controls = sample.controls
    if max(np.abs(values).max(initial=0) for values in (shock, instruments, controls)) > 1e150:
        raise DataError("The shock or a control exceeds 1e150 in size. Rescale it.")
    if without_state:
        controls = controls[1 : len(controls) - variables.state_products]
    effects = rows.effects_on(np.ones(len(rows), dtype=bool))
    kept = list(range(len(instruments)))
    if len(rows) <= len(controls) + 2:  # the fit refuses so few rows, and knows how many it needs
        return Variation(np.zeros(len(rows)), np.nan, effects.count, kept, [])
    unpenalised = Unpenalised(controls, effects)
    notes = [] if without_state else _absorbed_controls(variables, sample, rows, unpenalised.kept)

    place: Array | slice = slice(None)
    if sample.exposure is not None:  # the shock is modelled once per period
        _innovation(shock * sample.exposure, "The shock times the exposure", unpenalised, rows)
        common = np.array([rows.is_common(z) for z in controls])
        if len(instruments) and not rows.absorbs_periods():
            notes.append(_COMMON_EFFECT)
        rows, first, place = rows.as_one_series()
        _require_periods(len(rows), int(common.sum()))
        shock = shock[first]
        instruments = instruments[:, first]
        unpenalised = Unpenalised(controls[np.ix_(common, first)], rows.effects_on(first >= 0))

    innovation = _innovation(shock, f"The shock {variables.shock.label}", unpenalised, rows)
    weights = rows.factors.weights
    if len(instruments):
        labels = [column.label for column in variables.instruments]
        kept, basis = _instrument_basis(instruments, labels, unpenalised, rows)
        innovation = basis @ weighted(innovation, weights) @ basis / len(rows)
        if dropped := [label for j, label in enumerate(labels) if j not in kept]:
            text = f"These instruments add nothing to the rest, and are dropped: {listed(dropped)}."
            notes.append(Remark("redundant-instruments", text))
    squares = weighted(innovation, weights) @ innovation
    sd = float(np.sqrt(squares / (len(rows) - unpenalised.count)))
    return Variation(innovation[place], sd, effects.count, kept, notes)


def _require_periods(periods: int, common_controls: int) -> None:
    if periods <= common_controls + 3:
        raise SampleSizeError(
            f"With exposure, each period is one observation of the shock, and there are {periods} "
            f"for {common_controls} common controls. Use more periods, or fewer such controls."
        )


def _instrument_basis(
    instruments: Array, labels: list[str], unpenalised: Unpenalised, rows: Rows
) -> tuple[list[int], Array]:
    """Return the instruments that add something, and their innovations made orthonormal.

    Any other is refused, unless it is one level of a category, which the user cannot leave out.
    """
    span = Unpenalised(np.vstack([unpenalised.basis, instruments]), unpenalised.effects)
    kept = span.kept[len(unpenalised.basis) :]
    for j in np.flatnonzero(~kept).tolist():
        if kept.any() and "[" in labels[j]:
            continue
        name = f"The instrument {labels[j]}"
        _innovation(instruments[j], name, unpenalised, rows, "Leave it out." * bool(kept.any()))
        raise IdentificationError(
            f"{name} adds nothing to the other instruments and the controls, which determine it. "
            "Leave it out."
        )
    return np.flatnonzero(kept).tolist(), span.basis[len(unpenalised.basis) :]


def _innovation(
    values: Array, name: str, unpenalised: Unpenalised, rows: Rows, remedy: str = ""
) -> Array:
    try:
        return unpenalised.innovation(values)
    except ShockDeterminedError:
        fault, advice = _culprit(values, rows)
        raise IdentificationError(
            f"{name} is {fault} on the usable rows, so the response cannot be identified: it must "
            f"vary while the controls are held fixed. {remedy or advice}"
        ) from None


def _culprit(values: Array, rows: Rows) -> tuple[str, str]:
    """Say what determines a variable, and what to do about it."""
    if _absorbed(values[None], Factors())[0]:
        return "constant", "Check it."
    by_exposure = " Or pass exposure=, to compare entities that are more and less exposed to it."
    for name in reversed(rows.effects):  # the user's sets, the periods, and then the entities
        if not _absorbed(values[None], Factors({name: rows.effects[name]}))[0]:
            continue
        if name == TIME:
            fault = "the same for all entities in each period, and so absorbed by the time effects,"
            return fault, "Pass time_effects=False." + by_exposure
        if name == ENTITY:
            fault = "constant within each entity, and so absorbed by the entity effects,"
            return fault, "Pass entity_effects=False."
        fault = f"constant within each level of {name}, and so absorbed by its effects,"
        return fault, f"Leave {name!r} out of absorb=." + by_exposure * rows.is_common(values)
    if _absorbed(values[None], rows.factors)[0]:
        sets = " and ".join(f"the {name} effects" for name in rows.effects)
        return f"absorbed by {sets}", "Leave one of them out."
    return "determined by the controls", "It cannot be among them, or be computed from them."


def _absorbed(values: Array, factors: Factors) -> Array:
    """Tell which of (series, rows) the effects alone determine."""
    effects = factors.on(np.ones(values.shape[1], dtype=bool))
    return effects.absorb(standardise(values)).std(axis=1) <= DEPENDENT


def _absorbed_controls(
    variables: Variables, sample: Sample, rows: Rows, kept: Array
) -> list[Remark]:
    """Name the controls that the effects absorb. With exposure, common ones live on as products."""
    if kept.all() or not rows.effects:
        return []
    dropped = np.flatnonzero(~kept)[_absorbed(sample.controls[~kept], rows.factors)].tolist()
    if sample.exposure is not None:
        dropped = [j for j in dropped if not rows.is_common(sample.controls[j])]
    names = [variables.controls[j].label for j in dropped]
    text = f"The effects absorb these controls, which are dropped: {listed(names)}."
    return [Remark("absorbed-controls", text)] if names else []


def effects_as_controls(
    controls: list[Column], entity: str | None, panel_index: PanelIndex
) -> list[Remark]:
    """Warn of ``| country + year``. Other tools read that as two sets of effects."""
    if not any((entity, 0) in column.sources for column in controls):
        return []
    for column in controls:
        known = ~column.missing
        is_bare = column.sources == {(column.label, 0)}
        if is_bare and _is_line_in(column.values[known], panel_index.period[known]):
            message = (
                f"The control {column.label} is a linear trend, not an effect per period. "
                "For those, pass time_effects=True. For a trend, write trend()."
            )
            return [warning("year-as-trend", PanelWarning, message)]
    return []


def _is_line_in(values: Array, period: Array) -> bool:
    line = np.polynomial.Polynomial.fit(period, values.astype(float), 1)
    return bool(np.ptp(values * 1.0) and np.allclose(line(period), values, rtol=1e-9, atol=1e-9))
