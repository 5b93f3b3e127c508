"""The master LP of a column generation, in HiGHS."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._types import Bools, Floats

from .highs import HighsRelaxation

_PRIMAL = 4  # new columns and costs leave the last basis feasible


class HighsMaster(HighsRelaxation):
    def add_columns(self, costs: Floats, matrix: sparse.csc_array) -> None:
        highs, count = self._loaded(), len(costs)
        rights = np.zeros(matrix.shape[0] - highs.getNumRow())
        highs.addRows(
            len(rights), rights, rights, 0, rights.astype(np.int32), np.zeros(0, np.int32), rights[:0]
        )
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        highs.addCols(count, self._scale * costs, np.zeros(count), np.full(count, np.inf), *entries)
        highs.setOptionValue("simplex_strategy", _PRIMAL)

    def remove_columns(self, columns: Bools) -> None:
        self._loaded().deleteCols(int(columns.sum()), np.flatnonzero(columns))
