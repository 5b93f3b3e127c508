"""How far apart columns are, by shortest paths over rows and columns. Only the lengths of the rows differ."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from flowcuts._sparse import entry_rows
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel
from flowcuts.network import Network

_SHORT = 0.02  # the length of a row that leads across, where one step along a chain is 1
_SWITCH_ROW = 3  # the most terms of a row that belongs to one item
_WIDE_ROW = 200  # terms; in `steps`, a row counts once more for each such number


class Distances:
    """Each measure is a graph with the columns first and then the rows."""

    def __init__(self, model: LinearModel, network: Network | None = None) -> None:
        self._model, self._network = model, network
        self._sizes = np.diff(model.matrix.indptr)

    def between(self, graph: sparse.csr_array, sources: Ints) -> Floats:
        """From the nearest source to each column; infinite where there is no path."""
        return np.asarray(dijkstra(graph, indices=sources, min_only=True)[: self._model.num_columns])

    @cached_property
    def steps(self) -> sparse.csr_array:
        """Every row is a step, but one over the whole horizon is no short cut."""
        return self._graph(1.0 + np.where(self._sizes > _WIDE_ROW, self._sizes, 0))

    @cached_property
    def time(self) -> sparse.csr_array:
        """A row is as long as the stretch of a chain that it spans, so near columns are a window of time."""
        if not self.has_chains:
            return self.steps
        chain, period = (place[self._model.matrix.indices] for place in self.places)
        rows = entry_rows(self._model.matrix)
        order = np.lexsort((period, chain, rows))
        rows, chain, period = rows[order], chain[order], period[order]
        is_along = (rows[1:] == rows[:-1]) & (chain[1:] == chain[:-1]) & (chain[1:] >= 0)
        span = np.zeros(self._model.num_rows)
        np.add.at(span, rows[1:][is_along], np.diff(period)[is_along])
        return self._graph(_SHORT + span)

    @cached_property
    def items(self) -> sparse.csr_array:
        """Balance and switch rows are short, so near columns are whole items."""
        lengths = np.where(self._sizes <= _SWITCH_ROW, _SHORT, 100.0)
        if self._network:
            lengths[self._network.rows[self._network.details.is_balance]] = _SHORT
        return self._graph(lengths)

    @property
    def has_chains(self) -> bool:
        return bool(self._network and self._network.chains)

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """For each column the nearest chain, or -1, and the period on it."""
        columns = self._model.num_columns
        chain, period = np.full((2, columns + self._model.num_rows + 1), -1)
        if not self._network or not self.has_chains:
            return chain[:columns], period[:columns]
        for index, nodes in enumerate(self._network.chains):
            vertices = columns + self._network.rows[nodes]
            chain[vertices], period[vertices] = index, np.arange(len(nodes))
        # Of two rows that hold a column, the earlier is a little nearer.
        graph = self._graph(1.0 + np.log(np.maximum(self._sizes, 1)) + 1e-6 * period[columns:-1])
        *_, source = dijkstra(
            graph, indices=np.flatnonzero(chain >= 0), min_only=True, return_predecessors=True
        )
        home = np.maximum(source[:columns], -1)
        return chain[home], period[home]

    def in_time(self) -> Ints:
        """The columns from one end of the horizon to the other, one unconnected part after another."""
        part = connected_components(self.time, directed=False)[1][: self._model.num_columns]
        ends = np.unique(part, return_index=True)[1]
        for _ in range(2):  # the far end, and from there the near one
            far_first = np.argsort(-self.between(self.time, ends), kind="stable")
            ends = far_first[np.unique(part[far_first], return_index=True)[1]]
        return np.lexsort((self.between(self.time, ends), part))

    def _graph(self, lengths: Floats) -> sparse.csr_array:
        matrix = self._model.matrix
        edges = sparse.csr_array(
            (np.repeat(lengths / 2, self._sizes), matrix.indices, matrix.indptr), matrix.shape
        )
        graph = sparse.block_array([[None, edges.T], [edges, None]], format="csr")
        arrays = graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
        return sparse.csr_array(arrays, graph.shape)  # older SciPy's paths take no wider indices
