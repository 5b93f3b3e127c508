"""Search for good trees, and say which columns a tree fixes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.prices import Prices
from flowcuts._pipes.tree import Tree
from flowcuts._sparse import take_segments
from flowcuts._types import Floats, Ints

_AT_ONCE = 500  # moves in one step of building
_SHAKES = 100  # in one step of improving
_FEWEST, _MOST = 10, 1000  # nodes that a shake moves; each size takes about the same share of the time
_SPREAD = 1.0  # a shake multiplies prices by up to e to this power, or divides them
_SHAKE_WORK = 60
_MOVE_WORK = 3  # for each node
_TRUST = 0.99  # share of an edge's price that a guide can take off


class Trees:
    """For the part of the graph with the most demand. `best` has the edges of the cheapest so far."""

    def __init__(self, graph: Graph, prices: Prices, random: np.random.Generator, budget: Budget) -> None:
        self._graph = graph
        self._prices = prices
        self._rng = random
        self._budget = budget
        self._is_served = graph.in_main_part
        self._nodes = np.flatnonzero(self._is_served)
        self._tree = Tree(graph, prices, self._is_served)
        self.best, self.cost = np.zeros(0, np.int64), np.inf

    def build(self, is_open: Floats) -> Iterator[None]:
        """Start again from a tree that prefers the edges as far as a guide has them open."""
        self._tree = tree = Tree(self._graph, self._prices, self._is_served)
        reached = np.bincount(self._graph.edges["head"], is_open, self._graph.root)[self._nodes] >= 0.5
        with tree.repriced(np.arange(len(is_open)), 1 - _TRUST * np.clip(is_open, 0, 1)):
            for _ in range(2):
                yield from self._pass(self._nodes[reached if reached.any() else slice(None)], may_drop=False)
        for _ in range(3):
            yield from self._pass(self._nodes, may_drop=True)
            self._note()

    def improve(self) -> Iterator[None]:
        """About once for each node: move those around it at random prices, then at the true ones, and keep
        the result if it is no dearer."""
        tree, rng, cost = self._tree, self._rng, self._tree.cost()
        state = tree.nodes.view(np.uint8)
        kept = state.copy()
        for count, node in enumerate(rng.permutation(self._nodes), 1):
            near = rng.permutation(tree.around(node, int(1 / rng.uniform(1 / _MOST, 1 / _FEWEST))))
            edges = take_segments(self._graph.entering, near)[1]
            with tree.repriced(
                edges, np.exp(_SPREAD * (rng.uniform(-1, 1, len(edges)) + rng.uniform(-1, 1)))
            ):
                tree.move(near, may_drop=count % 2 == 0)
            tree.move(np.tile(near, 2))
            self._budget.charge(_SHAKE_WORK + 3 * _MOVE_WORK * len(near))
            if (tried := tree.cost()) <= cost:
                kept[:], cost = state, tried
            else:
                state[:] = kept
            if count % _SHAKES == 0 or count == len(self._nodes):
                self._note()
                yield

    def _pass(self, nodes: Ints, may_drop: bool) -> Iterator[None]:
        order = self._rng.permutation(nodes)
        for start in range(0, len(order), _AT_ONCE):
            self._tree.move(order[start : start + _AT_ONCE], may_drop)
            self._budget.charge(_MOVE_WORK * min(len(order) - start, _AT_ONCE))
            yield

    def _note(self) -> None:
        if (cost := self._tree.cost()) < self.cost * (1 - 1e-9):
            self.best, self.cost = self._tree.edges, cost

    def switches(self) -> tuple[Ints, Floats]:
        """The binaries that open the part's edges, and their values in the best tree."""
        edges, details = self._graph.edges, self._graph.network.details
        rows = np.unique(edges["switch"][self._is_served[edges["head"]]])
        rows = rows[self._graph.binary[rows] >= 0]
        is_open = np.isin(rows, edges["switch"][self.best])
        return self._graph.binary[rows], np.abs(is_open - details.offsets[rows])
