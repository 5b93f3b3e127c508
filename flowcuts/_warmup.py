"""Compile every kernel ahead, by running each on a tiny model."""

from __future__ import annotations

from functools import cache

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition import commodities, design, items, levels, transport
from flowcuts._effort import Effort
from flowcuts._hull import warm_up
from flowcuts._paths.meshes.graph import Graph
from flowcuts._paths.meshes.growth import grown_sets
from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.detours import charge_detours
from flowcuts._pipes.graph import graph_of
from flowcuts._pipes.plans import Trees
from flowcuts._pipes.prices import prices_of
from flowcuts._pipes.tolls import best_tolls
from flowcuts._solve.primal.propagation import round_each, rows_of
from flowcuts._structure.network import detect
from flowcuts.model import LinearModel
from flowcuts.network import Point
from flowcuts.separators import DirectedCut, PathCover


@cache
def precompile() -> None:
    """Compile every kernel now and keep it on disk, as in a container's build.

    Without this, each is compiled when a model first needs it.
    """
    point = Point(detect(_ring()), np.repeat([1, 1 / 3, 0], 3))
    PathCover().separate(point)
    PathCover(separation="paper").separate(point)
    grown_sets(Graph.of(point.network, False), point, 0, by_switches=True)
    _lay_pipes(point)
    items.warm_up()
    round_each(rows_of(_ring()), np.zeros(9), np.ones(9), np.arange(3, 6), np.full(9, 0.5), True)
    warm_up()
    commodities.warm_up()
    levels.warm_up()
    transport.warm_up()
    design.warm_up()


def _lay_pipes(point: Point) -> None:
    DirectedCut().separate(point)
    if graph := graph_of(point.network):
        prices = prices_of(graph)
        charge_detours(graph, prices, ascend(graph, prices), np.ones(len(graph.edges)))
        best_tolls(graph, prices.flow, prices.flow, np.arange(1), np.ones(1), Effort())
        list(Trees(graph, prices, np.random.default_rng(0), Budget()).improve())


def _ring() -> LinearModel:
    """Three nodes, which are both a chain and a mesh."""
    one, ring = np.eye(3), np.roll(np.eye(3), 1, axis=0) - np.eye(3)
    return LinearModel(
        np.block([[one, 0 * one, ring], [one, -3 * one, 0 * one]]),
        row_lower=np.repeat([1, -np.inf], 3),
        row_upper=np.repeat([1.0, 0.0], 3),
        lower=np.zeros(9),
        upper=np.repeat([3.0, 1.0, 2.0], 3),
        integer=np.repeat([False, True, False], 3),
        cost=np.zeros(9),
    )
