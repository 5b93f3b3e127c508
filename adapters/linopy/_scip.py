"""SCIP for the models that linopy gives to none of our solvers, such as those with indicator constraints."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from flowcuts._types import Floats
from flowcuts.result import Result

from .._shared.request import Request
from .._solvers.scip_api import expression, pyscipopt
from ..scip._solve import result_of
from ._model import Arrays


def solve_in_scip(model: Any, arrays: Arrays, request: Request, reason: str) -> tuple[Result, Floats | None]:
    """The result is in the user's units, and the values are those of the columns of `arrays`."""
    scip = pyscipopt.Model()
    scip.hideOutput(not request.verbose)
    columns = _add_columns(scip, arrays)
    linear = arrays.model
    for row, (lower, upper) in enumerate(zip(linear.row_lower, linear.row_upper, strict=True)):
        scip.addCons(pyscipopt.ExprCons(_body(columns, linear.matrix, row), lower, upper))
    _add_indicators(scip, columns, arrays.matrices)
    for kind, labels in _ordered_sets(model):
        members = [columns[column] for column in arrays.columns_of(labels[labels >= 0]).tolist()]
        (scip.addConsSOS1 if kind == 1 else scip.addConsSOS2)(members, list(range(len(members))))
    if model.is_quadratic:
        _add_quadratic_cost(scip, columns, arrays)
    if linear.maximize:
        scip.setMaximize()
    scip.setParams({"limits/time": min(request.seconds_left(), 1e20), "limits/gap": request.gap})
    scip.setParams(request.absolute_gap_as("limits/absgap"))
    scip.optimize()
    result = result_of(scip, reason)
    return result, None if result.objective is None else np.array([*map(scip.getVal, columns)])


def _add_columns(scip: Any, arrays: Arrays) -> list[Any]:
    linear = arrays.model
    lower, upper = linear.relaxed_bounds()
    columns = [
        scip.addVar(vtype="I" if is_integer else "C", lb=low, ub=high, obj=cost)
        for is_integer, low, high, cost in zip(linear.integer, lower, upper, linear.cost, strict=True)
    ]
    for column in np.flatnonzero(linear.semicontinuous).tolist():
        is_on = scip.addVar(vtype="B")
        scip.addConsIndicator(-columns[column] <= -linear.lower[column], is_on)
        scip.addConsIndicator(columns[column] <= 0, is_on, activeone=False)
    return columns


def _body(columns: list[Any], matrix: sparse.csr_array, row: int) -> Any:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return expression(columns, matrix.indices[span].tolist(), matrix.data[span].tolist())


def _add_indicators(scip: Any, columns: list[Any], held: Any) -> None:
    for row, (sense, limit) in enumerate(zip(held.indicator_sense, held.indicator_b.tolist(), strict=True)):
        body = _body(columns, held.indicator_A, row)
        switch = columns[held.indicator_binvar[row]]
        for sign in {"<": [1], ">": [-1], "=": [1, -1]}[sense]:
            scip.addConsIndicator(sign * body <= sign * limit, switch, bool(held.indicator_binval[row]))


def _ordered_sets(model: Any) -> Iterator[tuple[int, Any]]:
    """The type of each SOS, and the labels of its members in order."""
    for _, variable in model.variables.sos.items():
        labels = variable.labels.transpose(..., variable.attrs["sos_dim"]).values
        for members in labels.reshape(-1, labels.shape[-1]):
            yield int(variable.attrs["sos_type"]), members


def _add_quadratic_cost(scip: Any, columns: list[Any], arrays: Arrays) -> None:
    """SCIP takes only a linear objective, so a column of its own stands for the rest."""
    terms = sparse.coo_array(arrays.matrices.Q / (2 * arrays.objective_scale))
    products = zip(terms.data.tolist(), terms.row.tolist(), terms.col.tolist(), strict=True)
    cost = pyscipopt.quicksum(value * columns[left] * columns[right] for value, left, right in products)
    stand_in = scip.addVar(lb=None, obj=1)
    scip.addCons(stand_in <= cost if arrays.model.maximize else stand_in >= cost)
