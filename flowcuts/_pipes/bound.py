"""What the ascent and the detours charge as cuts, and the dual bound that they give with no LP.

Flow that runs both ways between two nodes can be cancelled. So where one switch opens both directions, it
needs only the larger of their charges, and the sum of the directed cuts can be made much stronger than they.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.detours import charge_detours
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.prices import Prices
from flowcuts._presolve.rounding import sums
from flowcuts._search.found import in_columns
from flowcuts._sparse import Segments
from flowcuts._types import Floats
from flowcuts.cuts import Cuts

_MARGIN = 1e-10  # relative; for the rounding in all those sums
_RESIDUE = 1e-12  # relative; a reduced cost below this is what rounding leaves of zero
_LEAST_TERM = 2e-5  # beside a cut's largest; cleaning would put a smaller one at its flow's capacity


class Opening(NamedTuple):
    cuts: Cuts
    bound: float  # on the model's objective, and an LP with the cuts comes to about the same; may be infinite


def opening_of(graph: Graph, prices: Prices) -> Opening:
    """The prices must be safe ones."""
    ascent, by_flow = ascend(graph, prices), graph.edges["switch"] < 0
    unit = np.maximum(prices.flow - by_flow * ascent.paid, 0)
    toll, length = charge_detours(graph, prices, ascent, unit)
    whole = _summed(graph, ascent.paid + toll, prices.flow, ascent.spent + length)
    is_two_way = (graph.edges["tail"][graph.street] != graph.edges["tail"])[~by_flow].any()
    summed = whole if is_two_way else _summed(graph, toll, unit, length)
    cuts = Cuts.join([ascent.cuts, _as_cut(graph, *_without_tiny_terms(graph, *summed))])
    return Opening(cuts, _dual_bound(graph, prices, _as_cut(graph, *whole)))


def _summed(graph: Graph, charge: Floats, unit: Floats, spent: Floats) -> tuple[Floats, float]:
    """`charge @ is_open + unit @ flow >= spent @ level`, as `row @ table >= least`."""
    edges, consumers, size = graph.edges, graph.consumers, len(graph.binary)
    by_way, spent = np.zeros((2, len(edges))), spent * (1 - _MARGIN)
    np.add.at(by_way, (1 * (edges["tail"] < edges["head"]), graph.street), charge)
    row = sums(edges["switch"] % size, by_way.max(axis=0), size)
    row += np.bincount(edges["arc"] % size, unit * edges["weight"], size)
    row -= np.bincount(consumers["arc"] % size, spent * consumers["slope"], size)
    return row[:-1] * spent.any(), float(spent @ (consumers["offset"] - consumers["doubt"]))


def _without_tiny_terms(graph: Graph, row: Floats, least: float) -> tuple[Floats, float]:
    """A flow is never negative, so its coefficient may be raised."""
    unit = graph.network.details.arc_unit
    flows, others = np.split(row, [len(unit)])
    floor = _LEAST_TERM * np.abs(np.append(flows * unit, others)).max() / unit
    return np.append(np.where(flows > 0, np.maximum(flows, floor), flows), others), least


def _as_cut(graph: Graph, row: Floats, least: float) -> Cuts:
    if not len(rows := np.flatnonzero(row)):
        return Cuts()
    terms, family = (np.array([0, len(rows)]), rows, -row[rows]), np.full(1, "directed", object)
    return in_columns(graph.network, *terms, np.array([-least]), family, Segments.empty(1))


def _dual_bound(graph: Graph, prices: Prices, cuts: Cuts) -> float:
    """Take the nodes at their prices and the cuts from the objective, and the least of what is left over the
    columns' bounds. That is a bound whatever the prices are; infinite if an unbounded column would gain."""
    network, details = graph.network, graph.network.details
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
