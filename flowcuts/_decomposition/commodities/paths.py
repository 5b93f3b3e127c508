"""The cheapest way to serve one commodity: a shortest path, or a tree of them where there are recipes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._decomposition.commodities.network import Network
from flowcuts._jit import inlined_step, record, step
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats, Ints, Record, Records

_ARC = record(
    cost=np.float64,  # at the prices of the side rows
    ratio=np.float64,
    tail=np.uint32,  # the first; a source has the last node, whose value is 0
    head=np.uint32,
    more=np.uint32,  # its other tails are `tails[more:end]`
    end=np.uint32,
    cycle=np.int32,  # the component if the arc is on a cycle, or else -1
)
_TAIL = record(node=np.uint32, ratio=np.float64)
_NODE = record(
    value=np.float64,  # the least cost of a unit there
    chosen=np.int64,  # the pair that brings it
    flow=np.float64,
    waiting=np.int64,  # chosen arcs out of it whose flow is not known yet
)


class Graph(NamedTuple):
    """The network as kernels read it, with their scratch arrays."""

    arcs: Records
    tails: Records
    nodes: Records
    queue: Ints

    @classmethod
    def of(cls, network: Network) -> Graph:
        starts = network.tails.indptr
        outside = len(network.demand)
        tails = np.zeros(network.tails.nnz, _TAIL)
        tails["node"] = network.tails.indices
        tails["ratio"] = network.tails.data
        arcs = np.zeros(network.num_arcs, _ARC)
        arcs["head"] = network.head
        arcs["tail"] = outside
        has_tail = np.unique(entry_rows(network.tails))
        arcs["tail"][has_tail] = tails["node"][starts[has_tail]]
        arcs["ratio"][has_tail] = tails["ratio"][starts[has_tail]]
        arcs["more"] = np.minimum(starts[:-1] + 1, starts[1:])
        arcs["end"] = starts[1:]
        arcs["cycle"] = np.where(network.is_cyclic, network.component[network.head], -1)
        nodes = np.zeros(outside + 1, _NODE)
        nodes["value"][:outside] = np.inf
        return cls(arcs, tails, nodes, np.zeros(outside + 1, np.int64))


@inlined_step
def cost_through(pair: Record, graph: Graph, tolls: Floats) -> float:
    """Of a unit at the arc's head that comes by this arc."""
    arc = graph.arcs[pair.arc]
    cost = arc.cost + pair.weight * tolls[pair.link] + arc.ratio * graph.nodes[arc.tail].value
    for at in range(arc.more, arc.end):
        cost += graph.tails[at].ratio * graph.nodes[graph.tails[at].node].value
    return cost


@step
def _end_of_cycle(pairs: Records, first: int, end: int, graph: Graph) -> int:
    """Where the pairs end that are on the same cycles as the first."""
    cycle = graph.arcs[pairs[first].arc].cycle
    while first < end and graph.arcs[pairs[first].arc].cycle == cycle:
        first += 1
    return first


@step
def sweep(pairs: Records, first: int, end: int, graph: Graph, tolls: Floats) -> int:
    """Give each node of a commodity its value. It returns the number of relaxations."""
    relaxations = end - first
    at = first
    while at < end:
        arc = graph.arcs[pairs[at].arc]
        if arc.cycle >= 0:
            stop = _end_of_cycle(pairs, at, end, graph)
            relaxations += _settle_cycle(pairs, at, stop, graph, tolls)
            at = stop
            continue
        cost = cost_through(pairs[at], graph, tolls)
        head = graph.nodes[arc.head]
        if cost < head.value:
            head.value = cost
            head.chosen = at
        at += 1
    return relaxations


@step
def _settle_cycle(pairs: Records, first: int, end: int, graph: Graph, tolls: Floats) -> int:
    """Go round the arcs until none has improved a node for a whole round. No cost is negative there."""
    relaxations = 0
    last_gain = end
    is_settled = False
    while not is_settled:
        is_settled = True
        for at in range(first, end):
            if is_settled and at >= last_gain:
                break
            pair = pairs[np.uint64(at)]
            arc = graph.arcs[pair.arc]
            cost = graph.nodes[arc.tail].value + (arc.cost + pair.weight * tolls[pair.link])
            head = graph.nodes[arc.head]
            if cost < head.value:
                head.value = cost
                head.chosen = at
                last_gain = at
                is_settled = False
        relaxations += end - first
    return relaxations


@step
def trace(root: int, amount: float, pairs: Records, graph: Graph, flows: Floats, uses: Floats) -> None:
    """Send an amount along the chosen arcs, and add it to the arcs' flows and the links' uses."""
    nodes = graph.nodes
    outside = len(nodes) - 1
    _count_waiting(root, pairs, graph)
    nodes[root].flow = amount
    graph.queue[0] = root
    size = 1
    while size:
        size -= 1
        node = nodes[graph.queue[size]]
        pair = pairs[node.chosen]
        flows[pair.arc] += node.flow
        uses[pair.link] += node.flow * pair.weight
        arc = graph.arcs[pair.arc]
        if arc.tail != outside:
            for at in range(arc.more - 1, arc.end):
                tail = nodes[graph.tails[at].node]
                tail.flow += node.flow * graph.tails[at].ratio
                tail.waiting -= 1
                if tail.waiting == 0:
                    graph.queue[size] = graph.tails[at].node
                    size += 1
        node.flow = 0.0


@step
def _count_waiting(root: int, pairs: Records, graph: Graph) -> None:
    nodes = graph.nodes
    graph.queue[0] = root
    size = 1
    while size:
        size -= 1
        arc = graph.arcs[pairs[nodes[graph.queue[size]].chosen].arc]
        if arc.tail != len(nodes) - 1:
            for at in range(arc.more - 1, arc.end):
                tail = graph.tails[at].node
                nodes[tail].waiting += 1
                if nodes[tail].waiting == 1:
                    graph.queue[size] = tail
                    size += 1


@step
def largest_value(pairs: Records, first: int, end: int, graph: Graph) -> float:
    """The most that a unit is worth, either way, at a node that the commodity can reach."""
    largest = 0.0
    for at in range(first, end):
        size = abs(graph.nodes[graph.arcs[pairs[at].arc].head].value)
        if largest < size < np.inf:
            largest = size
    return largest


@step
def clear(pairs: Records, first: int, end: int, graph: Graph) -> None:
    for at in range(first, end):
        graph.nodes[graph.arcs[pairs[np.uint64(at)].arc].head].value = np.inf
