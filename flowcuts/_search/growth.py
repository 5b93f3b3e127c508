"""Paths and node sets grown along the point's flow."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._search.graph import Graph
from flowcuts._search.layout import FRACTIONAL, Paths
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints, Records
from flowcuts.network import Point

_LARGEST_SET = 40

# An edge that carries flow, as seen from one of its nodes.
_LINK = record(other=np.int64, edge=np.int64, flow=float, is_open=float, ratio=float, inward=bool)


def _support(graph: Graph, point: Point) -> tuple[Ints, Records]:
    """Each node's links, the heaviest first."""
    flow = graph.weight * point.flow[graph.arc]
    edge = np.flatnonzero(flow > 0)
    edge = np.repeat(edge[np.argsort(-flow[edge], kind="stable")], 2)
    inward = np.arange(len(edge)) % 2 == 0
    node = np.where(inward, graph.head[edge], graph.tail[edge])
    order = np.argsort(node, kind="stable")
    edge, inward = edge[order], inward[order]
    links = np.zeros(len(edge), _LINK)
    links["edge"], links["inward"], links["flow"] = edge, inward, flow[edge]
    links["is_open"] = point.is_open[graph.arc[edge]]
    links["other"] = np.where(inward, graph.tail[edge], graph.head[edge])
    links["ratio"] = np.where(inward, 1 / graph.ratio[edge], graph.ratio[edge])
    return starts_of(np.bincount(node, minlength=graph.outside + 1)), links


def grown_paths(graph: Graph, point: Point, longest: int) -> Paths:
    """From each edge that carries flow, onwards along the heaviest edges, whichever way they point."""
    starts, links = _support(graph, point)
    room = len(links) * longest
    nodes, multipliers, stops = np.empty(room, np.int64), np.empty(room), np.zeros(len(links) + 1, np.int64)
    count = _walk(starts, links, longest, nodes, multipliers, stops)
    return Paths.along(nodes[: stops[count]], stops[: count + 1], multipliers[: stops[count]])


def grown_sets(graph: Graph, point: Point) -> Paths:
    """Around each node that a fractional arc enters, the most promising of a growing series of sets."""
    starts, links = _support(graph, point)
    is_fractional = links["inward"] & (links["is_open"] < 1 - FRACTIONAL)
    seeds = np.unique(np.repeat(np.arange(graph.outside + 1), np.diff(starts))[is_fractional])
    seeds = seeds[seeds < graph.outside]
    nodes, stops = np.empty(len(seeds) * _LARGEST_SET, np.int64), np.zeros(len(seeds) + 1, np.int64)
    size = graph.outside + 1
    count = _grow(starts, links, graph.demand, seeds, np.zeros(size, bool), np.zeros(size), nodes, stops)
    return Paths.merging(nodes[: stops[count]], stops[: count + 1]).distinct()


@kernel
def _walk(starts: Ints, links: Records, longest: int, nodes: Ints, multipliers: Floats, stops: Ints) -> int:
    outside, count = len(starts) - 2, 0
    for seed in range(outside):
        for link in range(starts[seed], starts[seed + 1]):
            first = size = stops[count]
            nodes[size], multipliers[size] = seed, 1.0
            while link >= 0 and links[link].other != outside and size + 1 - first < longest:
                size += 1
                nodes[size], multipliers[size] = links[link].other, multipliers[size - 1] * links[link].ratio
                link = _onward(starts, links, nodes, first, size)
            if size > first:
                count += 1
                stops[count] = size + 1
    return count


@step
def _onward(starts: Ints, links: Records, nodes: Ints, first: int, last: int) -> int:
    """The heaviest link from the path's last node to one that is not on it, or -1."""
    for link in range(starts[nodes[last]], starts[nodes[last] + 1]):
        is_new = links[link].other != len(starts) - 2
        for earlier in range(first, last):
            is_new &= nodes[earlier] != links[link].other
        if is_new:
            return link
    return -1


@kernel
def _grow(
    starts: Ints,
    links: Records,
    demand: Floats,
    seeds: Ints,
    inside: Bools,
    pull: Floats,
    nodes: Ints,
    stops: Ints,
) -> int:
    count = 0
    for node in seeds:
        first = size = best_size = stops[count]
        total, best = 0.0, FRACTIONAL
        while node >= 0 and size - first < _LARGEST_SET:
            nodes[size], inside[node] = node, True
            size, total = size + 1, total + demand[node]
            shortfall, node = _survey(starts, links, nodes, first, size, total, inside, pull)
            if shortfall > best and size > first + 1:
                best, best_size = shortfall, size
        for member in range(first, size):
            inside[nodes[member]] = False
        if best_size > first:
            count += 1
            stops[count] = best_size
    return count


@step
def _survey(
    starts: Ints,
    links: Records,
    nodes: Ints,
    first: int,
    stop: int,
    demand: float,
    inside: Bools,
    pull: Floats,
) -> tuple[float, int]:
    """The share of its demand that cannot enter a set, and the neighbour that does most to hide that."""
    entering, best, most = 0.0, -1, 0.0
    for counting in range(2):
        for member in range(first, stop):
            for position in range(starts[nodes[member]], starts[nodes[member] + 1]):
                link = links[position]
                if not counting:
                    pull[link.other] = 0.0
                elif not inside[link.other]:
                    usable = min(link.flow, max(demand, 0.0) * link.is_open)
                    entering += usable if link.inward else 0.0
                    pull[link.other] += 2 * usable - link.flow if link.inward else link.flow
                    if pull[link.other] > most and link.other < len(starts) - 2:
                        best, most = link.other, pull[link.other]
    return (1 - entering / demand if demand > 0 else 0.0), best
