"""The model without its bookkeeping, in which plans are sought.

Frameworks define a cost for each unit and period, sum those into totals, and minimise the last total. The
presolve removes the copies. Here the sums go too, so that each column carries its own cost again.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from flowcuts._horizon import horizon_of
from flowcuts._presolve import presolve
from flowcuts._solve.settings import WINDOWS
from flowcuts._solve.state import State
from flowcuts._sparse import entry_rows, segment_sums
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

_known: WeakKeyDictionary[State, Reduced] = WeakKeyDictionary()


class _Definitions(NamedTuple):
    """`x[columns] = constants + terms @ x`."""

    columns: Ints
    constants: Floats
    terms: sparse.csr_array


class Reduced:
    """`model` minimises. It has the same plans as the original, and `sign` times their objective."""

    def __init__(self, original: LinearModel) -> None:
        self._presolved, self.sign = presolve(original), -1 if original.maximize else 1
        model = self._presolved.model
        self.model, self._kept, self._definitions = _without_sums(
            replace(model, cost=self.sign * model.cost, offset=self.sign * model.offset, maximize=False)
        )
        self.columns = self._presolved.columns[self._kept]
        self.period = np.zeros_like(self.columns)  # -1 for a column that spans the horizon
        store = np.full(model.num_columns, -1)
        if horizon := horizon_of(original):
            self.period = horizon.period[self.columns]
            row_store = horizon.row_store[self._presolved.rows]
            np.maximum.at(store, model.matrix.indices, row_store[entry_rows(model.matrix)])
        self.store = store[self._kept]  # the store or item in whose balance each column is, or -1
        self.periods = int(self.period.max(initial=0)) + 1
        is_dense = np.bincount(self.model.matrix.indices, minlength=len(self._kept)) > max(
            self.periods / WINDOWS, WINDOWS
        )
        self.sizes = np.flatnonzero(
            (self.period < 0)
            & is_dense
            & ~self.model.integer
            & ~self.model.semicontinuous
            & (self.periods > WINDOWS)
        )

    def restrict(self, values: Floats) -> Floats:
        return values[self.columns]

    def expand(self, values: Floats | None) -> Floats | None:
        if values is None:
            return None
        point = np.zeros(self._presolved.model.num_columns)
        point[self._kept] = values
        for columns, constants, terms in reversed(self._definitions):
            point[columns] = constants + terms @ point
        return self._presolved.expand(point)


def reduced_of(state: State) -> Reduced:
    if state not in _known:
        _known[state] = Reduced(state.model)
    return _known[state]


def _without_sums(model: LinearModel) -> tuple[LinearModel, Ints, list[_Definitions]]:
    """A continuous column that is in one equation alone is that row's slack. The row may then go as well."""
    definitions, is_kept = [], np.ones(model.num_columns, bool)
    while True:
        matrix, rows = model.matrix, entry_rows(model.matrix)
        is_alone = (np.bincount(matrix.indices, minlength=len(is_kept)) == 1) & ~model.integer
        is_equation = model.row_lower == model.row_upper
        entries = np.flatnonzero((is_alone & ~model.semicontinuous)[matrix.indices] & is_equation[rows])
        entries = entries[np.unique(rows[entries], return_index=True)[1]]
        rows, columns, pivots = rows[entries], matrix.indices[entries], matrix.data[entries]
        rest, right = matrix[rows], model.row_upper[rows]
        rest.data[rest.indices == columns[entry_rows(rest)]] = 0
        rest.eliminate_zeros()
        found = _Definitions(columns, right / pivots, (sparse.diags_array(-1 / pivots) @ rest).tocsr())
        least, most = activity_range(found.terms, *model.relaxed_bounds())
        is_free = found.constants + least >= model.lower[columns]
        is_free &= found.constants + most <= model.upper[columns]
        if not is_free.any():
            break
        found = _Definitions(columns[is_free], found.constants[is_free], found.terms[np.flatnonzero(is_free)])
        model, is_kept[found.columns] = _substituted(model, rows[is_free], found), False
        definitions.append(found)
    kept = np.flatnonzero(is_kept)
    by_column = {key: getattr(model, key)[kept] for key in ("lower", "upper", "integer", "cost")}
    model = replace(
        model, matrix=model.matrix[:, kept], semicontinuous=model.semicontinuous[kept], **by_column
    )
    return model, kept, definitions


def _substituted(model: LinearModel, rows: Ints, found: _Definitions) -> LinearModel:
    others, prices = np.delete(np.arange(model.num_rows), rows), model.cost[found.columns]
    return replace(
        model,
        matrix=model.matrix[others],
        row_lower=model.row_lower[others],
        row_upper=model.row_upper[others],
        cost=model.cost + found.terms.T @ prices,
        offset=model.offset + float(prices @ found.constants),
    )


def activity_range(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can come to."""
    ends = matrix.data * [lower[matrix.indices], upper[matrix.indices]]
    return segment_sums(matrix.indptr, ends.min(axis=0)), segment_sums(matrix.indptr, ends.max(axis=0))
