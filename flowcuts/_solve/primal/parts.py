"""A subproblem: some of the columns, with the others fixed or, where their values are unknown, left out."""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._sparse import segment_sums
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel


class Parts:
    """Takes subproblems out of one model. Only the free columns and their rows are in them."""

    def __init__(self, model: LinearModel) -> None:
        self.model = model
        self.work = 1000 + 0.02 * model.matrix.nnz  # of taking one out
        self._by_column = model.matrix.tocsc()

    def of(self, columns: Ints, values: Floats, is_whole: Bools) -> LinearModel:
        """The model in `columns`. The others are fixed at `values`, or only bounded where those are NaN."""
        model, block = self.model, self._by_column[:, columns]
        others = values.copy()
        others[columns] = 0
        counts, fixed = np.bincount(block.indices, minlength=model.num_rows), model.matrix @ others
        lower, upper = model.lower[columns], model.upper[columns]

        # A size is in a row of every period. Outside the subproblem those rows are only bounds on it.
        owner = np.repeat(np.arange(len(columns)), np.diff(block.indptr))
        is_bound = (counts[block.indices] == 1) & ~model.semicontinuous[columns][owner]
        rows, owner = block.indices[is_bound], owner[is_bound]
        ends = (np.array([model.row_lower[rows], model.row_upper[rows]]) - fixed[rows]) / block.data[is_bound]
        np.fmax.at(lower, owner, ends.min(axis=0))
        np.fmin.at(upper, owner, ends.max(axis=0))
        is_within = (lower - TOLERANCE < values[columns]) & (values[columns] < upper + TOLERANCE)
        known = np.where(is_within, values[columns], np.nan)
        lower, upper = np.fmin(lower, known), np.fmax(upper, known)  # or rounding could cross the bounds
        lower = np.where(is_whole, np.ceil(lower - TOLERANCE), lower)
        upper = np.where(is_whole, np.floor(upper + TOLERANCE), upper)

        counts[rows] = 0
        rows = np.flatnonzero(counts)
        matrix, is_unknown = model.matrix[rows], np.isnan(others)
        least = most = fixed[rows]
        if is_unknown.any():
            ends = matrix.data * np.where(is_unknown, model.relaxed_bounds(), others)[:, matrix.indices]
            least, most = (segment_sums(matrix.indptr, each) for each in np.sort(ends, axis=0))
        return LinearModel(
            matrix[:, columns],
            model.row_lower[rows] - most,
            model.row_upper[rows] - least,
            *(lower, upper, is_whole, model.cost[columns]),
            semicontinuous=model.semicontinuous[columns],
        )
