"""Stores behind a bus.

Frameworks write `make + draw - charge = demand` for the bus, and a second row for the store. The stores'
rows are then a chain with no demand and no switch, and a bus hangs on each. Adding the bus to the store, in
the proportion that cancels `draw`, gives the balance that one would write by hand. What is lost in charging
remains as an arc out of it. The bus stays a node too, outside the chain.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._sparse import connected_parts, entry_rows
from flowcuts._structure.network.system import System
from flowcuts._structure.network.topology import Joins
from flowcuts._types import Bools, Floats, Ints

_MAX_DEPTH = 4  # buses in a row, with converters between them
_FEWEST = 3  # buses in a part of the network; any chain has two ends


def fold_buses(system: System, joins: Joins, has_charge: Bools, direction: Floats) -> Ints:
    """Add each bus to the row that it hangs on, where only a chain then remains. Returns the buses' rows."""
    rows = np.flatnonzero(system.is_node)
    levels = _peel(joins, len(rows))
    for buses, stores in levels:
        _fold(system, rows[buses], rows[stores], has_charge, direction)
    return rows[np.concatenate([np.zeros(0, np.int64), *(buses for buses, _ in levels)])]


def _peel(joins: Joins, size: int) -> list[tuple[Ints, Ints]]:
    """Leaves and the nodes that they hang on, outermost first.

    Switched arcs do not count: a converter between two buses leaves each of them hanging on its own store.
    """
    is_plain = joins.is_balance & ~joins.any_charged
    left, right = joins.left[is_plain], joins.right[is_plain]
    degree = np.bincount(np.append(left, right))
    if np.count_nonzero(degree == 1) < _FEWEST or degree.max() <= 2:
        return []
    part, levels = connected_parts(left, right, size), list[tuple[Ints, Ints]]()
    while True:
        degree = np.bincount(np.append(left, right), minlength=size)
        leaf, other = np.where(degree[left] == 1, (left, right), (right, left))
        is_branched = np.bincount(part, degree > 2, size) > 0
        hangs = (degree[leaf] == 1) & is_branched[part[leaf]]
        if not hangs.any() or len(levels) == _MAX_DEPTH:
            break
        levels.append((leaf[hangs], other[hangs]))
        left, right = left[~hangs], right[~hangs]
    # A tree of pipes may come down to a chain too, but hardly with a leaf on most of its nodes.
    length, peeled = np.bincount(part, degree > 0, size), np.bincount(part, degree == 0, size)
    is_chain = ~is_branched & (length >= _FEWEST) & (peeled >= np.maximum(_FEWEST, length / 2))
    return [(buses[is_chain[part[buses]]], on[is_chain[part[buses]]]) for buses, on in levels]


def _fold(system: System, buses: Ints, stores: Ints, has_charge: Bools, direction: Floats) -> None:
    at_bus, at_store = system.matrix[buses], system.matrix[stores]
    if not at_bus.nnz:
        return
    bus, columns = entry_rows(at_bus), at_bus.indices
    growth, in_store = at_bus.data * direction[columns], at_store[bus, columns]
    # The bus's sign is that under which switched arcs enter it. The most efficient arc that enters cancels.
    votes = np.bincount(bus, np.sign(growth) * has_charge[columns], len(buses))
    sign = np.where(np.where(votes != 0, votes, system.row_upper[buses]) < 0, -1, 1)
    shared = np.flatnonzero((in_store != 0) & system.is_flow[columns])
    ratio = in_store[shared] / at_bus.data[shared]
    order = np.lexsort((np.abs(ratio), sign[bus[shared]] * growth[shared] < 0, bus[shared]))
    folded, best = np.unique(bus[shared][order], return_index=True)  # an earlier fold may leave none shared
    buses, stores = buses[folded], stores[folded]

    taken = sparse.csr_array((ratio[order[best]], (stores, buses)), (len(system.error),) * 2)
    right = np.where(system.is_node, system.row_upper, 0)
    size = np.abs(right) + abs(taken) @ np.abs(right)
    system.subtract(taken)
    system.error += 2 * EPSILON * np.diff(taken.indptr) * size
    system.row_lower[stores] = system.row_upper[stores] = (right - taken @ right)[stores]
    system.combined_with[stores] = buses
