"""How the nodes fit together: their chains, and the sign and scale that makes shared columns cancel.

Any scale gives a valid node, so nothing here bears on validity; it decides which cuts can be found.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from flowcuts._jit import kernel, step
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._structure.network.system import System
from flowcuts._types import Bools, Floats, Ints, Matrix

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
    in_chain, in_forest = np.zeros((2, len(joins.left)), bool)
    _span(joins.left, joins.right, joins.may_chain, np.arange(len(rows)), 0 * rows, in_chain, in_forest)
    scale, part, outwards = _walk(joins, in_forest, np.arange(len(rows)), len(rows))
    degree = np.bincount(np.append(joins.left[in_chain], joins.right[in_chain]), minlength=len(rows))
    _, first, chained = _walk(joins, in_chain, np.flatnonzero(degree == 1), len(rows))
    cuts = np.append(np.flatnonzero(first[chained] == chained), len(chained)).tolist()
    chains = [chained[start:stop] for start, stop in pairwise(cuts)]
    scale *= _orientation(nodes, scale, part, system.row_upper[rows], has_charge, ~is_capacity[rows])[part]

    order = np.concatenate([chained, outwards[degree[outwards] == 0]])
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


@kernel
def _span(
    left: Ints, right: Ints, may_chain: Bools, leader: Ints, degree: Ints, in_chain: Bools, in_forest: Bools
) -> None:
    """Greedily, the joins that make up chains; then those that complete a spanning forest."""
    for join in range(len(left)):
        one, other = left[join], right[join]
        if may_chain[join] and degree[one] < 2 and degree[other] < 2 and _unite(leader, one, other):
            in_chain[join] = True
            degree[one] += 1
            degree[other] += 1
    for join in range(len(left)):
        in_forest[join] = in_chain[join] or _unite(leader, left[join], right[join])


@step
def _unite(leader: Ints, one: int, other: int) -> bool:
    """Put two nodes in one tree, and say whether they were in two."""
    while leader[one] != one:
        leader[one] = one = leader[leader[one]]
    while leader[other] != other:
        leader[other] = other = leader[leader[other]]
    leader[other] = one
    return one != other


def _walk(joins: Joins, chosen: Bools, roots: Ints, size: int) -> tuple[Floats, Ints, Ints]:
    """Breadth first over the chosen joins: each node's scale and root, and the order in which they came."""
    pairs = np.column_stack([joins.left[chosen], joins.right[chosen]])
    ratios = np.column_stack([joins.ratio[chosen], 1 / joins.ratio[chosen]])
    by_node = np.argsort(pairs.ravel(), kind="stable")
    starts = starts_of(np.bincount(pairs.ravel(), minlength=size))
    neighbours = starts, pairs[:, ::-1].ravel()[by_node], ratios.ravel()[by_node]
    scale, part, order = np.ones(size), np.full(size, -1), np.empty(size, np.int64)
    return scale, part, order[: _reach(neighbours, roots, scale, part, order)]


@kernel
def _reach(neighbours: Matrix, roots: Ints, scale: Floats, part: Ints, order: Ints) -> int:
    starts, others, ratios = neighbours
    at, size = 0, 0
    for root in roots:
        if part[root] < 0:
            part[root], order[size], size = root, root, size + 1
        while at < size:
            for entry in range(starts[order[at]], starts[order[at] + 1]):
                other, wanted = others[entry], scale[order[at]] * ratios[entry]
                if part[other] < 0:
                    scale[other] = wanted if 1 / _MAX_SCALE < abs(wanted) < _MAX_SCALE else np.sign(wanted)
                    part[other], order[size], size = root, other, size + 1
            at += 1
    return size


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
