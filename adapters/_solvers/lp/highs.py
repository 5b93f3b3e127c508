"""The warm-started HiGHS relaxation that the root loop cuts."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from flowcuts._budget import Budget
from flowcuts._root.relaxation import Solution
from flowcuts._structure.big_m import rows_beyond_the_simplex
from flowcuts._structure.scale import cost_scale
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from .. import TRAITS, highs_api
from ..numbers import refused_number
from .algorithm import optimize
from .dense import dense_rows
from .runs import Runs
from .start import DEVEX, basis_of
from .work import Size

_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kIterationLimit, _Status.kInterrupt
_ROW_WISE = 2


class HighsRelaxation:
    def __init__(self, model: LinearModel, max_nodes: int = 0, runs: Runs | None = None) -> None:
        """With `max_nodes`, the integer columns stay whole, and a longer search counts as failed."""
        self._model = model
        self._max_nodes = max_nodes
        self._runs = runs or Runs()
        self._highs: highspy.Highs | None = None
        self._ignored = rows_beyond_the_simplex(model)
        self._is_cold = True
        self._dense = dense_rows(model)
        self._scale = cost_scale(model)
        self._is_fixed = model.lower == model.upper

    def solve(self, budget: Budget) -> Solution:
        if budget.is_spent:
            return Solution("stopped")
        if self._highs is None and (reason := refused_number(self._model, TRAITS["highs"])):
            return Solution("failed", reason=reason)
        highs = self._loaded()
        before = budget.spent
        status = self._run(highs, budget)
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible) and self._ignored.any():
            self._heed_every_row()
            status = self._run(highs, budget)
        if status in (_Status.kUnboundedOrInfeasible, _Status.kUnknown, _Status.kSolveError, _Status.kNotset):
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            status = self._run(highs, budget)
        if status == _Status.kOptimal:
            found = highs.getSolution()
            duals, cut_duals = np.split(np.array(found.row_dual) / self._scale, [self._model.num_rows])
            objective = highs.getObjectiveValue() / self._scale
            values = np.array(found.col_value)
            return Solution(
                "optimal", objective, values, cut_duals != 0, duals=duals, work=budget.spent - before
            )
        if status == _Status.kModelEmpty:
            is_feasible = (self._model.row_lower <= 0).all() and (self._model.row_upper >= 0).all()
            return Solution("optimal", self._model.offset) if is_feasible else Solution("infeasible")
        if status == _Status.kInfeasible:
            return Solution("infeasible")
        if status == _Status.kUnbounded:
            return Solution("unbounded")
        return Solution("stopped" if status in _STOPPED else "failed")

    def _run(self, highs: highspy.Highs, budget: Budget) -> _Status:
        size = Size.of(highs, self._model.matrix.nnz)
        integer = self._model.integer
        size = size._replace(is_dispatch=bool(integer.any() and self._is_fixed[integer].all()))
        if self._max_nodes:
            return self._runs.search(highs, size, budget)
        status = optimize(highs, size, self._is_cold, self._dense, self._runs, budget)
        self._is_cold = self._is_cold and not highs.getBasis().valid
        return status

    def add(self, cuts: Cuts) -> None:
        lower = np.full(len(cuts), -np.inf)
        terms = (len(cuts.columns), cuts.starts, cuts.columns, cuts.coefficients)
        self._loaded().addRows(len(cuts), lower, cuts.upper, *terms)

    def remove(self, cuts: Bools) -> None:
        rows = self._model.num_rows + np.flatnonzero(cuts)
        self._loaded().deleteRows(len(rows), rows)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        is_own = columns < self._model.num_columns  # a master gains columns
        self._is_fixed[columns[is_own]] = (lower == upper)[is_own]
        self._loaded().changeColsBounds(len(columns), columns, lower, upper)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._loaded().changeColsCost(len(columns), columns, self._scale * costs)

    def row_duals(self) -> Floats:
        return np.array(self._loaded().getSolution().row_dual) / self._scale

    def reduced_costs(self) -> Floats:
        return np.array(self._loaded().getSolution().col_dual) / self._scale

    def basis(self) -> tuple[list[Any], list[Any]] | None:
        """The status of each column and each row."""
        basis = self._loaded().getBasis()
        return (basis.col_status, basis.row_status) if basis.valid else None

    def start_from(self, columns: list[Any], rows: list[Any]) -> None:
        self._loaded().setBasis(basis_of(columns, rows))

    def snapshot(self) -> object:
        return self._loaded().getBasis()

    def restore(self, snapshot: object) -> None:
        if isinstance(snapshot, highspy.HighsBasis) and snapshot.valid:
            self._loaded().setBasis(snapshot)

    def _heed_every_row(self) -> None:
        model, highs = self._model, self._loaded()
        for row in np.flatnonzero(self._ignored).tolist():
            highs.changeRowBounds(row, model.row_lower[row], model.row_upper[row])
        self._ignored[:] = False

    def _loaded(self) -> highspy.Highs:
        if self._highs is None:
            model, matrix = self._model, self._model.matrix
            self._highs = highs = highs_api.silent(DEVEX | {"mip_max_nodes": self._max_nodes})
            kinds = (model.integer & (self._max_nodes > 0)).astype(np.int32)
            limits = np.where(self._ignored, [[-np.inf], [np.inf]], [model.row_lower, model.row_upper])
            sense = -1 if model.maximize else 1
            highs.passModel(
                *(
                    model.num_columns,
                    model.num_rows,
                    matrix.nnz,
                    _ROW_WISE,
                    sense,
                    self._scale * model.offset,
                ),
                *(self._scale * model.cost, *model.relaxed_bounds(), *limits),
                *(matrix.indptr, matrix.indices, matrix.data, kinds),
            )
        return self._highs
