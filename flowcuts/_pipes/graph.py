"""The network as a directed graph in which flow comes from one root and from nowhere else.

Nodes are signed so that consumers have a demand, and scaled so that no edge gains. Then what a set of nodes
consumes must enter it over an edge. Whatever could make flow is an edge from the root: a plant, a slack, a
node's own supply, and an arc on a cycle that gains.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowcuts._jit import EPSILON, record
from flowcuts._pipes.scaling import CANCELS, scale_edges
from flowcuts._sparse import connected_parts, starts_of
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Bools, Floats, Ints, Records
from flowcuts.network import Network

_JUNCTIONS = 8  # that switched arcs must join for flow to have routes
_UP = 1 + 16 * EPSILON

_END = record(arc=np.int64, node=np.int64, weight=float, capacity=float, is_binary=bool)
# `arc` and `switch` are rows of the term table, or -1 for its constant 1: a supply, or an edge always open.
# A unit of the arc's flow brings `weight` to the head, and takes `taken` from the tail.
EDGE = record(tail=np.int64, head=np.int64, arc=np.int64, switch=np.int64, weight=float, taken=float)
# It takes `demand` times its level, `offset + slope * table[arc]`, which lies between 0 and 1.
# The nodes' errors may make up `doubt` of that demand.
CONSUMER = record(
    node=np.int64, arc=np.int64, offset=float, slope=float, demand=float, doubt=float, is_whole=bool
)


@dataclass(frozen=True, eq=False)
class Graph:
    network: Network
    edges: Records  # sorted by head
    consumers: Records
    part: Ints  # the connected part of each node, such as a time step or a commodity
    scale: Floats  # with its sign, what each of the network's nodes is multiplied by

    @property
    def root(self) -> int:
        return self.network.num_nodes

    @cached_property
    def entering(self) -> Ints:
        """Where each node's edges start."""
        return starts_of(np.bincount(self.edges["head"], minlength=self.root + 1))

    @cached_property
    def leaving(self) -> tuple[Ints, Ints]:
        """The edges by their tails: where each node's start, and their numbers."""
        tails = self.edges["tail"]
        return starts_of(np.bincount(tails, minlength=self.root + 1)), np.argsort(tails, kind="stable")

    @cached_property
    def opposite(self) -> Ints:
        """For each edge, one in the other direction, or -1."""
        tail, head = self.edges["tail"], self.edges["head"]
        keys, first = np.unique(tail * (self.root + 1) + head, return_index=True)
        wanted = head * (self.root + 1) + tail
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[at] == wanted, first[at], -1)

    @cached_property
    def street(self) -> Ints:
        """For each edge, the first that has the same switch and the same ends, in either direction."""
        low, high = np.sort([self.edges["tail"], self.edges["head"]], axis=0)
        pair = np.unique(low * (self.root + 1) + high, return_inverse=True)[1]
        _, first, kind = np.unique(pair * len(self.binary) + self.edges["switch"], True, True)
        return first[kind]

    @cached_property
    def binary(self) -> Ints:
        """For each row of the term table and its last 1, the binary column that it is or negates, or -1."""
        return _binaries(self.network)

    @cached_property
    def demand_by_part(self) -> Floats:
        return sums(self.part[self.consumers["node"]], self.consumers["demand"], self.part.max() + 1)

    @property
    def in_main_part(self) -> Bools:
        """The nodes of the part with the most demand."""
        return self.part == self.demand_by_part.argmax()

    def levels(self, table: Floats) -> Floats:
        return self.consumers["offset"] + self.consumers["slope"] * table[self.consumers["arc"]]


def has_routes(network: Network) -> bool:
    """Whether switched arcs lead on from one another over many nodes, as pipes do."""
    if not network.details.in_mesh.any():
        return False
    starts, node, weight = network.details.by_arc
    arc, size = np.repeat(np.arange(network.num_arcs), np.diff(starts)), network.num_nodes
    is_end = network.details.is_balance[node] & (network.details.has_charge & (network.switch >= 0))[arc]
    is_end &= np.bincount(arc, is_end)[arc] == 2
    node, weight = node[is_end], weight[is_end]
    is_passed = (np.bincount(node, weight > 0, size) > 0) & (np.bincount(node, weight < 0, size) > 0)
    return bool(np.bincount(connected_parts(node[::2], node[1::2], size), is_passed).max() >= _JUNCTIONS)


def graph_of(network: Network) -> Graph | None:
    """None if there is no consumer, or no edge that could lead to one."""
    if not network.num_arcs:
        return None
    ends, sign, part = _oriented(network)
    details, size, demand = network.details, network.num_nodes, sign * network.demand
    is_slack = _is_slack(network, ends, demand)
    slacks = ends[is_slack]
    demand = demand - np.bincount(slacks["node"], slacks["weight"] * slacks["capacity"], size)
    error = details.error + 4 * EPSILON * np.abs(network.demand)
    is_noise = (demand < 0) & (-demand <= error + CANCELS * np.abs(network.demand))
    error, demand = error - demand * is_noise, demand * ~is_noise

    edges = _edges(network, ends[~is_slack], np.maximum(-demand, 0))
    scale, made = scale_edges(network, edges)
    has_head = np.bincount(ends["arc"], ends["weight"] > 0)[ends["arc"]] > 0
    consumers = _consumers(demand, ends[is_slack | (~has_head & (ends["capacity"] < np.inf))])
    at = consumers["node"]
    consumers["demand"] *= scale[at] / _UP
    consumers["doubt"] = np.bincount(part, error * scale + made)[part[at]] / consumers["demand"]
    consumers = consumers[consumers["doubt"] < 0.5]
    return Graph(network, edges, consumers, part, sign * scale) if len(consumers) and len(edges) else None


