"""An LP's first solve, by the method that suits its size.

The simplex method's time grows with the square of a horizon. So a long LP is first solved in blocks, without
the few rows that join them. Their bases together are dual feasible for the whole, and nearly optimal.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from flowcuts._solve.settings import LONG_MODEL

from .._backends import highs_api
from .._backends.job import Milp, Rows
from .partition import partition
from .runs import Runs

_Status = highspy.HighsModelStatus
_FEW_ITERATIONS = 10_000
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # steepest edge recomputes its weights for each new start


def first_run(highs: highspy.Highs, runs: Runs, deadline: float) -> highspy.HighsModelStatus:
    if highs.getNumCol() > LONG_MODEL and _starts_from_blocks(highs, runs, deadline):
        return runs.run(highs, deadline)
    return _from_nothing(highs, runs, deadline)


def basis_of(columns: list[Any], rows: list[Any]) -> highspy.HighsBasis:
    """A row whose status is None is basic."""
    basis, basic = highspy.HighsBasis(), highspy.HighsBasisStatus.kBasic
    basis.col_status, basis.row_status = columns, [basic if row is None else row for row in rows]
    return basis


def _from_nothing(highs: highspy.Highs, runs: Runs, deadline: float) -> highspy.HighsModelStatus:
    """The simplex method mostly takes fewer steps than there are rows. If not, it has stalled."""
    highs.setOptionValue("simplex_iteration_limit", max(highs.getNumRow(), _FEW_ITERATIONS))
    status = runs.run(highs, deadline)
    highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
    if status == _Status.kIterationLimit:
        highs.clearSolver()
        highs.setOptionValue("solver", "ipm")
        status = runs.run(highs, deadline)
        highs.setOptionValue("solver", "simplex")
    return status


def _starts_from_blocks(highs: highspy.Highs, runs: Runs, deadline: float) -> bool:
    """Whether it now has an optimal basis. Presolve comes first, as totals and fixed sizes join all blocks."""
    runs.run(highs, deadline, highs.presolve)
    if highs.getModelPresolveStatus() != highspy.HighsPresolveStatus.kReduced:
        return False
    whole = highs_api.silent(DEVEX | {"presolve": "off"})
    whole.passModel(lp := highs.getPresolvedLp())
    if (basis := _joined_basis(lp, runs, deadline)) is not None:
        whole.setBasis(basis)
    if _from_nothing(whole, runs, deadline) != _Status.kOptimal:
        return False
    postsolve = partial(highs.postsolve, whole.getSolution(), whole.getBasis())
    return runs.run(highs, deadline, postsolve) == _Status.kOptimal


def _joined_basis(lp: highspy.HighsLp, runs: Runs, deadline: float) -> highspy.HighsBasis | None:
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csc_array(entries, (lp.num_row_, lp.num_col_)).tocsr()
    if (blocks := partition(matrix)) is None:
        return None
    limits, bounds = np.array([lp.row_lower_, lp.row_upper_]), np.array([lp.col_lower_, lp.col_upper_])
    cost, maximize = np.array(lp.col_cost_), lp.sense_ == highspy.ObjSense.kMaximize
    of_columns, of_rows = np.full(lp.num_col_, None), np.full(lp.num_row_, None)
    for block in range(blocks[0].max() + 1):
        columns, rows = (np.flatnonzero(each == block) for each in blocks)
        part, none = matrix[rows][:, columns], np.zeros(len(columns), bool)
        numbers = *limits[:, rows], *bounds[:, columns], none, cost[columns]
        highs = highs_api.loaded(
            Milp(Rows(part.data, part.indices, part.indptr), *numbers, 0.0, maximize),
            DEVEX | {"presolve": "off"},
        )
        if runs.run(highs, deadline) != _Status.kOptimal:
            return None
        of_columns[columns], of_rows[rows] = (basis := highs.getBasis()).col_status, basis.row_status
    return basis_of(of_columns.tolist(), of_rows.tolist())
