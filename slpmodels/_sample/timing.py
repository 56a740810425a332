"""Controls and states must be settled before the shock hits.

A formula shows when each term is dated. For columns computed beforehand, the data is all there is.
"""

import numpy as np
import pandas as pd

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._typing import Array
from slpmodels._warnings import Remark, warning
from slpmodels.exceptions import FormulaError, IdentificationError, StateWarning

_PROBED_ROWS = 2000
_PROBED_LEADS = 24
_MOVED_T = 3.5  # an innocent state is flagged in about 1 sample of 2,000
_ASYMMETRY = (
    "To compare positive and negative shocks, use no state: pass delta=[1, -1], and call "
    "test_proportionality() on the results."
)


def _dated_with(column: Column, other: Column) -> list[bool]:
    """For each of `other`'s newest sources, tell whether `column` reads it as late or later."""
    newest = other.newest
    return [
        any(name == own and lag >= own_lag for own, own_lag in column.sources)
        for name, lag in other.sources
        if lag == newest
    ]


def _reads_all_of(control: Column, shock: Column) -> bool:
    """Tell whether a control reads each variable of the shock, at its newest date or later."""
    newest = dict(sorted(shock.sources, reverse=True))
    read = {name for name, lag in control.sources if name in newest and lag <= newest[name]}
    return bool(newest) and len(read) == len(newest)


def is_moved(column: Column, moving: list[Column]) -> bool:
    """Tell whether a column is a lead, or reads all that some `moving` one reads at its own date.

    So population is not taken to move with an outcome per head.
    """
    if column.newest is None or column.newest > 0:
        return False
    read = {name for name, lag in column.sources if lag == 0}
    current = [{name for name, lag in other.sources if lag == 0} for other in moving]
    return column.newest < 0 or any(names and names <= read for names in current)


def check_controls(
    controls: list[Column], shock: Column, outcomes: list[Column], role: str = "shock"
) -> None:
    """Refuse leads, and functions of the current shock or instrument, among the controls."""
    present = (~shock.missing).nonzero()[0][:_PROBED_ROWS]
    for control in controls:
        newest = control.newest
        if newest is not None and newest < 0:
            raise _lead(control)
        if _reads_all_of(control, shock):
            raise _function_of_shock(control, shock, role)
    for control in controls:
        if control.newest != 0 or not np.isfinite(control.values[~control.missing]).all():
            continue
        if any(_is_lead(control, source) for source in [shock, *outcomes]):
            raise _lead(control)
        rows = present[~control.missing[present]]
        z = control.values[rows].astype(float)
        x = shock.values[rows].astype(float)
        # In z:C(region), a region's dummy only marks the rows on which the product can move.
        is_factor = role == "instrument" or control.sources < shock.sources
        is_switch = np.isin(z, (0, 1)).all() and not (x[z == 0].any() and x[z == 1].any())
        if (is_factor and is_switch) or _marks_an_episode(z, rows, shock.panel_index):
            continue
        factors = [other.values[rows[:50]] for other in controls]
        if _is_function(z, x) or _is_product(z[:50], x[:50], np.array(factors, dtype=float)):
            raise _function_of_shock(control, shock, role)


def _lead(control: Column) -> FormulaError:
    return FormulaError(
        f"The control {control.label} is a lead: it is dated after the shock, which can move it, "
        "so holding it fixed would bias the response. Use values dated t or earlier."
    )


def _function_of_shock(control: Column, shock: Column, role: str) -> IdentificationError:
    message = (
        f"The control {control.label} is a function of the current {role} {shock.label}, so the "
        f"response cannot be identified: the {role} cannot move while it is held fixed. Leave it "
        "out, or lag it."
    )
    if role == "shock":
        message += (
            " The default fit allows for nonlinear effects of the shock by itself. To name one, "
            f'pass it to the fit, as in fit("ols", nonlinear="max({shock.label}, 0)"). For an '
            "interaction, use state=, or exposure= where the shock is common to a panel's entities."
        )
    return IdentificationError(message)


def _is_lead(control: Column, source: Column) -> bool:
    rows = (~control.missing[:-_PROBED_LEADS]).nonzero()[0][:_PROBED_ROWS]
    z = control.values[rows]
    if len(np.unique(z)) < 10 or (z[1:] > z[:-1]).all():
        return False
    ahead = rows + np.arange(_PROBED_LEADS + 1)[:, None]
    known = ~source.missing[ahead]
    equal = ((source.values[ahead] == z) | ~known).all(axis=1) & (known.sum(axis=1) >= 10)
    return bool(equal[1:].any() and not equal[0])


