"""A start for a long LP, from its blocks.

The simplex method's time grows with the square of a horizon. So a long LP is first solved in blocks, without
the few rows that join them. Their bases together are nearly optimal for the whole.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._solve.settings import LONG_MODEL
from flowcuts._types import Floats, Ints

from .. import highs_api
from ..job import Milp, Rows
from .partition import BLOCK_COLUMNS, PARTITION_WORK, partition
from .runs import Runs
from .work import Size

_Status = highspy.HighsModelStatus
_SAMPLE = 6  # blocks, spread over the horizon
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # steepest edge recomputes its weights for each new start


@dataclass(frozen=True)
class Blocks:
    """An LP that minimises, in its free columns. A fixed size would join all blocks."""

    free: Ints
    width: int  # of the whole LP
    matrix: sparse.csr_array
    row_bounds: Floats
    bounds: Floats
    cost: Floats
    column_block: Ints
    row_block: Ints  # -1 for a row that joins several

    def basis(self, prices: Floats, runs: Runs, budget: Budget) -> highspy.HighsBasis | None:
        """The blocks' optimal bases, with these prices on the rows that join them."""
        cost = self._held_at_joins(self.cost - prices @ self.matrix)
        of_columns = np.full(self.width, highspy.HighsBasisStatus.kLower, object)
        of_rows = np.full(len(prices), None)
        for block in range(self.column_block.max() + 1):
            columns = np.flatnonzero(self.column_block == block)
            rows = np.flatnonzero(self.row_block == block)
            highs = self._solved(rows, columns, self.row_bounds[:, rows], cost, runs, budget)
            if highs is None:
                return None
            basis = highs.getBasis()
            of_columns[self.free[columns]] = basis.col_status
            of_rows[rows] = basis.row_status
        return basis_of(of_columns.tolist(), of_rows.tolist())

    def sampled_prices(self, long_rows: list[int], runs: Runs, budget: Budget) -> Floats:
        """A guess at the duals of these rows, from a few blocks that get their share of each limit."""
        prices = np.zeros(len(self.row_block))
        if not long_rows:
            return prices
        sample = (np.arange(_SAMPLE) + 0.5) * (self.column_block.max() + 1) // _SAMPLE
        columns = np.flatnonzero(np.isin(self.column_block, sample))
        rows = np.append(long_rows, np.flatnonzero(np.isin(self.row_block, sample)))
        row_bounds = self.row_bounds[:, rows]
        row_bounds[:, : len(long_rows)] *= len(columns) / len(self.free)
        highs = self._solved(rows, columns, row_bounds, self._held_at_joins(self.cost), runs, budget)
        if highs is not None:
            prices[long_rows] = highs.getSolution().row_dual[: len(long_rows)]
        return prices

    def _held_at_joins(self, cost: Floats) -> Floats:
        """Without the cost of a column, such as a sale, that only a row between two blocks keeps finite."""
        is_join = (self.row_block < 0) & (np.diff(self.matrix.indptr) <= BLOCK_COLUMNS)
        is_joined = abs(self.matrix[is_join]).sum(axis=0) > 0
        is_endless = np.isinf(np.where(cost < 0, self.bounds[1], self.bounds[0]))
        return np.where(is_joined & is_endless, 0.0, cost)

    def _solved(
        self, rows: Ints, columns: Ints, row_bounds: Floats, cost: Floats, runs: Runs, budget: Budget
    ) -> highspy.Highs | None:
        part = self.matrix[rows][:, columns]
        terms = Rows(part.data, part.indices, part.indptr)
        lower, upper = self.bounds[:, columns]
        integer = np.zeros(len(columns), bool)
        milp = Milp(terms, row_bounds[0], row_bounds[1], lower, upper, integer, cost[columns], 0.0, False)
        highs = highs_api.loaded(milp, DEVEX)
        return highs if runs.simplex(highs, Size.of(highs), budget) == _Status.kOptimal else None


def blocks_of(lp: highspy.HighsLp, budget: Budget) -> Blocks | None:
    budget.charge(PARTITION_WORK * lp.a_matrix_.start_[-1])
    whole = matrix_of(lp)
    bounds = np.array([lp.col_lower_, lp.col_upper_])
    is_free = bounds[0] < bounds[1]
    free = np.flatnonzero(is_free)
    matrix = whole[:, free]
    if len(free) <= LONG_MODEL or (blocks := partition(matrix)) is None:
        return None
    row_bounds = np.array([lp.row_lower_, lp.row_upper_]) - whole @ np.where(is_free, 0, bounds[0])
    cost = int(lp.sense_) * np.array(lp.col_cost_)
    return Blocks(free, len(cost), matrix, row_bounds, bounds[:, free], cost[free], *blocks)


def basis_of(columns: list[Any], rows: list[Any]) -> highspy.HighsBasis:
    """A row whose status is None is basic."""
    basis = highspy.HighsBasis()
    basis.col_status = columns
    basis.row_status = [highspy.HighsBasisStatus.kBasic if row is None else row for row in rows]
    return basis


def matrix_of(lp: highspy.HighsLp) -> sparse.csr_array:
    terms = lp.a_matrix_
    kind = sparse.csc_array if terms.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    return kind((terms.value_, terms.index_, terms.start_), (lp.num_row_, lp.num_col_)).tocsr()
