"""Which algorithm solves an LP, and from where it starts.

The simplex method's time grows with the square of a horizon. So a long LP is first solved in blocks, without
the few rows that join them. Their bases together are dual feasible for the whole, and nearly optimal.
"""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._solve.settings import LONG_MODEL

from .. import highs_api
from ..job import Milp, Rows
from .dense import meet_dense_rows
from .partition import BLOCK_COLUMNS, PARTITION_WORK, partition
from .runs import Runs
from .work import Size

_Status = highspy.HighsModelStatus
_FEW_STEPS = 10_000
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # steepest edge recomputes its weights for each new start


def optimize(
    highs: highspy.Highs, size: Size, is_cold: bool, dense: list[int], runs: Runs, budget: Budget
) -> _Status:
    """By the simplex method, or by an interior point where that has stalled."""
    if is_cold and size.columns > LONG_MODEL and (basis := _joined_basis(highs.getLp(), runs, budget)):
        highs.setBasis(basis)
    if dense and highs.getBasis().valid:
        status = meet_dense_rows(highs, size, dense, runs, budget)
        if status is not None:
            return status
    if not is_cold:
        return runs.simplex(highs, size, budget)
    # The simplex method mostly takes fewer iterations than there are rows.
    status = runs.simplex(highs, size, budget, max(size.rows, _FEW_STEPS))
    return runs.interior_point(highs, size, budget) if status == _Status.kIterationLimit else status


def basis_of(columns: list[Any], rows: list[Any]) -> highspy.HighsBasis:
    """A row whose status is None is basic."""
    basis, basic = highspy.HighsBasis(), highspy.HighsBasisStatus.kBasic
    basis.col_status, basis.row_status = columns, [basic if row is None else row for row in rows]
    return basis


def _joined_basis(lp: highspy.HighsLp, runs: Runs, budget: Budget) -> highspy.HighsBasis | None:
    """Fixed columns are in no block, as a fixed size would join them all."""
    budget.charge(PARTITION_WORK * lp.a_matrix_.start_[-1])
    matrix, cost = matrix_of(lp), np.array(lp.col_cost_) * int(lp.sense_)
    lower, upper = np.array([lp.col_lower_, lp.col_upper_])
    free, fixed = np.flatnonzero(lower < upper), matrix @ np.where(lower < upper, 0, lower)
    if len(free) <= LONG_MODEL or (blocks := partition(matrix := matrix[:, free])) is None:
        return None
    row_lower, row_upper = np.array([lp.row_lower_, lp.row_upper_]) - fixed
    # A column such as a sale may be held by nothing but a row that joins two blocks.
    is_joined = abs(matrix[(blocks[1] < 0) & (np.diff(matrix.indptr) <= BLOCK_COLUMNS)]).sum(axis=0) > 0
    is_endless = np.isinf(np.where(cost < 0, upper, lower))
    cost[free[is_joined & is_endless[free]]] = 0
    of_columns = np.full(len(cost), highspy.HighsBasisStatus.kLower, object)
    of_rows = np.full(len(fixed), None)
    for block in range(blocks[0].max() + 1):
        places, rows = (np.flatnonzero(each == block) for each in blocks)
        part, columns = matrix[rows][:, places], free[places]
        by_column = lower[columns], upper[columns], np.zeros(len(columns), bool), cost[columns]
        terms = Rows(part.data, part.indices, part.indptr)
        highs = highs_api.loaded(Milp(terms, row_lower[rows], row_upper[rows], *by_column, 0.0, False), DEVEX)
        if runs.simplex(highs, Size.of(highs), budget) != _Status.kOptimal:
            return None
        basis = highs.getBasis()
        of_columns[columns], of_rows[rows] = basis.col_status, basis.row_status
    return basis_of(of_columns.tolist(), of_rows.tolist())


def matrix_of(lp: highspy.HighsLp) -> sparse.csr_array:
    terms, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    kind = sparse.csc_array if terms.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    return kind((terms.value_, terms.index_, terms.start_), shape).tocsr()
