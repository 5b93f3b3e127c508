"""The warm-started HiGHS relaxation that the root loop cuts."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import highspy
import numpy as np

from flowcuts._root.relaxation import Solution
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from .. import highs_api
from ..highs import TRAITS
from ..numbers import refused_number
from .algorithm import DEVEX, basis_of, dense_rows, optimize
from .numbers import has_huge_m
from .runs import Runs

_Status = highspy.HighsModelStatus
_ROW_WISE = 2


class HighsRelaxation:
    def __init__(self, model: LinearModel, max_nodes: int = 0, runs: Runs | None = None) -> None:
        """With `max_nodes`, the integer columns stay whole, and a longer search counts as failed."""
        self._model, self._max_nodes, self._runs = model, max_nodes, runs or Runs()
        self._highs: highspy.Highs | None = None
        self._ignored, self._is_cold = has_huge_m(model), not max_nodes
        self._dense = [] if max_nodes else dense_rows(model)

    def solve(self, seconds: float) -> Solution:
        if seconds <= 0:
            return Solution("time_limit")
        if self._highs is None and (reason := refused_number(self._model, TRAITS)):
            return Solution("failed", reason=reason)
        deadline = perf_counter() + seconds
        highs = self._loaded()
        status = optimize(highs, self._is_cold, self._dense, self._runs, deadline)
        self._is_cold = self._is_cold and not highs.getBasis().valid
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible) and self._ignored.any():
            self._heed_every_row()
            status = self._runs.run(highs, deadline)
        if status in (_Status.kUnboundedOrInfeasible, _Status.kUnknown, _Status.kSolveError, _Status.kNotset):
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            status = self._runs.run(highs, deadline)
        if status == _Status.kOptimal:
            found = highs.getSolution()
            duals, cut_duals = np.split(np.array(found.row_dual), [self._model.num_rows])
            values = np.array(found.col_value)
            objective, work = highs.getObjectiveValue(), self._work(highs)
            return Solution("optimal", objective, values, cut_duals != 0, duals=duals, work=work)
        if status == _Status.kModelEmpty:
            is_feasible = (self._model.row_lower <= 0).all() and (self._model.row_upper >= 0).all()
            return Solution("optimal", self._model.offset) if is_feasible else Solution("infeasible")
        if status == _Status.kInfeasible:
            return Solution("infeasible")
        if status == _Status.kUnbounded:
            return Solution("unbounded")
        return Solution("time_limit" if status == _Status.kTimeLimit else "failed")

    def add(self, cuts: Cuts) -> None:
        lower = np.full(len(cuts), -np.inf)
        terms = (len(cuts.columns), cuts.starts, cuts.columns, cuts.coefficients)
        self._loaded().addRows(len(cuts), lower, cuts.upper, *terms)

    def remove(self, cuts: Bools) -> None:
        rows = self._model.num_rows + np.flatnonzero(cuts)
        self._loaded().deleteRows(len(rows), rows)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._loaded().changeColsBounds(len(columns), columns, lower, upper)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._loaded().changeColsCost(len(columns), columns, costs)

    def row_duals(self) -> Floats:
        return np.array(self._loaded().getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        return np.array(self._loaded().getSolution().col_dual)

    def basis(self) -> tuple[list[Any], list[Any]] | None:
        """The status of each column and each row."""
        basis = self._loaded().getBasis()
        return (basis.col_status, basis.row_status) if basis.valid else None

    def start_from(self, columns: list[Any], rows: list[Any]) -> None:
        self._loaded().setBasis(basis_of(columns, rows))

    def _work(self, highs: highspy.Highs) -> float:
        """Cuts fill the basis in, so each of their terms makes an iteration more expensive."""
        own, size = self._model.matrix.nnz, highs.getNumRow() + highs.getNumCol()
        iteration = 15 + 0.5 * own**0.5 + 0.01 * (highs.getNumNz() - own)
        return float(500 + size + iteration * highs.getInfo().simplex_iteration_count)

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
                *(model.num_columns, model.num_rows, matrix.nnz, _ROW_WISE, sense, model.offset),
                *(model.cost, *model.relaxed_bounds(), *limits),
                *(matrix.indptr, matrix.indices, matrix.data, kinds),
            )
        return self._highs
