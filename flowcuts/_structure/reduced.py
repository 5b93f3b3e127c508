"""The model without its bookkeeping of copies and totals, in which solutions are sought."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._sparse import entry_rows
from flowcuts._structure.periods import horizon_of
from flowcuts._structure.presolve import presolve
from flowcuts._structure.presolve.definitions import without_definitions
from flowcuts._types import Floats
from flowcuts.model import LinearModel

WINDOWS = 8  # the fewest windows of time into which a horizon is divided


class Reduced:
    """`model` minimises. It has the same solutions as the original, and `sign` times their objective."""

    def __init__(self, original: LinearModel) -> None:
        self._projected = without_definitions(presolve(original))
        self.sign = -1 if original.maximize else 1
        self.columns = self._projected.columns
        self.rows = self._projected.rows
        model = self._projected.model
        self.model = replace(
            model, cost=self.sign * model.cost, offset=self.sign * model.offset, maximize=False
        )
        self.period = np.zeros_like(self.columns)  # -1 for a column that spans the horizon
        self.store = np.full(model.num_columns, -1)  # the store or item in whose balance each column is
        if horizon := horizon_of(original):
            self.period = horizon.period[self.columns]
            row_store = horizon.row_store[self._projected.rows]
            np.maximum.at(self.store, model.matrix.indices, row_store[entry_rows(model.matrix)])
        self.periods = int(self.period.max(initial=0)) + 1

        # A size is a continuous column that is in rows of many periods, such as a store's capacity.
        counts = np.bincount(model.matrix.indices, minlength=model.num_columns)
        is_dense = (counts > max(self.periods / WINDOWS, WINDOWS)) & (self.periods > WINDOWS)
        self.sizes = np.flatnonzero((self.period < 0) & is_dense & ~model.integer & ~model.semicontinuous)

    def restrict(self, values: Floats) -> Floats:
        return values[self.columns]

    def expand(self, values: Floats | None) -> Floats | None:
        return None if values is None else self._projected.expand(values)
