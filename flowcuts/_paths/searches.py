"""The searches that serve each kind of cut on a given network. Each has a quick and a deep form."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from itertools import count

import numpy as np

from flowcuts._effort import Repertoire, Search
from flowcuts._paths.capacities import capacity_cuts
from flowcuts._paths.chains.echelons import echelons
from flowcuts._paths.chains.exact import ExactSearch
from flowcuts._paths.chains.paper import search_paper
from flowcuts._paths.kind import Kind
from flowcuts._paths.layout import FRACTIONAL, Layout, Paths
from flowcuts._paths.local import search_windows
from flowcuts._paths.meshes.cutsets import components, minimum_cuts
from flowcuts._paths.meshes.graph import Graph
from flowcuts._paths.meshes.growth import grown_paths, grown_sets
from flowcuts._paths.units.sites import Sites
from flowcuts._paths.units.windows import Windows
from flowcuts._sparse import starts_of
from flowcuts._types import Bools
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point

# Each pair is for the quick form and the deep one.
_GRID = (16, 64)  # values of z on an edge of a chain
_NEARBY = (10, 60)  # stages around a fractional or moved one that the dynamic program looks at
_CROWDED = 6  # arcs a node; a chain in a mesh that has more is left to the grown paths
_GROWN = 3  # nodes on a path grown in a mesh, unless the user allows more
_WINDOW = 8  # stages in a window of the local search on chains


def common_searches() -> Repertoire:
    """Those that every kind of cut needs."""
    return Repertoire([lambda point, _: capacity_cuts(point)])


def searches_for(kind: Kind, network: Network) -> Repertoire:
    in_mesh, degree = network.details.in_mesh, np.diff(network.incidence.indptr)
    chains = [chain for chain in network.chains if not in_mesh[chain[0]] or degree[chain].mean() <= _CROWDED]
    alone = np.ones(network.num_nodes, bool)
    searches: list[Search] = []
    if chains and kind.shape != "node":
        alone[np.concatenate(chains)] = False
        alone |= in_mesh
        paths = Paths.along(np.concatenate(chains), starts_of([len(chain) for chain in chains]))
        searches.append(_OnChains(kind, network, paths))
        if in_mesh.any() and not kind.is_paper and (levels := echelons(network, chains)):
            searches.append(_OnChains(kind, network, levels))
    if alone.any():
        nodes = np.flatnonzero(alone)
        layout = Layout(network, Paths.along(nodes, np.arange(len(nodes) + 1)), kind.mirrored)
        searches.append(partial(_on_nodes, kind, layout))
    if in_mesh.any() and kind.shape != "node" and not kind.is_paper:
        searches += _in_mesh(kind, Graph.of(network, not kind.mirrored))
    return Repertoire(searches, is_erratic=bool(in_mesh.any()))


def rounding_searches(network: Network) -> Repertoire:
    units = network.details.units
    if units is None:
        return Repertoire([])
    if network.details.in_mesh.any():
        return Repertoire([Windows(network, units), Sites(network, units)], is_erratic=True)
    return Repertoire([Windows(network, units)])


def _on_nodes(kind: Kind, layout: Layout, point: Point, is_deep: bool) -> Cuts:
    layout.load(point)
    if kind.is_paper:
        return search_paper(layout, 1, kind.mirrored, False)
    return search_windows(layout, 1, False, is_deep)


class _OnChains:
    """The dynamic program, on a coarse grid and then on a fine one.

    It goes first because it is cheaper than the local search, which joins in where no grid is exact.
    """

    def __init__(self, kind: Kind, network: Network, paths: Paths) -> None:
        self._kind, self._merged, self._was_deep = kind, kind.shape == "merged", False
        self._layout = Layout(network, paths, kind.mirrored)
        self._longest = int(np.diff(paths.path_starts).max())

    @cached_property
    def _coarse(self) -> ExactSearch:
        return ExactSearch(self._layout, _GRID[0], self._merged, split=False)

    @cached_property
    def _fine(self) -> ExactSearch:
        return ExactSearch(self._layout, _GRID[1], self._merged, split=not self._merged)

    def __call__(self, point: Point, is_deep: bool) -> Cuts:
        layout, stages = self._layout, self._layout.stages
        longest = min(point.max_path_length or self._longest, self._longest)
        layout.load(point)
        if self._kind.is_paper:
            return search_paper(layout, longest, self._kind.mirrored, self._merged)
        stages["has_moved"] |= is_deep != self._was_deep
        self._was_deep, reach = is_deep, _NEARBY[is_deep]
        is_active = _near(stages["has_moved"], reach) & _near(stages["is_fractional"], reach)
        cuts = (self._fine if is_deep else self._coarse).search(longest, is_active)
        if is_deep and not self._fine.is_exact:
            cuts = Cuts.join([cuts, search_windows(layout, min(longest, _WINDOW), self._merged, False)])
        stages["has_moved"] = False
        return cuts


def _near(is_marked: Bools, reach: int) -> Bools:
    before = np.cumsum(np.concatenate([np.zeros(reach + 1, bool), is_marked, np.zeros(reach, bool)]))
    return before[2 * reach + 1 :] > before[: len(is_marked)]


def _in_mesh(kind: Kind, graph: Graph) -> list[Search]:
    """`graph` points the way in which the kind's inequalities are packs.

    Sets are sought by the switches alone and by the flows too. Flow is often nearly free in a mesh, so
    the relaxation evades a cut in flows cheaply, and those in switches do most of the work.
    """

    def on(choose: Callable[[Point, int], Paths], deep_only: bool = False) -> Search:
        turns = count()

        def search(point: Point, is_deep: bool) -> Cuts:
            is_open = point.reading.is_open[graph.arc]
            if (deep_only and not is_deep) or not (np.minimum(is_open, 1 - is_open) > FRACTIONAL).any():
                return Cuts()
            layout = Layout(point.network, choose(point, next(turns)).affordable(point), kind.mirrored)
            layout.load(point)
            return search_windows(layout, _WINDOW, kind.shape == "merged", is_deep, from_start=True)

        return search

    def paths(point: Point, _: int) -> Paths:
        return grown_paths(graph, point, min(point.max_path_length or _GROWN, _WINDOW))

    return [
        on(lambda point, _: components(graph, point)),
        on(partial(grown_sets, graph, by_switches=True)),
        on(partial(grown_sets, graph, by_switches=False)),
        on(partial(minimum_cuts, graph, by_switches=True)),
        on(partial(minimum_cuts, graph, by_switches=False), deep_only=True),
        on(paths, deep_only=True),
    ]
