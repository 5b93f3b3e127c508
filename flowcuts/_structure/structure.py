"""The structure of one model. Each part is found when it is first asked for, and then kept."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull import has_few_stores_apart, pricing_of
from flowcuts._hull.pricing.choice import Choice
from flowcuts._pipes.graph import Graph, graph_of, has_routes
from flowcuts._pipes.prices import has_priced_routes, prices_of
from flowcuts._sparse import strong_components
from flowcuts._structure.big_m import BigM, find_big_m
from flowcuts._structure.network import detect
from flowcuts._structure.reduced import Reduced
from flowcuts.model import LinearModel
from flowcuts.network import Network

# Work for a call, and for each nonzero.
_NETWORK_WORK = (3000, 0.7)
_REDUCTION_WORK = (3000, 0.7)


class Structure:
    def __init__(self, model: LinearModel, budget: Budget) -> None:
        """Finding a part is charged to `budget`, whose time limit also ends the search for the network."""
        self.model = model
        self.budget = budget
        self.suits_hull_when_sized: bool | None = None  # known once a dispatch has tried it

    @cached_property
    def network(self) -> Network:
        self._charge(*_NETWORK_WORK)
        return detect(self.model, self.budget)

    @property
    def known_network(self) -> Network | None:
        """The network, if it has been looked for."""
        return vars(self).get("network")

    @cached_property
    def big_m(self) -> BigM:
        return find_big_m(self.network)

    @cached_property
    def pipes(self) -> Graph | None:
        """The network as a graph, if its switched arcs lead on from one another and have fixed charges."""
        graph = graph_of(self.network) if has_routes(self.network) else None
        if graph is None:
            return None
        self._charge(*_NETWORK_WORK)
        return graph if has_priced_routes(graph, prices_of(graph)) else None

    @property
    def has_streets(self) -> bool:
        """Whether the model is a mesh of pipes that serves many consumers."""
        graph = self.pipes
        if graph is None:
            return False
        tails = graph.edges["tail"]
        heads = graph.edges["head"]
        component = strong_components(tails, heads, graph.root + 1)
        is_mesh = np.mean(component[tails] == component[heads]) > 0.5
        return bool(is_mesh) and len(graph.consumers) > 2 * len(
            np.unique(graph.part[graph.consumers["node"]])
        )

    @cached_property
    def reduced(self) -> Reduced:
        self._charge(*_REDUCTION_WORK)
        return Reduced(self.model)

    @cached_property
    def pricing(self) -> Choice | None:
        """The ways to price the model's stores. The priced hull is the one method that runs them."""
        return pricing_of(self.model, self.budget)

    @property
    def is_site(self) -> bool:
        """Whether it has a few stores, none of which feeds another, and the hull's program can keep one."""
        return (
            has_few_stores_apart(self.model) and self.pricing is not None and self.pricing.first is not None
        )

    def _charge(self, for_call: float, for_nonzero: float) -> None:
        self.budget.charge(for_call + for_nonzero * self.model.matrix.nnz)
