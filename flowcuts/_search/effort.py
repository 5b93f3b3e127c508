"""Which searches run, and how hard: effort follows payoff."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._search.kind import Kind
from flowcuts._search.layout import Layout, Paths
from flowcuts._search.local import search_windows
from flowcuts._search.paper import search_paper
from flowcuts._sparse import starts_of
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point


class Effort:
    def __init__(self, network: Network, is_thorough: bool = False) -> None:
        self.network, self.is_thorough = network, is_thorough

    def search(self, kind: Kind, point: Point) -> Cuts:
        network = self.network
        rest = np.setdiff1d(np.arange(network.num_nodes), np.concatenate([np.zeros(0, int), *network.chains]))
        runs = [*network.chains, *rest.reshape(-1, 1)]
        if not runs:
            return Cuts()
        layout = Layout(
            network, Paths.along(np.concatenate(runs), starts_of([len(run) for run in runs])), kind.mirrored
        )
        layout.load(point)
        longest = 1 if kind.shape == "node" else point.max_path_length or network.num_nodes
        if kind.is_paper:
            cuts = search_paper(layout, longest, kind.mirrored, kind.shape == "merged")
        else:
            cuts = search_windows(layout, min(longest, 8), 0.0, kind.shape == "merged")
        return replace(cuts, family=np.full(len(cuts), "", object))
