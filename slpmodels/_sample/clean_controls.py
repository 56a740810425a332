"""LP-DiD: entities that switch a policy on, against those that stay clear of it."""

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._sample.rows import Rows
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

NEVER = -1


def require_design(rows: Rows, entity_effects: bool) -> None:
    """Refuse a model that is not a difference in differences."""
    if not rows.is_panel:
        raise ValueError("clean_controls compares entities, so it needs a panel. Pass entity=.")
    if entity_effects or not rows.absorbs_periods():
        raise ValueError(
            "clean_controls needs time_effects=True and entity_effects=False. The comparison is "
            "within each period, and the outcome's change, diff(y) with cumulative=True, already "
            "takes out each entity's level, so do not absorb the entities either."
        )


def clean_until(policy: Column, clean_controls: bool | int, index: PanelIndex) -> Array:
    """Return the last horizon at which each cell is a switcher or a comparison, or `NEVER`."""
    d = policy.floats()
    _refuse_other_values(d, policy.label, index)
    cells = np.arange(len(d))
    follows = np.r_[False, index.entity[1:] == index.entity[:-1]]
    was_off = follows & (np.roll(d, 1) == 0) & ~np.isnan(d)
    if clean_controls is True:
        _refuse_reversals(d, policy.label, index)
        last_off = np.maximum.reduceat(np.where(d == 0, cells, -1), index.bounds()[:-1])
        return np.where(was_off, np.where(d == 1, len(d), last_off[index.entity] - cells), NEVER)

    # A spell is a run of known, equal values within an entity.
    starts = np.flatnonzero(~follows | (d != np.roll(d, 1)))
    spell = starts.searchsorted(cells, side="right") - 1
    periods_before = cells - starts[spell]
    periods_after = np.r_[starts[1:], len(d)][spell] - 1 - cells
    is_settled = np.roll(periods_before, 1) >= clean_controls
    return np.where(was_off & is_settled, periods_after, NEVER)


def _refuse_other_values(d: Array, label: str, index: PanelIndex) -> None:
    others = np.flatnonzero(~np.isnan(d) & (d != 0) & (d != 1))
    if len(others):
        raise DataError(
            f"With clean_controls the shock is the policy's level, 0 or 1, but {label} is "
            f"{d[others[0]]:g} at {index.describe(others[0])}. Give the level and not its change, "
            "and write any other coding as a comparison, such as I(policy > 0)."
        )


def _refuse_reversals(d: Array, label: str, index: PanelIndex) -> None:
    known = np.flatnonzero(~np.isnan(d))
    reversals = known[1:][(np.diff(d[known]) < 0) & (np.diff(index.entity[known]) == 0)]
    if len(reversals):
        raise DataError(
            f"{label} switches off at {index.describe(reversals[0])}, but clean_controls=True is "
            "for a policy that stays on. Pass an integer, such as clean_controls=5: the periods "
            "after which a change is taken to have had its whole effect."
        )


def in_mixed_periods(present: Array, switches: Array, period: Array) -> Array:
    """Keep the `present` rows of the periods that have both a switcher and a comparison."""
    switchers = np.bincount(period, present & switches)
    comparisons = np.bincount(period, present & ~switches)
    return present & ((switchers > 0) & (comparisons > 0))[period]
