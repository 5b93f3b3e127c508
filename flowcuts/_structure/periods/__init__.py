"""Time, from the matrix alone: each column's period, what links the periods, and what spans them all.

    system      the presolved rows, with running totals as balances
    timeline    one row or column of each period, in order
    periods     the period of every other column
    links       the rows that reach over several periods, and the stores among them

Nothing's validity rests on it. A wrong period only makes a method that uses it weaker.
"""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from flowcuts._structure.periods.links import find_stores, from_its_start, reach
from flowcuts._structure.periods.periods import find_periods
from flowcuts._structure.periods.system import system_of
from flowcuts._structure.presolve import Presolved, presolve
from flowcuts._types import Bools, Ints
from flowcuts.model import LinearModel

__all__ = ["Horizon", "horizon_of"]

_known: WeakKeyDictionary[Presolved, Horizon | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Horizon:
    """In the model's own rows and columns. A level belongs to the period at whose end it stands."""

    count: int
    period: Ints  # of each column; -1 for a size or a total, and for one that is fixed
    is_spanning_column: Bools  # it is in rows, and in no one period
    first: Ints  # each row's earliest period and
    last: Ints  # its latest; -1 if it has none, or if the presolve removes the row
    links_flows: Bools  # the row has continuous columns of several periods, or one that spans them
    row_store: Ints  # the store (or item) that the row balances, or -1
    column_store: Ints  # the store that the column is a level of, or -1

    @property
    def num_stores(self) -> int:
        return int(self.row_store.max(initial=-1)) + 1

    @property
    def is_spanning_row(self) -> Bools:
        """A cap or total over most of the horizon, or a cyclic end."""
        return (self.last - self.first > 1) & (2 * (self.last - self.first) >= self.count)


def horizon_of(model: LinearModel) -> Horizon | None:
    """None if the model does not fall into periods. It is found once for each model."""
    presolved = presolve(model)
    if presolved not in _known:
        _known[presolved] = _find(presolved, model.num_rows)
    return _known[presolved]


def _find(presolved: Presolved, num_rows: int) -> Horizon | None:
    if not presolved.model.matrix.nnz:
        return None
    system = system_of(presolved.model)
    if (found := find_periods(system)) is None:
        return None
    period = from_its_start(system, found.period) if found.is_ring else found.period
    row_store, column_store = find_stores(system, period)
    early, late = reach(system, period, ~system.is_discrete)
    has_size = abs(system.matrix) @ ((period < 0) & ~system.is_discrete) > 0

    def of_rows(values: np.ndarray, otherwise: int) -> np.ndarray:
        result = np.full(num_rows, otherwise, values.dtype)
        result[presolved.rows] = values
        return result

    source, is_fixed = presolved.source, presolved.source < 0
    first, last = reach(system, period, np.ones(len(period), bool))
    return Horizon(
        int(period.max()) + 1,
        np.where(is_fixed, -1, period[source]),
        ~is_fixed & ((period < 0) & (np.diff(system.by_column.indptr) > 0))[source],
        of_rows(first, -1),
        of_rows(last, -1),
        of_rows((late > early) | has_size, False),
        of_rows(row_store, -1),
        np.where(is_fixed, -1, column_store[source]),
    )
