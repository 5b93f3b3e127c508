"""Exact separation of directed cuts: a maximum flow to each consumer, with the point as the capacities.

Two things keep the rounds few and each search near its consumer (Koch and Martin, 1998). After a cut its
edges count as open and the flow goes on, which gives nested cuts. And a consumer that has had its turn is a
source for those with no higher level and demand: a set around both is either not violated, or has its cut.
"""

from __future__ import annotations

import numpy as np

from flowcuts._effort import Effort
from flowcuts._jit import kernel, record, step
from flowcuts._pipes.cuts import Borders, write_border
from flowcuts._pipes.graph import Graph
from flowcuts._types import Floats, Ints, Record, Records

_VIOLATED = 1e-4  # share of a consumer's demand that must be missing
_TINY = 1e-7
_NESTED = 10  # cuts for one consumer
_MOST_READ = 3_000_000  # edges, for one batch of consumers
_AT_ONCE = 200
_READ_WORK = 0.005

# An edge carries `is_open + flow / demand`. `sent` holds only for the consumer `turn`.
_PIPE = record(tail=np.int64, head=np.int64, is_open=float, flow=float, sent=float, turn=np.int64)
# The search that last reached a node, over which edge, and the level and demand that it has been served.
_VISIT = record(mark=np.int64, edge=np.int64, level=float, demand=float)


def minimum_cuts(graph: Graph, is_open: Floats, flow: Floats, level: Floats, effort: Effort) -> Borders:
    """For each edge, one of `is_open` and `flow` is zero. `level` is that of each consumer."""
    edges, consumers = graph.edges, graph.consumers
    pipes, visits = np.zeros(len(edges), _PIPE), np.zeros(graph.root + 1, _VISIT)
    pipes["tail"], pipes["head"], pipes["turn"] = edges["tail"], edges["head"], -1
    pipes["is_open"], pipes["flow"] = is_open, flow
    visits["level"][-1] = visits["demand"][-1] = np.inf
    order = np.lexsort((-consumers["demand"], -np.round(level, 6)))[: np.count_nonzero(level > _VIOLATED)]
    borders, state = Borders.room_for(graph), np.zeros(1, np.int64)
    given = (graph.entering, *graph.leaving), pipes, visits, consumers, level
    scratch = np.empty(len(visits), np.int64), np.empty(len(edges), np.int64), state, borders.arrays
    for batch in effort.in_time(len(order), _AT_ONCE):
        effort.work += _READ_WORK * _separate(*given, order[batch], *scratch)
    return borders


@kernel
def _separate(
    lists: tuple[Ints, Ints, Ints],
    pipes: Records,
    visits: Records,
    consumers: Records,
    levels: Floats,
    batch: Ints,
    members: Ints,
    border: Ints,
    marks: Ints,
    borders: tuple[Ints, Ints, Ints],
) -> int:
    """Returns how many edges were read."""
    read = 0
    for turn in batch:
        consumer, missing, cuts = consumers[turn], levels[turn], 0
        while missing > _VIOLATED and cuts < _NESTED and read < _MOST_READ:
            marks[0] += 1
            source, size, looked = _search(
                lists, pipes, visits, consumer, levels[turn], turn, marks[0], members
            )
            read += looked
            if source >= 0:
                missing -= _augment(pipes, visits, source, consumer, turn, missing)
                continue
            size = _open_border(lists[0], pipes, visits, members, size, turn, border)
            cuts += 1 if write_border(borders, turn, border, size) and size else _NESTED
        home = visits[consumer.node]
        if home.level == 0:
            home.level, home.demand = levels[turn], consumer.demand
    return read


@step
def _room(pipe: Record, is_forward: bool, demand: float, turn: int) -> float:
    sent = pipe.sent if pipe.turn == turn else 0.0
    return float(pipe.is_open + pipe.flow / demand - sent if is_forward else sent)


@step
def _search(
    lists: tuple[Ints, Ints, Ints],
    pipes: Records,
    visits: Records,
    consumer: Record,
    level: float,
    turn: int,
    mark: int,
    members: Ints,
) -> tuple[int, int, int]:
    """Back from the consumer, the first source (or -1), the number of nodes listed, and the edges read."""
    entering, starts, leaving = lists
    members[0], visits[consumer.node].mark, at, size, read = consumer.node, mark, 0, 1, 0
    while at < size:
        node, at = members[at], at + 1
        if visits[node].level >= level - _TINY and visits[node].demand >= consumer.demand:
            return node, size, read
        inward = entering[node + 1] - entering[node]
        for place in range(inward + starts[node + 1] - starts[node]):
            number = entering[node] + place if place < inward else leaving[starts[node] + place - inward]
            other = pipes[number].tail if place < inward else pipes[number].head
            if (
                visits[other].mark != mark
                and _room(pipes[number], place < inward, consumer.demand, turn) > _TINY
            ):
                visits[other].mark, visits[other].edge = mark, number
                members[size], size = other, size + 1
            read += 1
    return -1, size, read


@step
def _augment(pipes: Records, visits: Records, source: int, consumer: Record, turn: int, most: float) -> float:
    for is_sending in (False, True):
        node = source
        while node != consumer.node:
            pipe = pipes[visits[node].edge]
            is_forward = pipe.tail == node
            if is_sending:
                pipe.sent = (pipe.sent if pipe.turn == turn else 0.0) + (most if is_forward else -most)
                pipe.turn = turn
            else:
                most = min(most, _room(pipe, is_forward, consumer.demand, turn))
            node = pipe.head if is_forward else pipe.tail
    return most


@step
def _open_border(
    entering: Ints, pipes: Records, visits: Records, members: Ints, count: int, turn: int, border: Ints
) -> int:
    """List the edges into the nodes of the last search, and give each room for the whole demand."""
    size, mark = 0, visits[members[0]].mark
    for at in range(count):
        for number in range(entering[members[at]], entering[members[at] + 1]):
            pipe = pipes[number]
            if visits[pipe.tail].mark != mark:
                pipe.sent, pipe.turn = (pipe.sent if pipe.turn == turn else 0.0) - 1, turn
                border[size], size = number, size + 1
    return size
