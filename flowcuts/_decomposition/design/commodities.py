"""Each commodity's graph: balances in which every flow leaves one node and enters another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._decomposition.incidence import incidence_of
from flowcuts._groups import greatest
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_MISMATCH = 1e-9  # a larger difference between a flow's two coefficients is a gain or a loss
_DUST = 1e-9  # of a commodity's largest amount


class NoDesignError(Exception):
    """It says why the model is no multi-commodity design."""


class Commodities(NamedTuple):
    """The nodes are the balances, and then one for each commodity that stands for all outside them."""

    rows: Ints
    columns: Ints
    tail: Ints
    head: Ints
    flow_per_column: Floats
    of_node: Ints  # its commodity
    demand: Floats  # of each node; a source's is negative

    @property
    def of_arc(self) -> Ints:
        return self.of_node[self.head]

    @property
    def totals(self) -> Floats:
        return np.bincount(self.of_node, np.maximum(self.demand, 0)).astype(float)


def find_commodities(model: LinearModel, is_flow: Bools) -> Commodities:
    rows = _balances(model, is_flow)
    found = incidence_of(model.matrix[rows])
    if found.mismatch > _MISMATCH:
        raise NoDesignError("some flows gain or lose on the way")
    count = int(found.parts.max()) + 1
    demand = model.row_lower[rows] * found.scales
    demand = np.concatenate([demand, -np.bincount(found.parts, demand)])
    of_node = np.concatenate([found.parts, np.arange(count)])
    demand[np.abs(demand) <= _DUST * greatest(of_node, np.abs(demand), count, 0.0)[of_node]] = 0.0
    # A commodity may as well flow backwards. Routes are found best from few sources to many sinks.
    way = np.where(np.bincount(of_node, np.sign(demand)) < 0, -1.0, 1.0)[of_node]
    near = found.ends[:, 0]
    far = np.where(found.is_loose, len(rows) + found.parts[near], found.ends[:, 1])
    enters = found.entries[:, 0] * way[near] > 0
    tail = np.where(enters, far, near)
    head = np.where(enters, near, far)
    return Commodities(rows, found.columns, tail, head, np.abs(found.entries[:, 0]), of_node, demand * way)


def _balances(model: LinearModel, is_flow: Bools) -> Ints:
    """The equations in flows alone. One whose flows are all in two others is a side row."""
    sizes = np.diff(model.matrix.indptr)
    owner = entry_rows(model.matrix)
    columns = model.matrix.indices
    is_balance = (model.row_lower == model.row_upper) & (sizes > 0)
    is_balance &= np.bincount(owner, is_flow[columns], model.num_rows) == sizes
    is_crowded = np.bincount(columns, is_balance[owner], model.num_columns) > 2
    is_side = is_balance & (np.bincount(owner, is_crowded[columns], model.num_rows) == sizes)
    is_balance &= ~is_side
    if not is_balance.any() or np.bincount(columns, is_balance[owner]).max() > 2:
        raise NoDesignError("its equations are not the balances of a network")
    return np.flatnonzero(is_balance)
