"""Groups of switched arcs that a commodity passes once at most. Each group has one link for each commodity.

Arcs of one gate form a group if they share their head, or their only tail, or are the two ways of an edge.
Where there are no recipes, a commodity is a mixture of paths. Then groups that no path meets twice merge,
if their gates are the same or of one chain, and the link takes the last gate that the commodity meets.
"""

from __future__ import annotations

import numpy as np

from flowcuts._decomposition.commodities.gates import Gates
from flowcuts._decomposition.commodities.graphs import depths
from flowcuts._decomposition.commodities.network import Network
from flowcuts._decomposition.commodities.sides import UnsuitedError
from flowcuts._feasibility import TOLERANCE
from flowcuts._jit import record
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Ints, Records

NEGLIGIBLE = 10 * TOLERANCE  # in a row's own units; a solver may let so much pass a closed switch

MEMBER = record(
    group=np.int64,  # -1 for an arc with no gate
    gate=np.int64,
    position=np.int64,  # of the gate in its chain
    component=np.int64,  # whose need limits the group's flow
    measure=np.float64,  # what a unit on the arc adds to that flow
    capacity=np.float64,  # another limit of that flow, for each unit of the gate
    least=np.float64,  # a smaller need gets no link
)


def group_arcs(network: Network, gates: Gates) -> Records:
    """A `MEMBER` for each arc."""
    gate = network.closing["gate"]
    arcs = np.flatnonzero(gate >= 0)
    if not len(arcs):
        raise UnsuitedError("no flow between its balances has a switch")
    gate = gate[arcs]
    closing = network.closing[arcs]
    group, node, is_by_tail = _by_shared_end(network, arcs, gate)
    first_ratio = np.append(network.tails.data, 1.0)[network.tails.indptr[arcs]]
    measure = np.where(is_by_tail, first_ratio, 1.0)
    most = measure * np.minimum(network.upper[arcs], closing["limit"] * network.unit[arcs])
    capacity = np.bincount(group, most)[group]

    has_cycle = np.bincount(group, network.is_cyclic[arcs])[group] > 0
    has_recipe = np.bincount(network.part[network.head], np.diff(network.tails.indptr) > 1) > 0
    part = network.part[network.head[arcs]]
    level = _levels(network, arcs)[network.component[node]] + is_by_tail
    merged = _numbered(np.where(has_cycle | has_recipe[part], group, -1), gates.chain[gate], part, level)
    is_merged = np.bincount(merged)[merged] > np.bincount(group)[group]

    members = np.zeros(network.num_arcs, MEMBER)
    members["group"] = -1
    members["group"][arcs] = merged
    members["gate"][arcs] = gate
    members["position"][arcs] = gates.position[gate]
    members["component"][arcs] = network.component[node]
    members["measure"][arcs] = measure
    members["capacity"][arcs] = np.where(is_merged, np.inf, capacity)
    members["least"][arcs] = NEGLIGIBLE * measure * network.unit[arcs] / np.minimum(closing["weight"], 1)
    return members


def _by_shared_end(network: Network, arcs: Ints, gate: Ints) -> tuple[Ints, Ints, Bools]:
    """Each arc's group, the largest that it can join; the node that they share; and whether it is a tail."""
    head = network.head[arcs]
    tail = np.append(network.tails.indices, -1)[network.tails.indptr[arcs]]
    keys = np.array(
        [
            _numbered(gate, head),
            _numbered(gate, tail),
            _numbered(gate, np.minimum(head, tail), np.maximum(head, tail)),
        ]
    )
    may_join = [np.ones(len(arcs)), np.diff(network.tails.indptr)[arcs] == 1, network.is_cyclic[arcs]]
    sizes = [np.bincount(key, may)[key] * may for key, may in zip(keys, may_join, strict=True)]
    way = np.argmax(sizes, axis=0)
    return _numbered(way, keys[way, np.arange(len(arcs))]), np.where(way == 1, tail, head), way == 1


def _levels(network: Network, switched: Ints) -> Ints:
    """The most switched arcs on a path into each component. So no path meets two groups of one level."""
    arc = entry_rows(network.tails)
    is_outer = ~network.is_cyclic[arc]
    sources = np.flatnonzero(np.diff(network.tails.indptr) == 0)
    arc = np.concatenate([arc[is_outer], sources])
    outside = network.num_components
    tails = np.concatenate(
        [network.component[network.tails.indices[is_outer]], np.full(len(sources), outside)]
    )
    return depths(tails, network.component[network.head[arc]], np.isin(arc, switched), outside + 1)


def _numbered(*keys: Ints) -> Ints:
    """Numbers from 0, which are equal where all the keys are."""
    order = np.lexsort(keys)
    is_new = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    numbers = np.zeros(len(order), np.int64)
    numbers[order[1:]] = np.cumsum(is_new)
    return numbers
