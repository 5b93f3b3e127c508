"""Node sets from the whole mesh: components of the point's support, and minimum cuts."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._search.graph import Graph
from flowcuts._search.layout import FRACTIONAL, Paths
from flowcuts._sparse import starts_of
from flowcuts._types import Ints
from flowcuts.network import Point

_OPEN_AT = (FRACTIONAL, 0.25, 0.5, 1 - FRACTIONAL)  # an arc joins its ends when it is this open
_ONE = 1 << 20  # a sink's whole demand, in the integers that SciPy's maximum flow takes
_EDGES_AT_ONCE = 60_000  # over all sinks; further sinks wait for a later round


def components(graph: Graph, point: Point) -> Paths:
    """The connected parts of the arcs that are open enough."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and chains never need it

    size, (flow, is_open) = graph.outside, graph.load(point, by_switches=True)
    is_used = (flow > 0) & (graph.tail < size) & (graph.head < size)
    copy, edge = np.nonzero(is_used & (is_open >= np.array(_OPEN_AT)[:, None]))
    ends = (graph.tail[edge] + size * copy, graph.head[edge] + size * copy)
    joins = sparse.csr_array((np.ones(len(edge)), ends), (size * len(_OPEN_AT),) * 2)
    part = connected_components(joins, directed=False)[1]
    members = np.flatnonzero(np.bincount(part)[part] > 1)
    return _sets(part[members], members % size)


def minimum_cuts(graph: Graph, point: Point, turn: int, by_switches: bool) -> Paths:
    """For each node with a demand d, a minimum cut from the supplies, at min(flow, d is_open) an arc.

    Where that is under d, the flow pack of the sink's side, with S+ empty, is violated. All sinks are solved
    in one call, each on a copy of the support. `turn` says which come first when there are too many.
    """
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    size, supplies = graph.outside + 1, np.flatnonzero(graph.demand < 0)
    flow, is_open = graph.load(point, by_switches)
    used = np.flatnonzero((flow > 0) & (graph.head < graph.outside))
    tail = np.append(graph.tail[used], np.full(len(supplies), graph.outside))
    head = np.append(graph.head[used], supplies)
    flow = np.append(flow[used], -graph.demand[supplies])
    is_open = np.append(is_open[used], np.ones(len(supplies)))

    sinks = np.flatnonzero(graph.demand > 0)
    most = max(_EDGES_AT_ONCE // (size + len(tail)), 1)
    sinks = np.roll(sinks, -turn * most)[:most]
    count = len(sinks)
    if not count:
        return _sets(sinks, sinks)
    share = np.minimum(np.minimum(flow / graph.demand[sinks, None], is_open), 1)
    base, source, target = size * np.arange(count), size * count, size * count + 1
    tails = np.concatenate([(base[:, None] + tail).ravel(), np.full(count, source), base + sinks])
    heads = np.concatenate([(base[:, None] + head).ravel(), base + graph.outside, np.full(count, target)])
    limits = np.concatenate([np.ceil(share.ravel() * _ONE), np.full(2 * count, _ONE)]).astype(np.int32)
    capacity = sparse.csr_array((limits, (tails, heads)), (target + 1,) * 2)
    residual = capacity - maximum_flow(capacity, source, target).flow
    residual.eliminate_zeros()
    near_sink = breadth_first_order(residual.T, target, return_predecessors=False)[1:]
    return _sets(near_sink // size, near_sink % size)


def _sets(owner: Ints, members: Ints) -> Paths:
    """The distinct ones among the sets that `owner` groups the members into."""
    order = np.argsort(owner, kind="stable")
    sizes = np.bincount(owner)
    return Paths.merging(members[order].astype(np.int64), starts_of(sizes[sizes > 0])).distinct()
