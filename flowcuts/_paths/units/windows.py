"""Sums of consecutive nodes of a chain, for rounding."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._details import Units
from flowcuts._paths.units.rounding import nodes_with_fractions, rounding_cuts
from flowcuts._sparse import starts_of
from flowcuts._types import Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point

_LENGTH = (8, 24)  # of a window, in the quick form and the deep one
_AT_ONCE = 200  # nodes that windows start from
_CUTS_A_NODE = 2


class Windows:
    """Each has a fractional count at one end. A node outside the chains is a chain of its own."""

    def __init__(self, network: Network, units: Units) -> None:
        chained = np.concatenate([np.zeros(0, np.int64), *network.chains])
        alone = np.setdiff1d(np.flatnonzero(~network.details.in_mesh), chained)
        sizes = np.array([*map(len, network.chains), *[1] * len(alone)], np.int64)
        self._units, self._nodes, starts = units, np.append(chained, alone), starts_of(sizes)
        self._first, self._stop = np.repeat(starts[:-1], sizes), np.repeat(starts[1:], sizes)

    def __call__(self, point: Point, is_deep: bool) -> Cuts:
        longest = min(_LENGTH[is_deep], point.max_path_length or _LENGTH[is_deep])
        ends = np.flatnonzero(nodes_with_fractions(point, self._units)[self._nodes])
        return Cuts.join(
            [
                rounding_cuts(point, self._units, self._sums(point, some, longest), _CUTS_A_NODE * len(some))
                for some in point.effort.rationed(ends, _AT_ONCE)
            ]
        )

    def _sums(self, point: Point, ends: Ints, longest: int) -> sparse.csr_array:
        """The windows from `ends` in both directions, each with the sign that gives it a demand."""
        others = ends[:, None] + np.arange(1 - longest, longest)
        end, other = np.nonzero((others >= self._first[ends, None]) & (others < self._stop[ends, None]))
        first, last = np.sort([ends[end], others[end, other]], axis=0)
        first, last = np.divmod(np.unique(first * len(self._nodes) + last), len(self._nodes))
        sizes = last + 1 - first
        starts = starts_of(sizes)
        nodes = self._nodes[np.repeat(first - starts[:-1], sizes) + np.arange(starts[-1])]
        sign = np.where(np.add.reduceat(point.network.demand[nodes], starts[:-1]) < 0, -1.0, 1.0)
        return sparse.csr_array(
            (np.repeat(sign, sizes), nodes, starts), (len(sizes), point.network.num_nodes)
        )
