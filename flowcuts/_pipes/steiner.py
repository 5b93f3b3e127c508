"""The network as a Steiner tree problem: a relaxation of the model with no flows and no big M.

In any plan, take the cheapest ways from the root over the open edges. They form a tree that costs no more
than the plan, so the relaxation may ask for what only trees have: one edge into a node, and none that leads
nowhere. Its columns are the edges, the optional consumers, and what flow costs on the way to each node.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from flowcuts._effort import Effort
from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.bound import Charges
from flowcuts._pipes.cuts import Borders
from flowcuts._pipes.graph import CONSUMER, Graph
from flowcuts._pipes.max_flow import minimum_cuts
from flowcuts._pipes.prices import Prices
from flowcuts._pipes.tolls import best_tolls
from flowcuts._sparse import Segments, flat, segment_sums
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_PEELS = 30  # passes that take off dead ends
_CROWDED = 12  # edges into a node; with more, its rows would be quadratic and are left to separation
_AT_ONCE = 300  # nodes whose tolls are found in one step
_VIOLATED = 1e-7  # of what the tree costs
_LP_ERROR = 1e-8  # relative; in the optimum and its duals


class Steiner:
    """`model` is to be minimised. The prices must be safe ones."""

    def __init__(self, graph: Graph, prices: Prices) -> None:
        self._graph, self._prices = graph, prices
        edges, consumers, size = graph.edges, graph.consumers, graph.root + 1
        node, counts = consumers["node"], graph.in_main_part[consumers["node"]]
        is_forced = counts & np.isinf(prices.prize)
        self._prize = np.where(counts & ~is_forced, np.maximum(prices.prize, 0), 0)
        self._is_wanted = np.bincount(node, is_forced | (self._prize > 0), size) > 0
        self._is_useful = _useful_edges(graph, self._is_wanted)
        self._degree = sums(edges["head"], self._is_useful, size)

        # A loss has its edge's column, and so has a consumer whose binary opens the only way to it.
        self._column = own = _own_edges(graph)
        is_own = counts & (own >= 0) & self._is_useful[own] & ((self._prize == 0) | (self._degree[node] == 1))
        chosen, has_column = np.flatnonzero((self._prize > 0) & ~is_own), is_own | (self._prize > 0)
        own[chosen] = len(edges) + np.arange(len(chosen))
        self._flows, self._width = len(edges) + len(chosen), len(edges) + len(chosen) + size

        used, demand = np.flatnonzero(self._is_useful), consumers["demand"] * (1 - consumers["doubt"])
        self._into = self._matrix(edges["head"][used], used, size)
        self._load = self._matrix(node[has_column], own[has_column], size, demand[has_column])
        self._forced = sums(node, demand * is_forced, size)
        self._most = self._forced + self._load[:, len(edges) :].sum(axis=1)
        self._most += self._load[:, : len(edges)].max(axis=1).toarray().ravel()
        self.model = self._model(used, chosen)

    def _model(self, used: Ints, chosen: Ints) -> LinearModel:
        graph, degree, into, pays = self._graph, self._degree, self._into, self._prize > 0
        tails, size, is_forced = graph.edges["tail"][used], len(degree), self._forced > 0
        entered = (degree > 1) | is_forced
        served = self._matrix(np.arange(len(chosen)), self._column[chosen], len(chosen))
        blocks = [
            into[entered],
            into[graph.consumers["node"][chosen]] - served,
            self._fed(used[(tails < graph.root) & (degree[tails] <= _CROWDED)]),
            (self._matrix(tails, used, size) - into)[~self._is_wanted & (degree > 0)],
        ]
        rows = sparse.vstack(blocks, format="csr")
        others = np.zeros(rows.shape[0] - entered.sum())
        cost = np.concatenate([self._prices.fixed, np.zeros(len(chosen)), np.ones(size)])
        return LinearModel(
            rows,
            row_lower=np.append(is_forced[entered], others),
            row_upper=np.append(np.ones(entered.sum()), others + np.inf),
            lower=np.zeros(self._width),
            upper=np.concatenate([self._is_useful, np.ones(len(chosen)), np.full(size, np.inf)]),
            integer=np.arange(self._width) < len(graph.edges),
            cost=cost - sums(self._column[pays], self._prize[pays], self._width),
        )

    def charges(self, values: Floats, reduced_costs: Floats) -> Charges:
        """What the rows say together, at the duals of an optimum."""
        graph, pays = self._graph, self._prize > 0
        used = self.model.cost - reduced_costs
        least, spent = used[: self._flows] @ values[: self._flows], np.zeros(len(pays))
        least += values[self._flows :].sum() - _LP_ERROR * (np.abs(used) @ values)
        columns, first = np.unique(self._column[pays], return_index=True)
        spent[np.flatnonzero(pays)[first]], used[columns] = -used[columns], 0
        fixed = np.maximum(used[: len(graph.edges)], 0) * self._is_useful
        least -= fixed[graph.edges["switch"] < 0].sum()  # those are always open
        doubt = graph.consumers["doubt"] * ~graph.consumers["is_whole"]
        unit = self._prices.flow * graph.in_main_part[graph.edges["head"]]
        return Charges(fixed, unit, spent, float(least - np.abs(spent) @ doubt))

    def first_cuts(self) -> Cuts:
        borders = ascend(self._graph, self._prices).borders
        return self._directed(borders, self._graph.consumers["node"])

    def separate(self, values: Floats, effort: Effort) -> Iterator[Cuts]:
        """Directed cuts, and then those for flow in batches."""
        graph, is_open = self._graph, np.maximum(values[: len(self._is_useful)], 0)
        sinks = np.zeros(graph.root, CONSUMER)
        sinks["node"], sinks["demand"] = np.arange(graph.root), 1
        level = (self._into @ values)[:-1]
        borders = minimum_cuts(replace(graph, consumers=sinks), is_open, 0 * is_open, level, effort)
        yield self._directed(borders, sinks["node"])
        load, unit = self._forced + self._load @ values, np.where(self._is_useful, self._prices.flow, np.inf)
        loaded = np.flatnonzero((load > 1e-4 * self._most) & self._prices.flow.any())
        for batch in effort.in_time(len(loaded), _AT_ONCE):
            nodes = loaded[batch]
            tolls, length = best_tolls(graph, unit, is_open, nodes, load[nodes] / self._most[nodes], effort)
            tolls.resize(len(nodes), self._width)
            rows = (
                sparse.diags_array(length) @ self._load[nodes] - sparse.diags_array(self._most[nodes]) @ tolls
            )
            cuts = _as_cuts(
                rows - self._matrix(np.arange(len(nodes)), self._flows + nodes, len(nodes)),
                -length * self._forced[nodes],
            )
            yield cuts[cuts.violation(values) > _VIOLATED * (np.abs(self.model.cost) @ values)]

    def _fed(self, edges: Ints) -> sparse.csr_array:
        """An edge in the tree has another into its tail, which is not its opposite."""
        each, back = np.arange(len(edges)), self._graph.opposite[edges]
        has_back = (back >= 0) & self._is_useful[back]
        both = self._matrix(np.append(each, each[has_back]), np.append(edges, back[has_back]), len(edges))
        return self._into[self._graph.edges["tail"][edges]] - both

    def _directed(self, borders: Borders, nodes: Ints) -> Cuts:
        """No more enters a node than a set around it."""
        starts, consumers, edges = borders.written()
        crossing = sparse.csr_array(
            (1.0 * self._is_useful[edges], edges, starts), (len(consumers), self._width)
        )
        cuts = _as_cuts(self._into[nodes[consumers]] - crossing, np.zeros(len(consumers)))
        return cuts[segment_sums(cuts.starts, np.maximum(cuts.coefficients, 0)) > 0]

    def _matrix(
        self, rows: Ints, columns: Ints, height: int, values: Floats | float = 1.0
    ) -> sparse.csr_array:
        return sparse.csr_array((values * np.ones(len(rows)), (rows, columns)), (height, self._width))


def _as_cuts(rows: sparse.csr_array, upper: Floats) -> Cuts:
    rows = sparse.csr_array(rows)
    rows.eliminate_zeros()
    return Cuts(*flat(rows), upper, np.full(len(upper), "", object), Segments.empty(len(upper)))


def _own_edges(graph: Graph) -> Ints:
    """For each consumer, an edge into its node whose switch is its level; or -1."""
    edges, consumers, offsets = graph.edges, graph.consumers, np.append(graph.network.details.offsets, 0)
    literal = np.where(graph.binary >= 0, 2 * graph.binary + (offsets > 0), -1)
    keys, first = np.unique(literal[edges["switch"]] * graph.root + edges["head"], return_index=True)
    wanted = literal[consumers["arc"]] * graph.root + consumers["node"]
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where((keys[at] == wanted) & (wanted >= 0) & (consumers["slope"] == 1), first[at], -1)


def _useful_edges(graph: Graph, is_wanted: Bools) -> Bools:
    """Without those that a tree cannot reach, or leave for anything, but by turning straight back."""
    tail, head, back, size = graph.edges["tail"], graph.edges["head"], graph.opposite, graph.root + 1
    useful = graph.in_main_part[head]
    for _ in range(_PEELS):
        returning = (back >= 0) & useful[back]
        is_fed = (tail == graph.root) | (np.bincount(head, useful, size)[tail] > returning)
        useful = useful & is_fed & (is_wanted[head] | (np.bincount(tail, useful, size)[head] > returning))
    return useful
