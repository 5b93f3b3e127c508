"""Distances in the graph of a matrix, whose nodes are the rows and then the columns."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from flowcuts._types import Bools, Ints

MIN_LONG = 12  # entries, of a long row or column


def narrow(graph: sparse.csr_array) -> sparse.csr_array:
    """With the 32-bit indices that SciPy's graph routines want."""
    parts = graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sparse.csr_array(parts, graph.shape)


def graph_of(matrix: sparse.csr_array) -> sparse.csr_array:
    by_column, size = matrix.tocsc(), sum(matrix.shape)
    starts = np.append(matrix.indptr, by_column.indptr[1:] + matrix.nnz).astype(np.int32)
    neighbours = np.append(matrix.indices + matrix.shape[0], by_column.indices).astype(np.int32)
    return sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), (size, size))


def parts_of(graph: sparse.csr_array) -> tuple[int, Ints]:
    count, part = csgraph.connected_components(graph, connection="strong")  # spares it a transpose
    return count, part.astype(np.int64)


def through(graph: sparse.csr_array, is_open: Bools) -> sparse.csr_array:
    """Among the open nodes alone. A step onto a row or column with many entries is a long one."""
    weights = np.maximum(np.diff(graph.indptr) - MIN_LONG, 1.0) * is_open
    data = weights[graph.indices] * np.repeat(is_open, np.diff(graph.indptr))
    result = sparse.csr_array((data, graph.indices.copy(), graph.indptr.copy()), graph.shape)
    result.eliminate_zeros()
    return result


def nearest(graph: sparse.csr_array, sources: Ints, labels: Ints) -> Ints:
    """The label of each node's nearest source, the greatest among equals; or -1."""
    # One more node leads to the sources. The distance to a node then holds the label as its remainder.
    size, count = graph.shape[0], labels.max() + 2
    starts = np.append(graph.indptr, graph.nnz + len(sources))
    parts = np.append(graph.data * count, count - 1 - labels), np.append(graph.indices, sources), starts
    distance = csgraph.dijkstra(narrow(sparse.csr_array(parts, (size + 1, size + 1))), indices=size)[:size]
    return np.where(distance < np.inf, count - 1 - np.minimum(distance, 2.0**53) % count, -1).astype(np.int64)
