"""How the nodes fit together: their chains, and the sign and scale that makes shared columns cancel.

Any scale gives a valid node, so nothing here bears on validity; it decides which cuts can be found.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._detect.system import System
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints

_MAX_ENDS = 8  # a column in more nodes than this joins none of them
_MAX_SCALE = 1e100  # gains compound along a chain; start afresh before they overflow


@dataclass(frozen=True)
class Topology:
    rows: Ints  # the system's row for each node
    scale: Floats
    part: Ints  # the connected part that each node is in
    order: Ints  # chains in sequence, then the other nodes outwards from the root of their part
    chains: list[Ints]
    in_mesh: Bools


@dataclass(frozen=True)
class Joins:
    """Pairs of nodes that share a column, those most like consecutive periods first."""

    nodes: sparse.csr_array  # the nodes' rows, in their flows
    left: Ints
    right: Ints
    ratio: Floats  # scale of right over scale of left, for the shared column to cancel
    any_charged: Bools
    may_chain: Bools
    is_balance: Bools  # neither node is a shared capacity


def find_topology(system: System, joins: Joins, is_capacity: Bools, has_charge: Bools) -> Topology:
    rows, nodes = np.flatnonzero(system.is_node), joins.nodes
    in_chain, in_forest = _span(joins, len(rows))
    scale, part, outwards = _walk(joins, in_forest, len(rows))
    chains = _chains(joins, in_chain, len(rows))
    scale *= _orientation(nodes, scale, part, system.row_upper[rows], has_charge, ~is_capacity[rows])[part]

    chained = np.concatenate([np.zeros(0, np.int64), *chains])
    order = np.concatenate([chained, outwards[~np.isin(outwards, chained)]])
    is_meshed = np.zeros(len(rows), bool)
    is_meshed[part[joins.left[joins.is_balance & ~in_chain]]] = True
    # Where balances meet only at capacities, as in a transportation model, those are its supply nodes.
    is_bipartite = np.zeros(len(rows), bool)
    is_bipartite[part[joins.left[~is_capacity[rows][joins.left] | ~is_capacity[rows][joins.right]]]] = True
    is_bipartite[part[joins.left[joins.is_balance]]] = False
    return Topology(
        rows, scale, part, order, chains, (is_meshed[part] & ~is_capacity[rows]) | is_bipartite[part]
    )


def find_joins(system: System, is_capacity: Bools, has_charge: Bools, direction: Floats) -> Joins:
    """`has_charge` and `direction` (+1 where the flow grows with the column) are by column."""
    nodes, is_capacity = system.matrix[system.is_node], is_capacity[system.is_node]
    nodes.data *= (direction * system.is_flow)[nodes.indices]
    nodes.eliminate_zeros()
    by_column = nodes.tocsc()
    ends = np.diff(by_column.indptr)
    column = np.repeat(np.arange(len(ends)), ends)
    usable = ends[column] <= _MAX_ENDS
    gaps = range(1, min(_MAX_ENDS, ends.max(initial=2)) + 1)
    firsts = [np.flatnonzero((column[:-gap] == column[gap:]) & usable[gap:]) for gap in gaps]
    one, other = (
        np.concatenate(firsts),
        np.concatenate([at + gap for gap, at in zip(gaps, firsts, strict=True)]),
    )
    left, right = by_column.indices[one].astype(np.int64), by_column.indices[other].astype(np.int64)
    charged = has_charge[column[one]]

    # One join for each pair of nodes, through a column with no fixed charge where there is one.
    pair = left * nodes.shape[0] + right
    by_pair = np.lexsort((charged, pair))
    _, first, inverse = np.unique(pair[by_pair], return_index=True, return_inverse=True)
    any_charged = np.bincount(inverse, charged[by_pair], len(first)) > 0
    pick = by_pair[first]
    left, right, all_charged = left[pick], right[pick], charged[pick]
    ratio = -by_column.data[one[pick]] / by_column.data[other[pick]]

    is_balance = ~is_capacity[left] & ~is_capacity[right]
    degree = np.bincount(np.concatenate([left[is_balance], right[is_balance]]), minlength=nodes.shape[0])
    may_chain = is_balance & (~all_charged | ((degree[left] <= 2) & (degree[right] <= 2)))
    sizes = np.diff(nodes.indptr)
    one_sided = np.abs(np.bincount(entry_rows(nodes), np.sign(nodes.data), len(sizes))) == sizes
    lopsided = (one_sided[left] & (sizes[left] > 2)) | (one_sided[right] & (sizes[right] > 2))
    unlike = np.abs(sizes[left] - sizes[right])
    rank = np.lexsort((unlike, lopsided, any_charged, ~may_chain, ~is_balance))
    return Joins(
        nodes, left[rank], right[rank], ratio[rank], any_charged[rank], may_chain[rank], is_balance[rank]
    )


def _span(joins: Joins, size: int) -> tuple[Bools, Bools]:
    """Greedily, the joins that make up chains; then those that complete a spanning forest."""
    leader, degree = list(range(size)), [0] * size
    pairs = list(zip(joins.left.tolist(), joins.right.tolist(), strict=True))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    def unite(left: int, right: int) -> bool:
        left, right = find(left), find(right)
        leader[right] = left
        return left != right

    in_chain = np.zeros(len(pairs), bool)
    for join in np.flatnonzero(joins.may_chain).tolist():
        left, right = pairs[join]
        if degree[left] < 2 and degree[right] < 2 and unite(left, right):
            in_chain[join] = True
            degree[left] += 1
            degree[right] += 1
    in_forest = in_chain.copy()
    for join in np.flatnonzero(~in_chain).tolist():
        in_forest[join] = unite(*pairs[join])
    return in_chain, in_forest


def _neighbours(joins: Joins, chosen: Bools, size: int) -> list[list[tuple[int, float]]]:
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(size)]
    for left, right, ratio in zip(
        joins.left[chosen].tolist(), joins.right[chosen].tolist(), joins.ratio[chosen].tolist(), strict=True
    ):
        neighbours[left].append((right, ratio))
        neighbours[right].append((left, 1 / ratio))
    return neighbours


def _walk(joins: Joins, in_forest: Bools, size: int) -> tuple[Floats, Ints, Ints]:
    """Each node's scale and part, and the order in which they were reached."""
    neighbours = _neighbours(joins, in_forest, size)
    scale, part, order = [1.0] * size, [-1] * size, []
    for root in range(size):
        if part[root] >= 0:
            continue
        part[root], reached = root, [root]
        for node in reached:
            for other, ratio in neighbours[node]:
                if part[other] < 0:
                    wanted = scale[node] * ratio
                    scale[other] = wanted if 1 / _MAX_SCALE < abs(wanted) < _MAX_SCALE else np.sign(wanted)
                    part[other] = root
                    reached.append(other)
        order += reached
    return np.array(scale), np.array(part, np.int64), np.array(order, np.int64)


def _chains(joins: Joins, in_chain: Bools, size: int) -> list[Ints]:
    neighbours = _neighbours(joins, in_chain, size)
    chains, far_ends = [], set()
    for start in range(size):
        if len(neighbours[start]) == 1 and start not in far_ends:
            chain = [start, neighbours[start][0][0]]
            while len(onward := neighbours[chain[-1]]) == 2:
                chain.append(onward[onward[0][0] == chain[-2]][0])
            far_ends.add(chain[-1])
            chains.append(np.array(chain))
    return chains


def _orientation(
    nodes: sparse.csr_array,
    scale: Floats,
    part: Ints,
    right_side: Floats,
    has_charge: Bools,
    is_balance: Bools,
) -> Floats:
    """The sign for each part under which fixed-charge arcs enter, or else most nodes have a demand.

    It settles which inequalities are called covers and which packs, however the rows were written.
    """
    owner = entry_rows(nodes)
    entering = np.sign(nodes.data * scale[owner]) * (has_charge[nodes.indices] & is_balance[owner])
    votes = np.bincount(part[owner], entering, len(part))
    demands = np.bincount(part, np.sign(right_side * scale), len(part))
    return np.where(np.where(votes != 0, votes, demands) < 0, -1.0, 1.0)
