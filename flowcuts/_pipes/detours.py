"""What flow costs on its way around the pipes that are not built, which directed cuts do not see.

Give a consumer's way from the root the length `demand * flow price + toll` on each edge. Its flow comes over
open edges, so what it costs and the tolls of the open edges are together at least the shortest such way.
After the ascent, each consumer, the largest first, takes the tolls that it needs from what is left of the
edges' prices (as in Balakrishnan, Magnanti and Wong, 1989).
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._pipes.ascent import Ascent
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.heap import new_heap, pop, push
from flowcuts._pipes.prices import Prices
from flowcuts._types import Floats, Ints, Records

_PASSES, _SMALL = 200, 100_000  # over the edges, which count as at least this many

_ROAD = record(tail=np.int64, unit=float, left=float, toll=float)
_STOP = record(mark=np.int64, distance=float)


def charge_detours(graph: Graph, prices: Prices, ascent: Ascent, unit: Floats) -> tuple[Floats, Floats]:
    """The toll on each edge, and the length of each consumer's way. `unit` is the flow prices."""
    edges, consumers = graph.edges, graph.consumers
    roads, stops = np.zeros(len(edges), _ROAD), np.zeros(graph.root + 1, _STOP)
    roads["tail"], roads["unit"] = edges["tail"], unit
    roads["left"] = np.maximum(prices.fixed - ascent.paid, 0)
    most, length = prices.prize - ascent.spent, np.zeros(len(consumers))
    order = np.argsort(-consumers["demand"], kind="stable")
    if roads["unit"].any():
        scratch = new_heap(len(edges)), np.empty(len(stops), np.int64)
        _charge(graph.entering, roads, stops, consumers, order[most[order] > 0], most, length, *scratch)
    return roads["toll"].copy(), length


@kernel
def _charge(
    starts: Ints,
    roads: Records,
    stops: Records,
    consumers: Records,
    order: Ints,
    most: Floats,
    length: Floats,
    heap: Records,
    members: Ints,
) -> None:
    spare = _PASSES * max(len(roads), _SMALL)
    for number in order:
        demand, mark = consumers[number].demand, number + 1
        far, size = _shortest_way(
            starts, roads, stops, consumers[number].node, demand, most[number], mark, heap, members
        )
        length[number] = far = far if far < np.inf else 0.0
        for at in range(size):
            for edge in range(starts[members[at]], starts[members[at] + 1]):
                road, tail = roads[edge], stops[roads[edge].tail]
                rise = min(tail.distance if tail.mark == mark else far, far) - stops[members[at]].distance
                toll = max(rise - demand * road.unit, 0.0)
                road.toll, road.left, spare = road.toll + toll, max(road.left - toll, 0.0), spare - 1
        if spare < 0:
            return


@step
def _shortest_way(
    starts: Ints,
    roads: Records,
    stops: Records,
    first: int,
    demand: float,
    most: float,
    mark: int,
    heap: Records,
    members: Ints,
) -> tuple[float, int]:
    """Dijkstra's method back to the root. Its distance, or at most `most`, and how many nodes are nearer."""
    stops[first].mark, stops[first].distance, heap[0].item, size = mark, 0.0, 0, 0
    push(heap, 0.0, first)
    while heap[0].item and heap[1].key < most:
        distance, node = pop(heap)
        if node == len(stops) - 1:
            return distance, size
        if distance == stops[node].distance:
            members[size], size = node, size + 1
            for edge in range(starts[node], starts[node + 1]):
                tail, further = (
                    stops[roads[edge].tail],
                    distance + demand * roads[edge].unit + roads[edge].left,
                )
                if tail.mark != mark or further < tail.distance:
                    tail.mark, tail.distance = mark, further
                    push(heap, further, roads[edge].tail)
    return most, size
