"""Benders cuts for what flow costs: the best tolls for each node at a point (see `detours`).

They are the duals of a flow of least cost to the node, with the point as the capacities.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._effort import Effort
from flowcuts._jit import kernel, record, step
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.heap import new_heap, pop, push
from flowcuts._sparse import starts_of
from flowcuts._types import Floats, Ints, Matrix, Records

_TINY = 1e-6
_PATHS = 20  # to one node; the tolls are valid after any of them
_PASSES = 20  # over the links, in one search
_ROOM = 300  # tolls for each node, on average
_READ_WORK = 0.006  # for each link, node or edge that a search passes over

# An open edge is two links, one after the other: forwards with its room, and backwards with what it carries.
_LINK = record(tail=np.int64, head=np.int64, unit=float, is_open=float, room=float)
_STOP = record(near=float, link=np.int64, is_queued=bool, far=float, is_done=bool)


def best_tolls(
    graph: Graph, unit: Floats, is_open: Floats, nodes: Ints, amounts: Floats, effort: Effort
) -> tuple[sparse.csr_array, Floats]:
    """For each of the nodes, a row of tolls and the length of its way. A useless edge has `unit` inf."""
    edges, used = graph.edges, np.flatnonzero(is_open > _TINY)
    links = np.zeros((len(used), 2), _LINK)
    links["tail"] = np.column_stack([edges["tail"][used], edges["head"][used]])
    links["head"], links["unit"], links["is_open"][:, 0] = (
        links["tail"][:, ::-1],
        np.outer(unit[used], [1, -1]),
        is_open[used],
    )
    links, stops = links.ravel(), np.zeros(graph.root + 1, _STOP)
    support = (
        starts_of(np.bincount(links["tail"], minlength=len(stops))),
        np.argsort(links["tail"], kind="stable"),
    )
    room, lengths = _ROOM * len(nodes) + len(edges), np.zeros(len(nodes))
    starts, columns, values = np.zeros(len(nodes) + 1, np.int64), np.empty(room, np.int64), np.empty(room)
    every = graph.entering, edges["tail"].copy(), unit
    scratch = stops, np.empty(len(stops), np.int64), new_heap(len(edges))
    paths = _find_tolls(support, links, every, nodes, amounts, *scratch, (starts, columns, values), lengths)
    effort.work += _READ_WORK * (paths * (len(links) + len(stops)) + len(nodes) * len(edges))
    return sparse.csr_array(
        (values[: starts[-1]], columns[: starts[-1]], starts), (len(nodes), len(edges))
    ), lengths


@kernel
def _find_tolls(
    support: tuple[Ints, Ints],
    links: Records,
    every: Matrix,
    nodes: Ints,
    amounts: Floats,
    stops: Records,
    queue: Ints,
    heap: Records,
    tolls: Matrix,
    lengths: Floats,
) -> int:
    """Returns how many shortest paths it took."""
    (starts, columns, _), (_, tails, _) = tolls, every
    paths = 0
    for at in range(len(nodes)):
        for link in range(len(links)):
            links[link].room = links[link].is_open
        missing, sink = amounts[at], stops[nodes[at]]
        for _ in range(_PATHS):
            _distances(support, links, stops, queue)
            paths += 1
            if sink.near == np.inf:
                break
            missing -= _send(links, stops, nodes[at], missing)
            if missing < 10 * _TINY:
                break
        starts[at + 1] = starts[at]
        if sink.link >= 0 and sink.near > 0 and starts[at] + len(tails) <= len(columns):
            lengths[at], starts[at + 1] = _write_tolls(every, stops, nodes[at], heap, tolls, starts[at])
    return paths


@step
def _distances(support: tuple[Ints, Ints], links: Records, stops: Records, queue: Ints) -> None:
    """From the root over the links that have room, by Bellman and Ford's method."""
    (starts, leaving), size = support, len(stops)
    for node in range(size):
        stops[node].near, stops[node].link, stops[node].is_queued = np.inf, -1, False
    stops[size - 1].near, queue[0], first, stop = 0.0, size - 1, 0, 1
    while first < min(stop, _PASSES * size):
        node, first = queue[first % size], first + 1
        stops[node].is_queued = False
        for place in range(starts[node], starts[node + 1]):
            link = links[leaving[place]]
            head, further = stops[link.head], stops[node].near + link.unit
            if (
                link.room > _TINY
                and further + _TINY * abs(link.unit) < head.near * (1 - 1e-12)
                and link.head < size - 1
            ):
                head.near, head.link = max(further, 0.0), leaving[place]
                if not head.is_queued:
                    queue[stop % size], head.is_queued, stop = link.head, True, stop + 1


@step
def _send(links: Records, stops: Records, sink: int, most: float) -> float:
    for is_sending in (False, True):
        link, steps = stops[sink].link, 0
        while link >= 0 and steps < len(stops):
            if is_sending:
                links[link].room -= most
                links[link ^ 1].room += most
            else:
                most = min(most, links[link].room)
            link, steps = stops[links[link].tail].link, steps + 1
    return most


@step
def _write_tolls(
    every: Matrix, stops: Records, sink: int, heap: Records, tolls: Matrix, size: int
) -> tuple[float, int]:
    """The distances from the root ask for a toll on every short cut. Distances back from the sink keep only
    those on its way. Returns that way's length, and where the tolls end."""
    (entering, tails, unit), (_, columns, values), length = every, tolls, stops[sink].near
    for node in range(len(stops)):
        stops[node].near, stops[node].far, stops[node].is_done = min(stops[node].near, length), length, False
    stops[sink].far, heap[0].item = 0.0, 0
    push(heap, 0.0, sink)
    while heap[0].item:
        far, node = pop(heap)
        if not stops[node].is_done:
            stops[node].is_done = True
            for edge in range(entering[node], entering[node + 1]):
                tail = stops[tails[edge]]
                further = far + max(unit[edge], stops[node].near - tail.near)
                if further < tail.far:
                    tail.far = further
                    push(heap, further, tails[edge])
    for node in range(len(stops)):
        for edge in range(entering[node], entering[node + 1] if stops[node].is_done else 0):
            toll = stops[tails[edge]].far - stops[node].far - unit[edge]
            if toll > 1e-10 * length:
                columns[size], values[size], size = edge, toll, size + 1
    return stops[len(stops) - 1].far, size