def _oriented(network: Network) -> tuple[Records, Floats, Ints]:
    """The ends of the arcs, the nodes' signs that give most consumers, and their parts.

    A capacity that arcs share on their way between two nodes is left out.
    """
    starts, node, weight = network.details.by_arc
    ends = np.zeros(len(node), _END)
    ends["arc"] = arc = np.repeat(np.arange(network.num_arcs), np.diff(starts))
    ends["node"], ends["weight"] = node, weight
    ends["capacity"], ends["is_binary"] = (
        network.capacity[arc],
        (_binaries(network)[arc] >= 0) & (network.capacity[arc] == 1),
    )
    is_balance, size = network.details.is_balance, network.num_nodes
    is_inner = np.bincount(arc, is_balance[node])[arc] >= 2
    is_kept = is_balance | (np.bincount(node, is_inner, size) == 0)
    ends, demand = ends[is_kept[node] & (ends["capacity"] > 0)], network.demand * is_kept
    node, arc = ends["node"], ends["arc"]
    part = connected_parts(node, node[np.searchsorted(arc, arc)], size)
    loads = np.sign(demand) - np.bincount(node, np.sign(ends["weight"]) * ends["is_binary"], size)
    sign = np.where(np.bincount(part, loads) < 0, -1.0, 1.0)[part]
    ends["weight"] *= sign[node]
    return ends, sign * is_kept, part


def _is_slack(network: Network, ends: Records, demand: Floats) -> Bools:
    """Supply that can at most make up for its node's demand is no source: it makes that demand optional."""
    node, arc = ends["node"], ends["arc"]
    is_supply = (np.bincount(arc)[arc] == 1) & (ends["weight"] > 0)
    is_supply &= ends["is_binary"] | (network.details.switches[arc, 0] < 0)
    most = np.bincount(node, np.where(is_supply, ends["weight"] * ends["capacity"], 0), len(demand))
    return is_supply & (most <= demand * (1 + CANCELS) + 4 * network.details.error)[node]


def _consumers(demand: Floats, optional: Records) -> Records:
    """The nodes with a demand, then the arcs that only take flow and the slacks, by what they leave."""
    nodes, is_slack = np.flatnonzero(demand > 0), optional["weight"] > 0
    forced, others = np.zeros(len(nodes), CONSUMER), np.zeros(len(optional), CONSUMER)
    forced["node"], forced["demand"] = nodes, demand[nodes]
    forced["arc"], forced["offset"], forced["is_whole"] = -1, 1, True
    others["node"], others["demand"] = optional["node"], np.abs(optional["weight"]) * optional["capacity"]
    others["arc"], others["offset"], others["is_whole"] = optional["arc"], is_slack, optional["is_binary"]
    others["slope"] = np.where(is_slack, -1, 1) / optional["capacity"]
    return np.concatenate([forced, others]).view(CONSUMER)


def _binaries(network: Network) -> Ints:
    details, terms = network.details, network.details.terms
    is_binary = network.model.integer & (details.lower == 0) & (details.upper == 1)
    rows = np.flatnonzero(np.diff(terms.indptr) == 1)
    column, value = terms.indices[terms.indptr[rows]], terms.data[terms.indptr[rows]]
    is_literal = is_binary[column] & (np.abs(value) == 1) & (details.offsets[rows] == (value < 0))
    binary = np.full(terms.shape[0] + 1, -1)
    binary[rows[is_literal]] = column[is_literal]
    return binary


def _edges(network: Network, ends: Records, supply: Floats) -> Records:
    """One to each head of an arc from its heaviest tail, which its heads share, and one for each supply."""
    arc, node, weight = ends["arc"], ends["node"], ends["weight"]
    tail, taken = np.full(network.num_arcs, network.num_nodes), np.zeros(network.num_arcs)
    tails = np.flatnonzero(weight < 0)
    tails = tails[np.argsort(-weight[tails], kind="stable")]
    tail[arc[tails]], taken[arc[tails]] = node[tails], -weight[tails]
    heads, supplied = np.flatnonzero(weight > 0), np.flatnonzero(supply)
    edges, own = np.zeros(len(heads) + len(supplied), EDGE), slice(len(heads))
    edges["tail"], edges["arc"], edges["switch"] = network.num_nodes, -1, -1
    edges["head"], edges["weight"] = (
        np.append(node[heads], supplied),
        np.append(weight[heads], supply[supplied]),
    )
    arc = arc[heads]
    edges["tail"][own], edges["arc"][own], edges["switch"][own] = (
        tail[arc],
        arc,
        network.details.switches[arc, 0],
    )
    edges["taken"][own] = taken[arc] / np.bincount(arc)[arc]
    return edges[np.argsort(edges["head"], kind="stable")]
