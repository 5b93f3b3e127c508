"""Blocks of a long model's columns that few rows join."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._types import Ints

BLOCK_COLUMNS = 2500
PARTITION_WORK = 1.0  # for each nonzero, to find the blocks and load them
_LONG_ROW = 30  # a longer row, such as a shared capacity, does not hold a block together
_MOST_JOINING = 0.02  # share of the rows


def partition(matrix: sparse.csr_array) -> tuple[Ints, Ints] | None:
    """The block of each column and of each row, or None if too many rows lie in no one block.

    Blocks are equal runs of an order in which the columns that share a short row are close.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # slow to import, and most models never need it

    short, size = matrix[np.diff(matrix.indptr) <= _LONG_ROW], matrix.shape[1]
    graph = sparse.block_array([[None, short.T], [short, None]], format="csr")
    order, block_of = reverse_cuthill_mckee(graph, symmetric_mode=True), np.zeros(size, np.int64)
    block_of[order[order < size]] = np.arange(size) * (size // BLOCK_COLUMNS) // size
    owner = owners(matrix, block_of)
    return None if np.mean((owner < 0) & (np.diff(matrix.indptr) > 0)) > _MOST_JOINING else (block_of, owner)


def owners(rows: sparse.csr_array, block_of: Ints) -> Ints:
    """The block that holds all of a row's columns, or -1."""
    owner, row, block = np.full(rows.shape[0], -1), entry_rows(rows), block_of[rows.indices]
    owner[row] = block
    owner[row[owner[row] != block]] = -1
    return owner
