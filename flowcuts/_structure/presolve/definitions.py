"""Columns that only keep account: each is in one equation, and its own bounds cannot bind.

Frameworks write `cost_t = price * fuel_t` for each period and `total = sum of cost_t`, and put the objective
on the total. With those rows gone, the cost stands on the flows, and nothing spans the horizon.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.problem import Presolved
from flowcuts._structure.presolve.ranges import implied_ranges
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_MAX_ROUNDS = 12  # accounts of accounts
_SAME = 1e-9


class _Definitions(NamedTuple):
    """`x[columns] = right - others @ x`."""

    columns: Ints
    others: sparse.csr_array
    right: Floats


@dataclass(frozen=True, eq=False)
class Projected:
    """As `Presolved`, without the defined columns and their rows."""

    model: LinearModel
    columns: Ints
    rows: Ints
    row_error: Floats
    row_tolerance: Floats
    bound_tolerance: Floats
    presolved: Presolved
    is_kept: Bools  # by the presolved model's columns
    rounds: list[_Definitions]

    def expand(self, values: Floats) -> Floats:
        full = np.zeros(len(self.is_kept))
        full[self.is_kept] = values
        for columns, others, right in reversed(self.rounds):
            full[columns] = right - others @ full
        return self.presolved.expand(full)


def without_definitions(presolved: Presolved) -> Projected:
    model, rounds = presolved.model, []
    stays, is_kept = np.ones(model.num_rows, bool), np.ones(model.num_columns, bool)
    cost, offset = model.cost, model.offset
    for _ in range(_MAX_ROUNDS):
        rows, columns, pivots = _defined(model, stays)
        if not len(rows):
            break
        others, right = sparse.diags_array(1 / pivots) @ model.matrix[rows], model.row_lower[rows] / pivots
        rounds.append(_Definitions(columns, others, right))
        cost, offset = cost - cost[columns] @ others, offset + float(cost[columns] @ right)
        stays[rows], is_kept[columns] = False, False
    if rounds:
        by_column = {
            key: getattr(model, key)[is_kept] for key in ("lower", "upper", "integer", "semicontinuous")
        }
        model = replace(
            model,
            matrix=model.matrix[stays][:, is_kept],
            row_lower=model.row_lower[stays],
            row_upper=model.row_upper[stays],
            cost=cost[is_kept],
            offset=offset,
            **by_column,
        )
    room = presolved.row_error[stays], presolved.row_tolerance[stays], presolved.bound_tolerance[is_kept]
    return Projected(
        model, presolved.columns[is_kept], presolved.rows[stays], *room, presolved, is_kept, rounds
    )


def _defined(model: LinearModel, stays: Bools) -> tuple[Ints, Ints, Floats]:
    """Among the rows that stay, those that define a column; the columns; and their coefficients."""
    row, column = entry_rows(model.matrix), model.matrix.indices
    is_single = np.bincount(column, stays[row], model.num_columns) == 1
    is_single &= ~model.integer & ~model.semicontinuous
    rows = np.unique(row[is_single[column] & (stays & (model.row_lower == model.row_upper))[row]])
    matrix = model.matrix[rows]
    low, high = implied_ranges(matrix, model.row_lower[rows], model.row_upper[rows], *model.relaxed_bounds())
    row, column = entry_rows(matrix), matrix.indices
    room = _SAME * np.nan_to_num(np.abs([low, high]), posinf=0.0).max(axis=0, initial=0)
    is_free = is_single[column] & (low + room >= model.lower[column]) & (high - room <= model.upper[column])
    entries = np.flatnonzero(is_free)[np.unique(row[is_free], return_index=True)[1]]
    return rows[row[entries]], column[entries].astype(np.int64), matrix.data[entries]
