"""Dual ascent (Wong, 1984): most of the directed cuts that matter, with no LP.

A consumer's set is the nodes that reach it over edges that are paid for. It pays the same towards each edge
into that set until one more is paid for, and stops at the root or when its prize is spent. The set with the
fewest such edges goes first, and one that holds another paying consumer waits for it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._pipes.cuts import Borders, write_border
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.heap import new_heap, pop, push
from flowcuts._pipes.prices import Prices
from flowcuts._types import Floats, Ints, Records

_PASSES, _SMALL = 500, 40_000  # over the edges, which count as at least this many
_PAID = 1 - 1e-9  # of an edge's price
_LEEWAY = 1.25  # a set may have this many times the edges of the next in line

# An edge without a switch has its price, and is paid for, by the unit of flow.
_BILL = record(tail=np.int64, price=float, paid=float, by_flow=bool)
_NODE = record(mark=np.int64, payer=np.int64, is_supplied=bool)
# Those that wait for a consumer are a linked list.
_PAYER = record(node=np.int64, demand=float, prize=float, spent=float, waiting=np.int64, next=np.int64)


@dataclass(frozen=True)
class Ascent:
    borders: Borders  # of the sets that paid
    paid: Floats  # towards each edge
    spent: Floats  # by each consumer


def ascend(graph: Graph, prices: Prices) -> Ascent:
    edges, consumers, borders = graph.edges, graph.consumers, Borders.room_for(graph)
    bills, nodes, payers = (
        np.zeros(len(edges), _BILL),
        np.zeros(graph.root + 1, _NODE),
        np.zeros(len(consumers), _PAYER),
    )
    bills["tail"], bills["by_flow"] = edges["tail"], edges["switch"] < 0
    bills["price"] = np.where(bills["by_flow"], prices.flow, prices.fixed)
    payers["node"], payers["demand"], payers["prize"] = consumers["node"], consumers["demand"], prices.prize
    nodes["payer"], nodes["is_supplied"][-1], payers["waiting"] = -1, True, -1
    scratch = new_heap(len(payers)), np.empty(len(nodes), np.int64), np.empty(len(edges), np.int64)
    _ascend(graph.entering, bills, nodes, payers, *scratch, borders.arrays)
    return Ascent(borders, bills["paid"].copy(), payers["spent"].copy())


@kernel
def _ascend(
    starts: Ints,
    bills: Records,
    nodes: Records,
    payers: Records,
    heap: Records,
    members: Ints,
    border: Ints,
    borders: tuple[Ints, Ints, Ints],
) -> None:
    for number in range(len(payers)):
        if payers[number].prize > 0:
            push(heap, 0.0, number)
    spare, mark = _PASSES * max(len(bills), _SMALL), 0
    while heap[0].item and spare > 0:
        number, mark = pop(heap)[1], mark + 1
        payer, home = payers[number], nodes[payers[number].node]
        home.payer = -1 if home.payer == number else home.payer
        met, size, read = _gather(starts, bills, nodes, payer.node, mark, members, border)
        spare -= read
        if met >= 0 and not nodes[met].is_supplied:
            other = payers[nodes[met].payer]
            payer.next, other.waiting = other.waiting, number
            continue
        home.is_supplied = met >= 0
        if size and not (heap[0].item and size > _LEEWAY * heap[1].key):
            write_border(borders, number, border, size)
            payer.spent += _pay(bills, border, size, payer.demand, payer.prize - payer.spent)
        if size and payer.spent < _PAID * payer.prize:
            home.payer = number
            push(heap, float(size), number)
            continue
        while payer.waiting >= 0:
            push(heap, 0.0, payer.waiting)
            payer.waiting = payers[payer.waiting].next


@step
def _gather(
    starts: Ints, bills: Records, nodes: Records, first: int, mark: int, members: Ints, border: Ints
) -> tuple[int, int, int]:
    """A node in the set of `first` that is supplied or pays, and 0; or else -1 and the size of its border.
    Also returns the edges read."""
    members[0], nodes[first].mark, at, stop, size, read = first, mark, 0, 1, 0, 1
    while at < stop:
        node, at = members[at], at + 1
        if nodes[node].is_supplied or nodes[node].payer >= 0:
            return node, 0, read
        read += starts[node + 1] - starts[node]
        for edge in range(starts[node], starts[node + 1]):
            bill = bills[edge]
            if bill.paid < _PAID * bill.price:
                border[size], size = edge, size + 1
            elif nodes[bill.tail].mark != mark:
                members[stop], nodes[bill.tail].mark, stop = bill.tail, mark, stop + 1
    kept = 0
    for at in range(size):
        if nodes[bills[border[at]].tail].mark != mark:
            border[kept], kept = border[at], kept + 1
    return -1, kept, read


@step
def _pay(bills: Records, border: Ints, size: int, demand: float, most: float) -> float:
    for at in range(size):
        bill = bills[border[at]]
        most = min(most, (bill.price - bill.paid) * (demand if bill.by_flow else 1.0))
    for at in range(size):
        bill = bills[border[at]]
        bill.paid += most / demand if bill.by_flow else most
    return most
