"""The variation that identifies a response: what the effects and controls leave of the shock."""

from typing import NamedTuple

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._linalg.effects import Factors
from slpmodels._linalg.unpenalised import ShockDeterminedError, Unpenalised
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed, warning
from slpmodels.exceptions import DataError, IdentificationError, PanelWarning


class Variation(NamedTuple):
    """The shock's innovation on the usable rows, and its standard error."""

    innovation: Array
    sd: float
    effects: int  # how many there are, the constant included
    dropped: Array  # the controls that the effects and earlier controls determine


def variation(
    shock: Array, instruments: Array, labels: list[str], controls: Array, factors: Factors
) -> Variation:
    """Regress the shock on the effects and the controls, and refuse an exact fit.

    With instruments, keep only the part of the innovation that they move.

    Parameters
    ----------
    shock : (rows,) array
        x.
    instruments : (instruments, rows) array
        There may be none.
    labels : list of str
        The names of the shock, and then of the instruments.
    controls : (controls, rows) array
        Of both kinds.
    factors : Factors
        The effects.
    """
    n = len(shock)
    if max(np.abs(values).max(initial=0) for values in (shock, instruments, controls)) > 1e150:
        raise DataError("The shock or a control exceeds 1e150 in size. Rescale it.")
    effects = factors.on(np.ones(n, dtype=bool))
    if n <= len(controls) + 2:  # the fit refuses so few rows, and knows how many it needs
        return Variation(np.zeros(n), np.nan, effects.count, np.empty(0, dtype=int))
    free = Unpenalised(controls, effects)
    innovation = _innovation(shock, f"The shock {labels[0]}", free, factors)
    if len(instruments):
        basis = _instrument_basis(instruments, labels[1:], free, factors)
        innovation = basis @ innovation @ basis / n
    sd = float(np.sqrt(innovation @ innovation / (n - free.count)))
    return Variation(innovation, sd, effects.count, np.flatnonzero(~free.kept))


def _instrument_basis(
    instruments: Array, labels: list[str], free: Unpenalised, factors: Factors
) -> Array:
    """Return the instruments' innovations, made orthogonal, each with variance 1."""
    innovations = [
        _innovation(z, f"The instrument {label}", free, factors)
        for z, label in zip(instruments, labels, strict=True)
    ]
    span = Unpenalised(np.array(innovations), free.effects)
    if not span.kept.all():
        raise IdentificationError(
            f"The instrument {labels[span.kept.argmin()]} adds nothing to the other instruments "
            "and the controls, which determine it. Leave it out."
        )
    return span.basis


def _innovation(values: Array, name: str, free: Unpenalised, factors: Factors) -> Array:
    try:
        return free.innovation(values)
    except ShockDeterminedError:
        raise _unidentified(values, name, factors) from None


def _unidentified(values: Array, name: str, factors: Factors) -> IdentificationError:
    suspects = [
        (Factors(), "constant", "Check it."),
        (
            Factors(period=factors.period),
            "the same for all entities in each period, and so absorbed by the time effects,",
            "Pass time_effects=False.",
        ),
        (
            Factors(entity=factors.entity),
            "constant within each entity, and so absorbed by the entity effects,",
            "Pass entity_effects=False.",
        ),
        (factors, "absorbed by the entity effects and the time effects", "Leave one of them out."),
    ]
    fault, remedy = next(
        (
            (fault, remedy)
            for effects, fault, remedy in suspects
            if absorbed(values[None], effects)[0]
        ),
        ("determined by the controls", "It cannot be among them, or be computed from them."),
    )
    return IdentificationError(
        f"{name} is {fault} on the usable rows, so the response cannot be identified: it must vary "
        f"while the controls are held fixed. {remedy}"
    )


def absorbed(values: Array, factors: Factors) -> Array:
    """Tell which of (series, rows) the effects alone determine."""
    effects = factors.on(np.ones(values.shape[1], dtype=bool))
    return np.array(
        [not Unpenalised(series[None], effects).kept[0] for series in values], dtype=bool
    )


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


def absorbed_notes(controls: Array, labels: list[str], factors: Factors) -> list[Remark]:
    """Name the controls that a panel's effects absorb."""
    names = [label for label, gone in zip(labels, absorbed(controls, factors), strict=True) if gone]
    text = f"The effects absorb these controls, which are dropped: {listed(names)}."
    return [Remark("absorbed-controls", text)] if names else []
