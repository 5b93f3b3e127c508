"""Node sets from the whole mesh: components of the point's support, and minimum cuts.

SciPy has both routines, but supports are small, and building its matrices took a third of the root loop.
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._paths.layout import FRACTIONAL, Paths
from flowcuts._paths.meshes.graph import Graph
from flowcuts._types import Floats, Ints, Records
from flowcuts.network import Point

_OPEN_AT = (FRACTIONAL, 0.25, 0.5, 1 - FRACTIONAL)  # an arc joins its ends when it is this open
_WORK = 60_000  # nodes and edges, over all sinks; further sinks wait for a later round
_SINK_WORK = 0.05  # for each sink, and each node or edge
_PATHS = 200  # augmenting paths to one sink; one that takes more has no cut with few arcs
_TINY = 1e-6  # share of a sink's demand

# The search that last reached a node, by which link from which node, and the supply that it has left.
_VISIT = record(mark=np.int64, link=np.int64, onward=np.int64, supply=float)


def components(graph: Graph, point: Point) -> Paths:
    """The connected parts of the arcs that are open enough."""
    room = len(_OPEN_AT) * graph.outside + 1
    nodes, stops = np.empty(room, np.int64), np.zeros(room, np.int64)
    count = _components(
        *graph.support(point, by_switches=True), np.zeros(graph.outside, np.int64), nodes, stops
    )
    return Paths.merging(nodes[: stops[count]], stops[: count + 1]).distinct()


def minimum_cuts(graph: Graph, point: Point, turn: int, by_switches: bool) -> Paths:
    """For each node with a demand d, a minimum cut from the supplies, at min(flow, d is_open) an arc.

    Where that is under d, the flow pack of the sink's side, with S+ empty, is violated. `turn` says which
    sinks come first when there are too many.
    """
    starts, links = graph.support(point, by_switches)
    size, edges = graph.outside + 1, len(links) // 2
    most = max(_WORK // (size + edges), 1)
    sinks = np.roll(np.flatnonzero(graph.demand > 0), -turn * most)[:most]
    nodes, stops = np.empty(len(sinks) * size, np.int64), np.zeros(len(sinks) + 1, np.int64)
    demand = np.append(graph.demand, -np.inf)
    point.effort.work += _SINK_WORK * len(sinks) * (size + edges)
    count = _cut_off(starts, links, demand, sinks, np.zeros(size, _VISIT), np.zeros(edges), nodes, stops)
    return Paths.merging(nodes[: stops[count]], stops[: count + 1]).distinct()


@kernel
def _components(starts: Ints, links: Records, marks: Ints, nodes: Ints, stops: Ints) -> int:
    count = 0
    for level in range(len(_OPEN_AT)):
        for root in range(len(marks)):
            if marks[root] > level:
                continue
            at = stops[count]
            nodes[at], marks[root], size = root, level + 1, at + 1
            while at < size:
                for position in range(starts[nodes[at]], starts[nodes[at] + 1]):
                    other = links[position].other
                    if (
                        other < len(marks)
                        and marks[other] <= level
                        and links[position].is_open >= _OPEN_AT[level]
                    ):
                        nodes[size], marks[other] = other, level + 1
                        size += 1
                at += 1
            if size > stops[count] + 1:
                count += 1
                stops[count] = size
    return count


@kernel
def _cut_off(
    starts: Ints,
    links: Records,
    demand: Floats,
    sinks: Ints,
    visits: Records,
    sent: Floats,
    nodes: Ints,
    stops: Ints,
) -> int:
    """Augment along shortest paths, in shares of the sink's demand. The last search is the sink's side."""
    count, searches = 0, 0
    for sink in sinks:
        for edge in range(len(sent)):
            sent[edge] = 0.0
        for node in range(len(visits)):
            visits[node].supply = -demand[node] / demand[sink]
        missing, limit = 1.0, searches + _PATHS
        while missing > 100 * _TINY and searches < limit:
            searches += 1
            stop = _search_back(
                starts, links, demand[sink], sink, visits, sent, nodes, stops[count], searches
            )
            source = nodes[stop - 1]
            if visits[source].supply <= _TINY:
                count += 1
                stops[count] = stop
                break
            missing -= _augment(links, demand[sink], source, sink, visits, sent, missing)
    return count


@step
def _room(links: Records, position: int, demand: float, sent: Floats) -> float:
    """What more can come over a link to the node that holds it."""
    link = links[position]
    return float(min(link.flow / demand, link.is_open) - sent[link.edge] if link.inward else sent[link.edge])


@step
def _search_back(
    starts: Ints,
    links: Records,
    demand: float,
    sink: int,
    visits: Records,
    sent: Floats,
    nodes: Ints,
    at: int,
    mark: int,
) -> int:
    """List from `at` the nodes that can reach the sink, up to the first with supply. Returns their end."""
    nodes[at], visits[sink].mark, size = sink, mark, at + 1
    while at < size:
        for position in range(starts[nodes[at]], starts[nodes[at] + 1]):
            visit = visits[links[position].other]
            if visit.mark != mark and _room(links, position, demand, sent) > _TINY:
                visit.mark, visit.link, visit.onward = mark, position, nodes[at]
                nodes[size] = links[position].other
                size += 1
                if visit.supply > _TINY:
                    return size
        at += 1
    return size


@step
def _augment(
    links: Records, demand: float, source: int, sink: int, visits: Records, sent: Floats, most: float
) -> float:
    amount, node = min(most, visits[source].supply), source
    while node != sink:
        amount, node = min(amount, _room(links, visits[node].link, demand, sent)), visits[node].onward
    visits[source].supply -= amount
    node = source
    while node != sink:
        link = links[visits[node].link]
        sent[link.edge] += amount if link.inward else -amount
        node = visits[node].onward
    return float(amount)
