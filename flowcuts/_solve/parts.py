"""Subproblems: some columns of a model, with the others fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel


def with_rows(model: LinearModel, cuts: Cuts) -> LinearModel:
    """As `model.with_cuts`, without the time to name every row."""
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, cuts.matrix(model.num_columns)], format="csr"),
        row_lower=np.append(model.row_lower, np.full(len(cuts), -np.inf)),
        row_upper=np.append(model.row_upper, cuts.upper),
    )


class Parts:
    """Takes parts out of one model, in a time that follows the size of the part."""

    def __init__(self, model: LinearModel) -> None:
        self.model, self._by_column = model, model.matrix.tocsc()

    def of(self, columns: Ints, values: Floats, relaxed: Bools | None = None) -> LinearModel:
        """The model in these columns. The others are fixed at `values`, or only bounded where those are NaN.

        `relaxed` marks those among `columns` that need not be whole.
        """
        model, rows = self.model, np.unique(self._by_column[:, columns].indices)
        block, fixed = model.matrix[rows], values.copy()
        fixed[columns] = 0
        is_open, weights = np.isnan(fixed[block.indices]), block.data
        lower, upper = model.lower[block.indices], model.upper[block.indices]
        is_semi = model.semicontinuous[block.indices]
        ends = weights * [
            np.where(is_semi, np.minimum(lower, 0), lower),
            np.where(is_semi, np.maximum(upper, 0), upper),
        ]
        least, most = (
            np.add.reduceat(np.where(is_open, end, weights * fixed[block.indices]), block.indptr[:-1])
            for end in (ends.min(axis=0), ends.max(axis=0))
        )
        part = LinearModel(
            block[:, columns],
            model.row_lower[rows] - most,
            model.row_upper[rows] - least,
            model.lower[columns],
            model.upper[columns],
            model.integer[columns],
            model.cost[columns],
            offset=model.offset + float(np.nansum(model.cost * fixed)),
            maximize=model.maximize,
            semicontinuous=model.semicontinuous[columns],
        )
        return part if relaxed is None else replace(part, integer=part.integer & ~relaxed)
