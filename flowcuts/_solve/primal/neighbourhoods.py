"""Which columns to set free around a seed. Each kind gives every column a distance; the nearest are taken."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from flowcuts._groups import least
from flowcuts._structure.reduced import WINDOWS, Reduced
from flowcuts._types import Floats, Ints

Kind = Callable[[int], Floats]


class Neighbourhoods:
    def __init__(self, reduced: Reduced, random: np.random.Generator) -> None:
        self._matrix, self._period, self._store = reduced.model.matrix, reduced.period, reduced.store
        self._random, self._periods, self._items = random, reduced.periods, self._store.max() + 1

    @property
    def is_long(self) -> bool:
        """A few stores over many periods, as in a dispatch model. Only time tells its columns apart."""
        return bool(self._periods > WINDOWS**2 * max(self._items, 1))

    @property
    def kinds(self) -> list[Kind]:
        if self._items > 2 and not self.is_long:
            return [self.by_period, self.by_item, self.by_both, self.by_rows]
        return [self.by_period if self._periods > 1 else self.by_rows]

    def by_period(self, seed: int) -> Floats:
        """A window of time over all items."""
        return np.abs(self._period - self._period[seed] + self._random.uniform(-0.5, 0.5)) / self._periods

    def by_item(self, seed: int) -> Floats:
        """The seed's item over the whole horizon, then those on its resources or in its bill of materials."""
        distance = least(self._item, self.by_rows(seed), self._items + 1, np.inf)
        return np.argsort(np.argsort(distance))[self._item] / self._items

    def by_both(self, seed: int) -> Floats:
        """Some related items over a stretch of time."""
        return np.maximum(self.by_item(seed), 2 * self.by_period(seed) * self._random.random())

    def by_rows(self, seed: int) -> Floats:
        """Along rows of random lengths, which needs no structure. A row with many terms is long."""
        sizes = np.diff(self._matrix.indptr)
        return self._paths(sizes * self._random.exponential(size=len(sizes)), np.array([seed]))[0]

    @cached_property
    def _item(self) -> Ints:
        """A column that is in no balance, such as a set-up, goes with the nearest that is."""
        sources = self._paths(np.diff(self._matrix.indptr) ** 2.0, np.flatnonzero(self._store >= 0))[1]
        return np.where(sources < 0, self._items, self._store[np.maximum(sources, 0)])

    def _paths(self, lengths: Floats, sources: Ints) -> tuple[Floats, Ints]:
        """For each column, the distance from the nearest source, and that source."""
        graph, width = self._graph, self._matrix.shape[1]
        graph.data = np.append(np.zeros(width), lengths)[graph.indices]
        distance, _, source = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
        return distance[:width], source[:width]

    @cached_property
    def _graph(self) -> sparse.csr_array:
        """The columns, then the rows. Older SciPy's paths take only 32-bit indices."""
        graph = sparse.block_array([[None, self._matrix.T], [self._matrix, None]], format="csr")
        return sparse.csr_array(
            (graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)), graph.shape
        )
