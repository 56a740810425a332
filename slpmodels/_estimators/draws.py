"""Rows of a panel that share a draw of the shock: all of a period's, or a group of entities'."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slpmodels._data.panel_index import PanelIndex
from slpmodels._typing import Array


def is_common(panel_index: PanelIndex, shock: Array) -> bool:
    """Return whether the (rows,) shock is the same for all entities in each period."""
    by_period = np.zeros(panel_index.period.max() + 1)
    by_period[panel_index.period] = shock
    # Single precision, as in a Stata file, must not hide that the values are the same.
    return bool(np.abs(by_period[panel_index.period] - shock).max() <= 1e-6 * shock.std())


def shock_clusters(panel_index: PanelIndex, shock: Array) -> Array | None:
    """Return a number for each row's draw, or None if every row has its own."""
    if panel_index.entity[-1] == panel_index.entity[0]:
        return None
    if is_common(panel_index, shock):
        return panel_index.period
    fullest = shock[panel_index.period == np.bincount(panel_index.period).argmax()]
    if len(np.unique(fullest)) == len(fullest):
        return None

    periods = panel_index.period.max() + 1
    tie = pd.factorize(pd.factorize(shock)[0] * periods + panel_index.period)[0]
    group = _linked_entities(panel_index.entity, tie)
    # Ties by chance, as of a rounded or a binary shock, link entities that differ at other dates.
    always_tied = len(pd.unique(group * periods + panel_index.period)) == tie.max() + 1
    return tie if always_tied and 2 * (tie.max() + 1) <= len(shock) else None


def _linked_entities(entity: Array, tie: Array) -> Array:
    """Return each row's group, where entities that share any of the (rows,) ties are in one."""
    entities = entity.max() + 1
    nodes = entities + tie.max() + 1
    links = sparse.coo_matrix((np.ones(len(tie)), (entity, entities + tie)), shape=(nodes, nodes))
    return connected_components(links, directed=False)[1].astype(np.int64)[entity]
