"""A model's rows, each as one or two inequalities `matrix @ x <= limit`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel


class UnsuitedError(Exception):
    """The commodity bound does not apply to a model, or would not pay. The message says why."""


class Sides(NamedTuple):
    matrix: sparse.csr_array
    limit: Floats
    error: Floats  # by which an equation may be off after the presolve
    row: Ints  # the model's
    owner: Ints  # the side of each entry
    is_equation: Bools
    is_mirror: Bools  # the second side of an equation
    is_range: Bools  # its row has two different limits

    @classmethod
    def of(cls, model: LinearModel, row_error: Floats) -> Sides:
        above = np.flatnonzero(np.isfinite(model.row_upper))
        below = np.flatnonzero(np.isfinite(model.row_lower))
        row = np.concatenate([above, below])
        sign = np.repeat([1.0, -1.0], [len(above), len(below)])
        matrix = model.matrix[row]
        owner = entry_rows(matrix)
        matrix.data *= sign[owner]
        limit = np.concatenate([model.row_upper[above], -model.row_lower[below]])
        width = (model.row_upper - model.row_lower)[row]
        is_equation = width == 0
        is_range = np.isfinite(width) & ~is_equation
        return cls(matrix, limit, row_error[row], row, owner, is_equation, is_equation & (sign < 0), is_range)

    def number_of(self, entries: Bools) -> Ints:
        """How many of these entries each side has."""
        return np.bincount(self.owner[entries], minlength=len(self.limit))

    def appearances(self, sides: Bools) -> Ints:
        """In how many of these sides each column is."""
        return np.bincount(self.matrix.indices[sides[self.owner]], minlength=self.matrix.shape[1])
