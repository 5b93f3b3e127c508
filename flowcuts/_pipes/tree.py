"""A tree of pipes from the root, with the load on each."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from flowcuts._jit import kernel, record
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.heap import new_heap
from flowcuts._pipes.moves import move_each, pipe_cost
from flowcuts._pipes.prices import Prices
from flowcuts._types import Bools, Floats, Ints, Records

_OVERLOAD = 100  # mean pipes that it costs to pass a capacity by a mean demand

_PIPE = record(
    tail=np.int64,
    head=np.int64,
    opposite=np.int64,
    fixed=float,
    unit=float,
    loss=float,
    room=float,
    over=float,
)
# `load` comes over the edge `parent`, which is -1 outside the tree. The rest belongs to the latest search.
_NODE = record(
    parent=np.int64, children=np.int64, demand=float, prize=float, load=float,
    mark=np.int64, label=float, worth=float, onward=np.int64, is_done=bool,
)  # fmt: skip


class Tree:
    """Serves the consumers at the nodes in `is_served`. `nodes` is all its state, and may be copied."""

    def __init__(self, graph: Graph, prices: Prices, is_served: Bools) -> None:
        edges, consumers, size = graph.edges, graph.consumers, graph.root + 1
        pays = (prices.prize > 0) & is_served[consumers["node"]]
        self.nodes = np.zeros(size, _NODE)
        self.nodes["parent"] = -1
        self.nodes["demand"] = np.bincount(consumers["node"][pays], consumers["demand"][pays], size)
        self.nodes["prize"] = np.bincount(consumers["node"][pays], prices.prize[pays], size)
        self._pipes = pipes = np.zeros(len(edges), _PIPE)
        pipes["tail"], pipes["head"], pipes["opposite"] = edges["tail"], edges["head"], graph.opposite
        pipes["fixed"], pipes["unit"], pipes["loss"] = prices.fixed, prices.flow, prices.loss
        pipes["room"] = edges["weight"] * np.append(graph.network.capacity, 1)[edges["arc"]]
        if pays.any():
            pipes["over"] = _OVERLOAD * prices.fixed.mean() / consumers["demand"][pays].mean()
        self._lists = graph.entering, *graph.leaving
        self._scratch = new_heap(len(edges) + size), np.empty(size, np.int64), np.zeros(1, np.int64)

    def move(self, nodes: Ints, may_drop: bool = True) -> None:
        """Make the move at each of these nodes."""
        move_each(self._lists, self._pipes, self.nodes, nodes, may_drop, *self._scratch)

    @contextmanager
    def repriced(self, edges: Ints, factors: Floats) -> Iterator[None]:
        fixed = self._pipes["fixed"]
        before = fixed[edges]
        fixed[edges] *= factors
        yield
        fixed[edges] = before

    def around(self, node: int, count: int) -> Ints:
        """This many nodes near one, as far as there are."""
        near, self._scratch[2][0] = np.empty(count, np.int64), self._scratch[2][0] + 1
        return near[: _around(self._lists[0], self._pipes, self.nodes, node, self._scratch[2][0], near)]

    @property
    def edges(self) -> Ints:
        return self.nodes["parent"][self.nodes["parent"] >= 0]

    def cost(self) -> float:
        """With the prizes that it misses."""
        return _total(self._pipes, self.nodes)


@kernel
def _total(pipes: Records, nodes: Records) -> float:
    total = 0.0
    for at in range(len(nodes)):
        total += (
            pipe_cost(pipes[nodes[at].parent], nodes[at].load) if nodes[at].parent >= 0 else nodes[at].prize
        )
    return total


@kernel
def _around(entering: Ints, pipes: Records, nodes: Records, first: int, mark: int, near: Ints) -> int:
    near[0], nodes[first].mark, nodes[-1].mark, at, size = first, mark, mark, 0, 1
    while at < size:
        for edge in range(entering[near[at]], entering[near[at] + 1]):
            if nodes[pipes[edge].tail].mark != mark and size < len(near):
                near[size], nodes[pipes[edge].tail].mark, size = pipes[edge].tail, mark, size + 1
        at += 1
    return size
