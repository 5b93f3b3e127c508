"""A PySCIPOpt model as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from flowcuts._sparse import starts_of
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from .._shared.known import ColumnOf
from .._shared.lifetime import has_cut_name
from .._solvers.scip_api import pyscipopt


def check_type(model: Any) -> None:
    if not isinstance(model, pyscipopt.Model):
        raise FlowcutsError(f"this adapter takes a pyscipopt.Model, not {type(model).__name__}")


def column_finder(variables: Sequence[Any]) -> ColumnOf:
    columns = _columns(variables)
    return lambda key: columns.get(key.ptr()) if isinstance(key, pyscipopt.Variable) else None


def offer(model: Any, variables: Sequence[Any], values: Floats) -> None:
    """Give SCIP a solution, which it checks when it starts."""
    solution = model.createSol()
    for variable, value in zip(variables, values.tolist(), strict=True):
        model.setSolVal(solution, variable, value)
    model.addSol(solution)


def remove_cuts(model: Any) -> None:
    """Those in a model that was read from a tightened file. Nothing tells whether they still hold."""
    for row in model.getConss(transformed=False):
        if has_cut_name([row.name]) and row.isLinear() and model.isInfinity(-model.getLhs(row)):
            model.delCons(row)


def variables_of(model: Any) -> list[Any]:
    """In the order in which they were added; SCIP keeps them sorted by type."""
    return sorted(model.getVars(), key=lambda variable: variable.getIndex())


def _columns(variables: Sequence[Any]) -> dict[int, int]:
    return {variable.ptr(): column for column, variable in enumerate(variables)}


def _coefficients(model: Any, row: Any) -> list[float]:
    """PySCIPOpt 5 gives them only by name, and so too few where two variables share one."""
    return model.getConsVals(row) if hasattr(model, "getConsVals") else [*model.getValsLinear(row).values()]


def read(model: Any, variables: Sequence[Any]) -> LinearModel:
    """The linear rows that every solution must keep. Cuts that hold without the rest hold with it."""
    columns = _columns(variables)
    rows, terms, data = [], [], []
    for row in model.getConss(transformed=False):
        if row.isLinear() and row.isChecked() and not row.isModifiable():
            found = [columns.get(variable.ptr(), -1) for variable in model.getConsVars(row)]
            values = _coefficients(model, row)
            if -1 not in found and len(values) == len(found):  # a negated variable is not a column
                rows.append(row)
                terms.append(found)
                data += values
    indices = np.array([column for found in terms for column in found], np.int64)
    return LinearModel(
        matrix=sparse.csr_array(
            (np.array(data, np.float64), indices, starts_of([*map(len, terms)])), (len(rows), len(variables))
        ),
        row_lower=np.array([model.getLhs(row) for row in rows]),
        row_upper=np.array([model.getRhs(row) for row in rows]),
        lower=np.array([variable.getLbOriginal() for variable in variables]),
        upper=np.array([variable.getUbOriginal() for variable in variables]),
        integer=np.array([variable.vtype() in ("BINARY", "INTEGER") for variable in variables]),
        cost=np.array([variable.getObj() for variable in variables]),
        offset=model.getObjoffset(),
        maximize=model.getObjectiveSense() == "maximize",
        row_names=[row.name for row in rows],
        column_names=[variable.name for variable in variables],
    )
