"""What the ascent and the detours charge as cuts, and the dual bound that they give with no LP.

Flow that runs both ways between two nodes can be cancelled. So where one switch opens both directions, it
needs only the larger of their charges, and the sum of the directed cuts can be made much stronger than they.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._paths.found import in_columns
from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.cuts import directed_cuts
from flowcuts._pipes.detours import charge_detours
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.prices import Prices
from flowcuts._sparse import Segments
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Floats
from flowcuts.cuts import Cuts

_MARGIN = 1e-10  # relative; for the rounding in all those sums
_RESIDUE = 1e-12  # relative; a reduced cost below this is what rounding leaves of zero


class Opening(NamedTuple):
    cuts: Cuts
    bound: float  # on the model's objective, and an LP with the cuts comes to about the same; may be infinite


class Charges(NamedTuple):
    """`fixed @ is_open + unit @ flow >= spent @ level + least`, by edge and by consumer."""

    fixed: Floats
    unit: Floats
    spent: Floats
    least: float


def opening_of(graph: Graph, prices: Prices) -> Opening:
    """The prices must be safe ones."""
    ascent, by_flow, doubt = ascend(graph, prices), graph.edges["switch"] < 0, graph.consumers["doubt"]
    unit = np.maximum(prices.flow - by_flow * ascent.paid, 0)
    toll, length = charge_detours(graph, prices, ascent, unit)
    spent = ascent.spent + length
    whole = Charges(ascent.paid + toll, prices.flow, spent, -spent @ doubt)
    cuts = [directed_cuts(graph, ascent.borders, graph.edges["switch"])]
    if (graph.edges["tail"][graph.street] != graph.edges["tail"])[~by_flow].any():
        cuts.append(summed_cut(graph, whole))
    elif length.any():
        cuts.append(summed_cut(graph, Charges(toll, unit, length, -length @ doubt)))
    return Opening(Cuts.join(cuts), dual_bound(graph, prices, whole))


def summed_cut(graph: Graph, charges: Charges) -> Cuts:
    edges, consumers, size = graph.edges, graph.consumers, len(graph.binary)
    by_way = np.zeros((2, len(edges)))
    np.add.at(by_way, (1 * (edges["tail"] < edges["head"]), graph.street), charges.fixed)
    row = sums(edges["switch"] % size, by_way.max(axis=0), size)
    row += sums(edges["arc"] % size, charges.unit * edges["weight"], size)
    row -= sums(consumers["arc"] % size, charges.spent * consumers["slope"], size)
    margin = _MARGIN * (np.abs(charges.spent).sum() + abs(charges.least))
    upper = np.array([margin - charges.least - charges.spent @ consumers["offset"]])
    if not len(rows := np.flatnonzero(row[:-1])):
        return Cuts()
    terms, family = (np.array([0, len(rows)]), rows, -row[rows]), np.full(1, "directed", object)
    return in_columns(graph.network, *terms, upper, family, Segments.empty(1))


def dual_bound(graph: Graph, prices: Prices, charges: Charges) -> float:
    """Take the nodes at their prices and the charges from the objective, and the least of what is left over
    the columns' bounds. That holds whatever the prices are, and is infinite if an unbounded column gains."""
    network, details, cuts = graph.network, graph.network.details, summed_cut(graph, charges)
    on_arcs = prices.node @ network.incidence
    reduced = (
        prices.cost
        - on_arcs @ network.flow_terms
        + np.bincount(cuts.columns, cuts.coefficients, len(prices.cost))
    )
    size = np.abs(prices.cost) + np.abs(prices.node) @ abs(network.incidence) @ abs(network.flow_terms)
    best = np.where(reduced > 0, details.lower, details.upper)
    best[np.isinf(best) & (np.abs(reduced) <= _RESIDUE * size)] = 0
    bound = prices.constant + prices.node @ network.demand - np.abs(prices.node) @ details.error
    bound += reduced @ best - on_arcs @ network.flow_offset - cuts.upper.sum()
    return float(-bound if network.model.maximize else bound)
