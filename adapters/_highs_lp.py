"""A LinearModel inside HiGHS, and the warm-started relaxation that the root loop cuts."""

from __future__ import annotations

import highspy
import numpy as np

from flowcuts._relaxation import Solution
from flowcuts._types import Bools
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_Status = highspy.HighsModelStatus


class HighsRelaxation:
    def __init__(self, model: LinearModel) -> None:
        self._rows = model.num_rows
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        matrix = model.matrix
        highs.passModel(
            *(model.num_columns, model.num_rows, matrix.nnz, 2, -1 if model.maximize else 1, model.offset),
            *(model.cost, *model.relaxed_bounds(), model.row_lower, model.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(model.num_columns, np.int32)),
        )

    def solve(self, seconds: float) -> Solution:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status != _Status.kOptimal:
            return Solution("infeasible" if status == _Status.kInfeasible else "unbounded")
        found = self._highs.getSolution()
        is_binding = np.array(found.row_dual[self._rows :]) != 0
        return Solution("optimal", self._highs.getObjectiveValue(), np.array(found.col_value), is_binding)

    def add(self, cuts: Cuts) -> None:
        lower = np.full(len(cuts), -np.inf)
        self._highs.addRows(
            len(cuts), lower, cuts.upper, len(cuts.columns), cuts.starts, cuts.columns, cuts.coefficients
        )

    def remove(self, cuts: Bools) -> None:
        rows = self._rows + np.flatnonzero(cuts)
        self._highs.deleteRows(len(rows), rows)
