"""The presolved rows in the form detection works on, and the choice of those that may be nodes."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._structure.network.noise import noise_in
from flowcuts._structure.presolve import Presolved
from flowcuts._structure.presolve.rounding import sums, whole_range
from flowcuts._structure.totals import subtract_rows
from flowcuts._types import Bools, Floats, Ints


class System:
    """`row_lower <= matrix @ z <= row_upper`, `lower <= z <= upper`, true of every feasible point.

    z is the presolved model's columns, later followed by the activities of the inequalities that became
    nodes. An equation holds to within its `error`, and noise in the data may break a row by its `noise`.
    """

    def __init__(self, presolved: Presolved) -> None:
        model = presolved.model
        self.matrix = model.matrix  # replaced, never written to
        self.row_lower, self.row_upper = model.row_lower.copy(), model.row_upper.copy()
        self.error = presolved.row_error.copy()
        bounds = model.relaxed_bounds()
        self.lower, self.upper = np.where(model.integer, whole_range(*bounds), bounds)
        self.is_integer = model.integer
        self.is_binary = model.integer & (self.lower == 0) & (self.upper == 1)
        self.noise = self._noise()
        self.definition = sparse.eye_array(model.num_columns, format="csr")  # z = definition @ x
        self.combined_with = np.full(model.num_rows, -1)  # a row of which a multiple was added to this one
        self.is_node = np.ones(model.num_rows, bool)  # until there is a reason against it
        self.reasons: dict[str, Bools] = {}

    def _noise(self) -> Floats:
        """From a row's limits, the capacities that its integers stand for, and its columns' bounds."""
        values, columns, owner = self.matrix.data, self.matrix.indices, entry_rows(self.matrix)
        noise = np.maximum(noise_in(self.row_lower), noise_in(self.row_upper))
        on_integer = self.is_integer[columns]
        np.maximum.at(noise, owner[on_integer], noise_in(values[on_integer]))
        in_bounds = np.maximum(noise_in(self.lower), noise_in(self.upper))
        return noise + sums(owner, np.abs(values) * in_bounds[columns], len(noise))

    def subtract(self, multiples: sparse.csr_array) -> None:
        """Take `multiples @ matrix` from the matrix. The rows' limits are left to the caller."""
        self.matrix = subtract_rows(self.matrix, multiples)
        self.error += abs(multiples) @ self.error
        self.noise += abs(multiples) @ self.noise

    @property
    def is_fixed(self) -> Bools:
        return self.lower >= self.upper

    @property
    def is_flow(self) -> Bools:
        return ~self.is_fixed & ~self.is_binary

    @property
    def limits(self) -> Floats:
        """For each row, the most that it and its negative can be."""
        return np.column_stack([self.row_upper + self.error, self.error - self.row_lower])

    def leave_out(self, rows: Bools | Ints, reason: str) -> None:
        """Rule rows out as nodes. A row keeps the first reason given."""
        chosen = np.zeros(len(self.is_node), bool)
        chosen[rows] = self.is_node[rows]
        if chosen.any():
            self.reasons[reason] = chosen | self.reasons.get(reason, False)
            self.is_node = self.is_node & ~chosen

    def count(self, entries: Bools) -> Ints:
        """How many of the marked entries each row has."""
        return np.diff(np.append(0, np.cumsum(entries))[self.matrix.indptr])

    def holds(self, columns: Bools) -> Ints:
        """How many of the marked columns each row holds."""
        return self.count(columns[self.matrix.indices])

    def held_by(self, rows: Bools) -> Ints:
        """How many of the marked rows hold each column."""
        return np.bincount(self.matrix.indices[rows[entry_rows(self.matrix)]], minlength=len(self.lower))
