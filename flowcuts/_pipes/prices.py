"""What opening an edge, sending flow over it and serving a consumer are worth.

Prices only choose cuts and plans, so they need not be exact. Costs that stand on other columns, such as a
total or a pipe's size, are passed on to the graph's through the rows that tie them. Where several time steps
could carry a cost, the one with the most demand does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from flowcuts._pipes.graph import Graph
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve import presolve
from flowcuts._structure.presolve.rounding import SAME, sums
from flowcuts._types import Floats, Ints

_NESTED = 8  # levels of columns through which a cost is passed on
_NO_DETOUR = 1e-6  # of all the costs; a flow price that comes to less for the whole demand is left out
_ROUNDS = 3  # of pricing the losses at the nodes' last prices


@dataclass(frozen=True)
class Prices:
    """`cost @ x + constant` is the objective to be minimised, or with `is_safe` at least no more than that.

    The prices after `node` are net of what flow costs at each node when it comes the cheapest way.
    """

    cost: Floats
    constant: float
    node: Floats  # of each of the network's nodes, as it has them
    fixed: Floats  # for opening each edge
    flow: Floats  # for a unit that arrives over each edge; 0 along the cheapest ways
    prize: Floats  # of each consumer; infinite if it must be served
    loss: Floats  # what each edge takes at its head just by being open


def prices_of(graph: Graph, is_safe: bool = False) -> Prices:
    network, edges, consumers = graph.network, graph.edges, graph.consumers
    cost, constant = _column_costs(graph, is_safe)
    gross = _row_prices(network.details.terms, cost)
    node = graph.scale * _node_prices(graph, gross[edges["arc"]] / edges["weight"])
    row = _row_prices(network.details.terms, cost - node @ network.incidence @ network.flow_terms)
    flow = np.maximum(row[edges["arc"]], 0) / np.bincount(edges["arc"] + 1, edges["weight"])[edges["arc"] + 1]
    fixed = np.maximum(row[edges["switch"]], 0) * _shares(graph)
    flow[flow * graph.demand_by_part.max() <= _NO_DETOUR * (fixed.sum() + np.abs(node @ network.demand))] = 0

    # Consumers that share a binary, as the time steps of a house do, leave its prize to the largest.
    binary, is_optional = graph.binary[consumers["arc"]], consumers["arc"] >= 0
    prize = np.divide(
        -row[consumers["arc"]], consumers["slope"], out=np.full(len(binary), np.inf), where=is_optional
    )
    order = np.argsort(-consumers["demand"], kind="stable")
    has_prize = binary < 0
    has_prize[order[np.unique(binary[order], return_index=True)[1]]] = True
    # One that does not pay, and whose binary opens an edge, is that edge's loss.
    is_loss = (binary >= 0) & (prize <= 0)
    loss = sums(binary[is_loss], consumers["demand"][is_loss], len(cost) + 1)
    loss = loss / np.maximum(np.bincount(binary[is_loss], minlength=len(loss)), 1)
    return Prices(cost, constant, node, fixed, flow, prize * has_prize, loss[graph.binary[edges["switch"]]])


def has_priced_routes(graph: Graph, prices: Prices) -> bool:
    """Whether most switched edges of the main part cost something to open, as a store's directions do not."""
    edges = graph.edges
    is_route = (edges["switch"] >= 0) & (edges["tail"] < graph.root) & graph.in_main_part[edges["head"]]
    return bool(2 * np.count_nonzero(prices.fixed[is_route]) > np.count_nonzero(is_route))


def _shares(graph: Graph) -> Floats:
    """Of its switch's price: the streets that it opens in the first part by rank share it."""
    switch, rank, top = (
        graph.edges["switch"],
        _places(graph)[graph.edges["head"]],
        np.zeros(len(graph.binary)),
    )
    np.maximum.at(top, switch, rank)
    counts = np.bincount(switch + 1, (rank == top[switch]) & (graph.street == np.arange(len(switch))))
    return (rank == top[switch]) / np.maximum(counts[switch + 1], 1)


