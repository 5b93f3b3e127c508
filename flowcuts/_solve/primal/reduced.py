"""The model without its bookkeeping of copies and totals, in which plans are sought."""

from __future__ import annotations

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from flowcuts._solve.settings import WINDOWS
from flowcuts._solve.state import State
from flowcuts._sparse import entry_rows
from flowcuts._structure.periods import horizon_of
from flowcuts._structure.presolve import presolve
from flowcuts._structure.presolve.definitions import without_definitions
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_known: WeakKeyDictionary[State, Reduced] = WeakKeyDictionary()


class Reduced:
    """`model` minimises. It has the same plans as the original, and `sign` times their objective."""

    def __init__(self, original: LinearModel) -> None:
        self._projected, self.sign = without_definitions(presolve(original)), -1 if original.maximize else 1
        model, self.columns = self._projected.model, self._projected.columns
        self.model = replace(
            model, cost=self.sign * model.cost, offset=self.sign * model.offset, maximize=False
        )
        self.period = np.zeros_like(self.columns)  # -1 for a column that spans the horizon
        self.store = np.full(model.num_columns, -1)  # the store or item in whose balance each column is
        if horizon := horizon_of(original):
            self.period, row_store = horizon.period[self.columns], horizon.row_store[self._projected.rows]
            np.maximum.at(self.store, model.matrix.indices, row_store[entry_rows(model.matrix)])
        self.periods = int(self.period.max(initial=0)) + 1
        counts = np.bincount(model.matrix.indices, minlength=model.num_columns)
        is_dense = (counts > max(self.periods / WINDOWS, WINDOWS)) & (self.periods > WINDOWS)
        self.sizes = np.flatnonzero((self.period < 0) & is_dense & ~model.integer & ~model.semicontinuous)

    def restrict(self, values: Floats) -> Floats:
        return values[self.columns]

    def expand(self, values: Floats | None) -> Floats | None:
        return None if values is None else self._projected.expand(values)


def reduced_of(state: State) -> Reduced:
    if state not in _known:
        _known[state] = Reduced(state.model)
    return _known[state]
