"""Paths and node sets grown along the point's flow."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._paths.layout import FRACTIONAL, Paths
from flowcuts._paths.meshes.graph import Graph
from flowcuts._types import Floats, Ints, Record, Records
from flowcuts.network import Point

_LARGEST_SET = 40
_MOST_READ = 50_000  # links, in growing one set
_TRIED = 50  # links of a node, in looking for the way on
_SEEDS = 200  # further ones wait for a later turn
_AT_ONCE = 8  # seeds between two looks at the allowance
_LINK_WORK = 0.006  # for each link read

_PLACE = record(demand=float, pull=float, survey=np.int64, is_inside=bool)


def grown_paths(graph: Graph, point: Point, longest: int) -> Paths:
    """From each edge that carries flow, onwards along the heaviest edges, whichever way they point."""
    starts, links = graph.support(point, by_switches=False)
    room = len(links) * longest
    nodes, multipliers, stops = np.empty(room, np.int64), np.empty(room), np.zeros(len(links) + 1, np.int64)
    count = _walk(starts, links, longest, nodes, multipliers, stops)
    return Paths.along(nodes[: stops[count]], stops[: count + 1], multipliers[: stops[count]])


def grown_sets(graph: Graph, point: Point, turn: int, by_switches: bool) -> Paths:
    """Around each node that a fractional arc enters, the most promising of a growing series of sets."""
    starts, links = graph.support(point, by_switches)
    is_fractional = links["inward"] & (links["is_open"] < 1 - FRACTIONAL)
    seeds = np.unique(np.repeat(np.arange(graph.outside + 1), np.diff(starts))[is_fractional])
    seeds = np.roll(seeds[seeds < graph.outside], -turn * _SEEDS)[:_SEEDS]
    nodes, stops = np.empty(len(seeds) * _LARGEST_SET, np.int64), np.zeros(len(seeds) + 1, np.int64)
    places = np.zeros(graph.outside + 1, _PLACE)
    places["demand"][:-1] = graph.demand
    count = 0
    for batch in point.effort.rationed(seeds, _AT_ONCE):
        count, read = _grow(starts, links, places, batch, nodes, stops, count)
        point.effort.work += _LINK_WORK * read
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
    for link in range(starts[nodes[last]], min(starts[nodes[last] + 1], starts[nodes[last]] + _TRIED)):
        is_new = links[link].other != len(starts) - 2
        for earlier in range(first, last):
            is_new &= nodes[earlier] != links[link].other
        if is_new:
            return link
    return -1


@kernel
def _grow(
    starts: Ints, links: Records, places: Records, seeds: Ints, nodes: Ints, stops: Ints, count: int
) -> tuple[int, int]:
    """Append sets to the `count` so far. Returns their new number, and how many links were read."""
    read = 0
    for node in seeds:
        first = size = best_size = stops[count]
        demand, best, limit = 0.0, FRACTIONAL, read + _MOST_READ
        while node >= 0 and size - first < _LARGEST_SET and read < limit:
            nodes[size], places[node].is_inside = node, True
            size, demand = size + 1, demand + places[node].demand
            entering, surveyed = _survey(starts, links, places, nodes, first, size, demand)
            shortfall, read = 1 - entering, read + surveyed
            if demand > 0 and shortfall > best and size > first + 1:
                best, best_size = shortfall, size
            node = _next_member(starts, links, places, nodes, first, size, demand)
        for member in range(first, size):
            places[nodes[member]].is_inside = False
        if best_size > first:
            count += 1
            stops[count] = best_size
    return count, read


@step
def _share(link: Record, demand: float) -> float:
    """How much of a set's demand this edge can carry."""
    return float(min(link.flow / demand, link.is_open) if demand > 0 else link.is_open)


@step
def _survey(
    starts: Ints, links: Records, places: Records, nodes: Ints, first: int, stop: int, demand: float
) -> tuple[float, int]:
    """The share of its demand that can enter a set, and the links read. Starts each neighbour's pull."""
    outside, entering, read = len(places) - 1, 0.0, 0
    places[outside].survey += 1
    for member in range(first, stop):
        for position in range(starts[nodes[member]], starts[nodes[member] + 1]):
            link, place = links[position], places[links[position].other]
            read += 2
            if place.is_inside:
                continue
            entering += _share(link, demand) if link.inward else 0.0
            if place.survey != places[outside].survey:  # it starts at what the neighbour would let in
                place.survey, place.pull = places[outside].survey, 0.0 if demand + place.demand > 0 else -1.0
                read += starts[link.other + 1] - starts[link.other]
                for beyond in range(starts[link.other], starts[link.other + 1]):
                    place.pull -= _share(links[beyond], demand) / 2 if links[beyond].inward else 0.0
    return entering, read


@step
def _next_member(
    starts: Ints, links: Records, places: Records, nodes: Ints, first: int, stop: int, demand: float
) -> int:
    """The neighbour that is most tied to the set, or -1. Follows `_survey`."""
    best, most = -1, -np.inf
    for member in range(first, stop):
        for position in range(starts[nodes[member]], starts[nodes[member] + 1]):
            link, place = links[position], places[links[position].other]
            if not place.is_inside and link.other < len(places) - 1:
                place.pull += _share(link, demand)
                if place.pull > most:
                    best, most = link.other, place.pull
    return best