def _marks_an_episode(z: Array, rows: Array, panel_index: PanelIndex | None) -> bool:
    """Tell whether z is a panel's dummy for a few dates, or for some entities.

    These may well hold the shock's most extreme values, and yet they are no function of it.
    """
    if panel_index is None or not panel_index.is_panel or len(np.unique(z)) != 2:
        return False
    period = panel_index.period[rows]
    dates = min(len(np.unique(period[z == value])) for value in np.unique(z))
    switches = np.diff(z)[np.diff(panel_index.entity[rows]) == 0]
    return dates < min(10, len(np.unique(period)) / 2) or not switches.any()


def _is_function(z: Array, x: Array) -> bool:
    """Sorted by x, a function of x turns a few times. Anything else turns on most rows."""
    if len(x) < 20:
        return False
    order = np.argsort(x, kind="stable")
    with np.errstate(invalid="ignore"):
        dx = np.diff(x[order])
        dz = np.diff(z[order])
    trending = (np.abs(np.diff(order)) == 1).mean() > 0.5  # then any trend is a function of x
    if trending or np.count_nonzero(dx) < 10 or dz[dx == 0].any():
        return False
    unusual = len(z) - np.unique(z, return_counts=True)[1].max()
    return bool(unusual >= 10 and np.count_nonzero(np.diff(np.sign(dz[dz != 0]))) <= 3)


def _is_product(z: Array, x: Array, factors: Array) -> bool:
    if len(np.unique(x[z != 0])) < 5:
        return False
    with np.errstate(all="ignore"):
        return bool((np.abs(factors * x - z) <= 1e-6 * np.abs(z)).all(axis=1).any())


def refuse_the_shock_as_state(state: Column, shock: Column) -> None:
    """Refuse a state that is the shock itself."""
    if state.is_numeric and np.array_equal(state.floats(), shock.floats(), equal_nan=True):
        raise IdentificationError(
            f"The state {state.label} is the shock itself, which cannot move while it is held "
            f"fixed. {_ASYMMETRY}"
        )


def state_warnings(
    state: Column, shock: Column, outcomes: list[Column], scores: Array
) -> list[Remark]:
    """Warn if the shock can move the state. `scores` are from `correlation_scores`."""
    newest = state.newest
    if newest is None or newest > 0:
        return []
    current = sorted({name for name, lag in state.sources if lag <= 0})
    if newest < 0:
        reason = "it is dated after the shock"
    elif any(any(_dated_with(state, column)) for column in [shock, *outcomes]):
        reason = f"it is computed from {' and '.join(current)} at the shock's own date"
    elif scores.max() > _MOVED_T:
        reason = (
            "it is correlated with the shock's innovation at the same date "
            f"(|t| = {scores.max():.1f})"
        )
    else:
        return []
    lagged = "its lag" if current == ["state"] else ", ".join(f"lag({name})" for name in current)
    message = (
        f"The shock can move the state {state.label}: {reason}. The responses by state are then "
        f"biased. A state is not lagged for you: use {lagged}."
    )
    if _splits_the_shock(state, shock):
        message += f" {_ASYMMETRY}"
    return [warning("moved-state", StateWarning, message)]


def subset_warnings(condition: Column, shock: Column, outcomes: list[Column]) -> list[Remark]:
    """Warn of a `subset` expression that picks rows by an outcome which the shock has moved."""
    of_the_shock = {name for name, _ in shock.sources}
    moved = sorted(
        name
        for name, lag in condition.sources
        for outcome in outcomes
        if (name, outcome.newest) in outcome.sources and name not in of_the_shock
        if lag <= min(outcome.newest or 0, 0)
    )
    if not moved:
        return []
    message = (
        f"subset picks rows by {moved[0]} at the shock's date or later, which the shock can move. "
        f"The responses are then biased: use lag({moved[0]})."
    )
    return [warning("moved-subset", StateWarning, message)]


def _splits_the_shock(state: Column, shock: Column) -> bool:
    if any(_dated_with(state, shock)):
        return True
    rows = (~state.missing & ~shock.missing).nonzero()[0][:_PROBED_ROWS]
    codes = pd.factorize(state.values[rows], sort=True)[0]
    return _is_function(codes.astype(float), shock.values[rows].astype(float))


def correlation_scores(values: Array, innovation: Array, period: Array) -> Array:
    """Return |t| for the correlation of each of (series, rows) with the innovation.

    A period's rows are summed first, since a panel's entities may share their shocks.
    """
    products = (values - values.mean(axis=1, keepdims=True)) * innovation
    totals = np.array([np.bincount(period, series) for series in products])
    spread = np.sqrt((totals**2).sum(axis=1))
    return np.abs(totals.sum(axis=1)) / np.where(spread > 0, spread, np.inf)
