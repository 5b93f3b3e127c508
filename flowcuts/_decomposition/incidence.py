"""Sign and scale a set of rows so that they read as the nodes of a graph, in which each column is an arc."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._sparse import connected_parts
from flowcuts._types import Floats, Ints


class Incidence(NamedTuple):
    """The columns that the rows have. One that is in a single row has that row at both ends."""

    columns: Ints
    ends: Ints  # two rows for each of those columns
    entries: Floats  # its coefficients there, times the rows' scales; they cancel if the rows are a graph
    scales: Floats
    parts: Ints  # the connected part of each row

    @property
    def is_loose(self) -> np.ndarray:
        return self.ends[:, 0] == self.ends[:, 1]

    @property
    def mismatch(self) -> float:
        """The largest share by which the two entries of a column fail to cancel."""
        entries = self.entries[~self.is_loose]
        return float(np.abs(entries[:, 1] / entries[:, 0] + 1).max(initial=0))


def incidence_of(rows: sparse.csr_array) -> Incidence:
    """No row may be empty, and no column in more than two. Each part's first entry is scaled to 1."""
    from scipy.sparse.csgraph import breadth_first_order  # slow to import, and many models never need it

    count = rows.shape[0]
    by_column = sparse.csc_array(rows)
    columns = np.flatnonzero(np.diff(by_column.indptr))
    places = np.column_stack([by_column.indptr[columns], by_column.indptr[columns + 1] - 1])
    ends = by_column.indices[places].astype(np.int64)
    entries = by_column.data[places]
    parts = connected_parts(ends[:, 0], ends[:, 1], count)

    # A spanning tree of each part hangs from one more node. Each row gets a scale relative to its parent.
    firsts = np.unique(parts, return_index=True)[1]
    joined = np.vstack([ends, np.column_stack([firsts, np.full(len(firsts), count)])]).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(joined)), tuple(joined.T)), (count + 1, count + 1))
    above = breadth_first_order(graph, count, directed=False)[1]
    above[count] = count
    scales = np.ones(count + 1)
    scales[firsts] = 1 / rows.data[rows.indptr[firsts]]
    for child, parent in ((0, 1), (1, 0)):
        is_in_tree = above[ends[:, child]] == ends[:, parent]
        scales[ends[is_in_tree, child]] = -entries[is_in_tree, parent] / entries[is_in_tree, child]
    while (above != count).any():
        scales = scales * scales[above]
        above = above[above]
    return Incidence(columns, ends, entries * scales[ends], scales[:count], parts)
