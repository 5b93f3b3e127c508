"""Directed cuts: some pipe into each set of nodes that holds a consumer and no source is open.

sum of is_open over the arcs into the set  >=  1,   or the consumer's binary where serving it is a choice
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from flowcuts._effort import Repertoire
from flowcuts._pipes.bound import opening_of
from flowcuts._pipes.cuts import directed_cuts
from flowcuts._pipes.graph import Graph, graph_of, has_routes
from flowcuts._pipes.max_flow import minimum_cuts
from flowcuts._pipes.prices import has_priced_routes, prices_of
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point
from flowcuts.separators._base import Separator

__all__ = ["DirectedCut"]


@dataclass(frozen=True)
class DirectedCut(Separator):
    """Separated exactly, by maximum flows. The root loop starts from the cuts of a dual ascent.

    With `routes_only`, as under `auto`, it leaves alone a network that has no switched routes.
    """

    routes_only: bool = field(default=False, kw_only=True)

    @property
    def name(self) -> str:
        return "directed"

    def separate(self, point: Point) -> Cuts:
        def repertoire() -> Repertoire:
            graph = self._graph(point.network)
            return Repertoire([partial(_search, graph)] if graph else [])

        return point.effort.search(self, repertoire, point)

    def _opening_cuts(self, network: Network) -> Cuts:
        if not (graph := self._graph(network)):
            return Cuts()
        prices = prices_of(graph, is_safe=True)
        is_wanted = not self.routes_only or has_priced_routes(graph, prices)
        return opening_of(graph, prices).cuts if is_wanted else Cuts()

    def _graph(self, network: Network) -> Graph | None:
        return graph_of(network) if not self.routes_only or has_routes(network) else None


def _search(graph: Graph, point: Point, _: bool) -> Cuts:
    switch = np.append(point.reading.switch, -1)[graph.edges["arc"]]
    table, edges = np.maximum(point.reading.table, 0), graph.edges
    is_open, flow = table[switch] * (switch >= 0), table[edges["arc"]] * edges["weight"] * (switch < 0)
    return directed_cuts(graph, minimum_cuts(graph, is_open, flow, graph.levels(table), point.effort), switch)
