"""The convex relaxation, solved by Clarabel straight from the compiled matrices."""

from __future__ import annotations

from copy import copy
from typing import Any

import clarabel  # type: ignore[import-untyped]
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._root.relaxation import Solution
from flowcuts._types import Bools, Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from ._compile import Curved

_ITERATION_WORK = (50, 0.2)  # for an iteration, and for each nonzero
_SOLVED = ("Solved", "AlmostSolved")
_STATUS: dict[str, Any] = {
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "MaxTime": "stopped",
}


class ClarabelRelaxation:
    """An interior-point method has no warm start, so each solve begins afresh, with the cuts last."""

    def __init__(self, model: LinearModel, curved: Curved) -> None:
        self._sign, self._offset = -1 if model.maximize else 1, model.offset
        self._cost, self._quadratic = self._sign * model.cost, sparse.triu(curved.quadratic, format="csc")
        rows = sparse.vstack([model.matrix, sparse.eye_array(model.num_columns)], format="csr")
        lower, upper = np.append(model.row_lower, model.lower), np.append(model.row_upper, model.upper)
        is_equal = lower == upper
        has_lower, has_upper = np.isfinite(lower) & ~is_equal, np.isfinite(upper) & ~is_equal
        self._matrix = sparse.vstack([rows[is_equal], rows[has_upper], -rows[has_lower], curved.matrix])
        self._limit = np.concatenate([upper[is_equal], upper[has_upper], -lower[has_lower], curved.limit])
        dims = copy(curved.dims)
        dims.zero, dims.nonneg = int(is_equal.sum()), int(has_lower.sum() + has_upper.sum())
        self._cones = dims_to_solver_cones(dims)
        self._cuts = Cuts()

    def solve(self, budget: Budget) -> Solution:
        if budget.is_spent:
            return Solution("stopped")
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.time_limit = False, 1, budget.seconds_left
        cuts = self._cuts.matrix(len(self._cost))
        found = clarabel.DefaultSolver(
            self._quadratic,
            self._cost,
            sparse.vstack([self._matrix, cuts], format="csc"),
            np.concatenate([self._limit, self._cuts.upper]),
            self._cones + [clarabel.NonnegativeConeT(len(self._cuts))] * bool(len(self._cuts)),
            settings,
        ).solve()
        work = found.iterations * (_ITERATION_WORK[0] + _ITERATION_WORK[1] * (self._matrix.nnz + cuts.nnz))
        budget.charge(work)
        if str(found.status) not in _SOLVED:
            return Solution(_STATUS.get(str(found.status), "failed"))
        values, first = np.array(found.x), len(self._limit)
        bound = self._sign * min(found.obj_val, found.obj_val_dual) + self._offset
        is_binding = self._is_binding(cuts, values, np.array(found.z[first:]), np.array(found.s[first:]))
        return Solution("optimal", bound, values, is_binding, work=work)

    def add(self, cuts: Cuts) -> None:
        self._cuts = Cuts.join([self._cuts, cuts])

    def remove(self, cuts: Bools) -> None:
        self._cuts = self._cuts[~cuts]

    def _is_binding(self, cuts: sparse.csr_array, values: Floats, dual: Floats, slack: Floats) -> Bools:
        """No dual or slack is ever zero here: their product is small, and one of the two is the cause.

        They compare once both are free of units: the slack as a share of the cut's terms, and the worth of
        those terms at the dual price as a share of the objective's, for one cut.
        """
        size = abs(cuts) @ np.abs(values) + np.abs(self._cuts.upper) + abs(cuts).max(axis=1).toarray().ravel()
        magnitude = np.abs(values)
        worth = np.abs(self._cost) @ magnitude + magnitude @ (abs(self._quadratic) @ magnitude)
        return dual * size**2 * len(size) > slack * worth
