"""Paths for multi-level production. A component's chain has no demand of its own, so it gives weak cuts.

Its echelon does better: each of its nodes merged with the nodes of all that is made from it, in the
proportions of the bill of material. The production arcs in between cancel, and final demand appears.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._paths.layout import Paths
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._types import Floats, Ints
from flowcuts.network import Network

_MAX_LEVELS = 12
_MAX_MEMBERS = 30  # nodes in a stage, on average


def echelons(network: Network, chains: list[Ints]) -> Paths | None:
    """A path along each chain that feeds another, or None if there is no such chain."""
    nodes, sizes = np.concatenate(chains), np.array([len(chain) for chain in chains])
    chain_of = np.repeat(np.arange(len(chains)), sizes)
    ends = network.incidence[nodes]
    sign = _orient(ends, network.demand[nodes], chain_of, sizes)[chain_of]
    feeds = _feeds(sparse.diags_array(sign) @ ends, chain_of)
    members = reach = sparse.eye_array(len(nodes), format="csr")
    for _ in range(_MAX_LEVELS):
        reach = reach @ feeds
        if not reach.nnz or members.nnz + reach.nnz > _MAX_MEMBERS * len(nodes):
            break
        members = members + reach
    is_feeder = np.bincount(chain_of, np.diff(feeds.indptr)) > 0
    if reach.nnz or not is_feeder.any():  # chains that feed each other have no levels
        return None
    stages = members[is_feeder[chain_of]]
    multipliers = stages.data * sign[stages.indices]
    return Paths(
        nodes[stages.indices], multipliers, stages.indptr.astype(np.int64), starts_of(sizes[is_feeder])
    )


def _orient(ends: sparse.csr_array, demand: Floats, chain_of: Ints, sizes: Ints) -> Floats:
    """The sign for each chain under which production enters it; 0 if it leads to no demand."""
    has_demand = np.bincount(chain_of, demand != 0) > np.maximum(sizes / 4, 1)
    sign = np.sign(np.bincount(chain_of, demand)) * has_demand
    chain, arc, way = chain_of[entry_rows(ends)], ends.indices, np.sign(ends.data)
    for _ in range(_MAX_LEVELS):
        # What enters a chain leaves all other chains that it touches.
        is_made = np.bincount(arc, sign[chain] * way > 0, ends.shape[1]) > 0
        votes = np.sign(np.bincount(chain, -way * is_made[arc], len(sizes)))
        if not votes[sign == 0].any():
            break
        sign = np.where(sign == 0, votes, sign)
    return sign


def _feeds(ends: sparse.csr_array, chain_of: Ints) -> sparse.csr_array:
    """How much of each node's flow a unit at a node of another chain takes."""
    node, arc, weight = entry_rows(ends), ends.indices, ends.data
    product = np.full(ends.shape[1], -1)  # an entry at which the arc enters
    product[arc[weight > 0]] = np.flatnonzero(weight > 0)
    used = np.flatnonzero((weight < 0) & (product[arc] >= 0))
    used = used[chain_of[node[used]] != chain_of[node[product[arc[used]]]]]
    used = used[np.unique(node[used] * len(chain_of) + node[product[arc[used]]], return_index=True)[1]]
    # Presolve turns a first period with no demand into an arc to the second, which has its own feeder.
    is_end = (np.diff(chain_of, prepend=-1) != 0) | (np.diff(chain_of, append=-1) != 0)
    pair = chain_of[node[used]] * len(chain_of) + node[product[arc[used]]]
    used = used[~(is_end[node[used]] & np.isin(pair, pair[~is_end[node[used]]]))]
    made = product[arc[used]]
    return sparse.csr_array((-weight[used] / weight[made], (node[used], node[made])), (len(chain_of),) * 2)