def _node_prices(graph: Graph, cost: Floats) -> Floats:
    """The least that a unit costs at each node, approached from below."""
    edges, root = graph.edges, graph.root
    is_inner, price = edges["tail"] < root, np.zeros(root + 1)
    lost = np.where(is_inner, np.maximum(edges["taken"] / edges["weight"] - 1, 0), 0)
    least = cost[~is_inner].min(initial=0)  # a plant may earn
    for _ in range(_ROUNDS):
        length = np.maximum(cost + lost * price[edges["tail"]] - least * ~is_inner, 0)
        order = np.argsort(length, kind="stable")
        _, once = np.unique((edges["tail"] * (root + 1) + edges["head"])[order], return_index=True)
        ends = edges["tail"][order[once]].astype(np.int32), edges["head"][order[once]].astype(np.int32)
        distance = dijkstra(sparse.csr_array((length[order[once]], ends), (root + 1,) * 2), indices=root)
        price = np.where(np.isinf(distance), 0, distance + least)
    return price[:root]


def _row_prices(terms: sparse.csr_array, cost: Floats) -> Floats:
    """The mean over a row's columns, without those that have a row to themselves; and a last 0."""
    owner, size = entry_rows(terms), terms.shape[0] + 1
    is_single = np.diff(terms.indptr)[owner] == 1
    is_own = is_single | ~np.isin(terms.indices, terms.indices[is_single])
    total = np.bincount(owner, is_own * cost[terms.indices] / terms.data, size)
    return total / np.maximum(np.bincount(owner, is_own, size), 1)


def _column_costs(graph: Graph, is_safe: bool) -> tuple[Floats, float]:
    """The objective, with as much of it as can be on the graph's own columns, and its constant.

    A size that limits both directions of a pipe passes its whole cost to each, or with `is_safe` half.
    """
    network, presolved = graph.network, presolve(graph.network.model)
    model, rank = presolved.model, _ranks(graph)[presolved.columns]
    sense, matrix, owner = -1 if model.maximize else 1, model.matrix, entry_rows(model.matrix)
    cost, constant, columns = sense * model.cost, sense * model.offset, matrix.indices
    # A short equation says most. Of inequalities, those count that reach the first in rank.
    merit = np.zeros(model.num_rows)
    np.maximum.at(merit, owner, rank[columns])
    is_equation, sizes = model.row_lower == model.row_upper, np.diff(matrix.indptr)
    merit[is_equation] = rank.max() + 1 + 1 / (1 + sizes + np.arange(len(sizes)) / len(sizes))[is_equation]
    is_unused = ~np.isin(presolved.rows, network.rows)
    for _ in range(_NESTED):
        pull = (cost * (rank == 0))[columns] / matrix.data
        limit = np.where(pull > 0, model.row_lower[owner], model.row_upper[owner])
        entries = np.flatnonzero((pull != 0) & np.isfinite(limit) & is_unused[owner])
        best = np.zeros(model.num_columns)
        np.maximum.at(best, columns[entries], merit[owner[entries]])
        entries = entries[merit[owner[entries]] == best[columns[entries]]]
        entries = entries[np.unique(owner[entries], return_index=True)[1]]
        if not len(entries):
            break
        rows, passing = owner[entries], columns[entries]
        dual = pull[entries] / (np.bincount(passing)[passing] if is_safe else 1)
        constant += dual @ limit[entries] - np.abs(dual) @ presolved.row_error[rows]
        before, cost, is_unused[rows] = cost, cost - dual @ matrix[rows], False
        cost[passing] *= is_safe & (np.abs(cost) > SAME * np.abs(before))[passing]
    costs = np.zeros(network.model.num_columns)
    costs[presolved.columns] = cost
    return costs, float(constant)


def _places(graph: Graph) -> Ints:
    """For each node, a positive number that is larger in a part with more demand."""
    return (graph.root - np.argsort(np.argsort(-graph.demand_by_part, kind="stable")))[graph.part]


def _ranks(graph: Graph) -> Floats:
    """For each column, the highest place by demand of a part that has it; 0 if none has."""
    edges, terms = graph.edges, graph.network.details.terms
    place = _places(graph)
    of_row, rank = np.zeros(terms.shape[0] + 1), np.zeros(terms.shape[1])
    starts, nodes, _ = graph.network.details.by_arc
    of_row[: len(starts) - 1] = np.maximum.reduceat(place[nodes], starts[:-1])
    np.maximum.at(of_row, edges["switch"], place[edges["head"]])
    np.maximum.at(rank, terms.indices, of_row[entry_rows(terms)])
    return rank
