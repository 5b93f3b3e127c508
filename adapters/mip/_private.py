"""python-mip's HiGHS back end, read directly. After `read()` it shows no integers, and fails on ranges.

The private parts of its CBC back end are in `_solvers/cbc_api.py`, as our own CBC needs them too.
"""

from __future__ import annotations

from typing import Any

import mip
import numpy as np
from scipy import sparse

from flowcuts.model import LinearModel

from .._solvers.cbc_api import ffi
from ._highs import is_highs, silent

_INTEGER, _SEMICONTINUOUS = 1, 2  # the bits of a HighsVarType


def has_highs_c_api(model: mip.Model) -> bool:
    """Whether the model's solver is a HiGHS that `read_highs` can reach."""
    if not is_highs(model) or not hasattr(model.solver, "_model"):
        return False
    library = getattr(model.solver, "_lib", None)
    return hasattr(library, "Highs_getRowsByRange") and hasattr(library, "Highs_getColIntegrality")


def read_highs(model: mip.Model) -> LinearModel:
    solver, size = model.solver, model.num_nz  # asking for the size hands HiGHS the rows that are pending
    rows, variables = solver.num_rows(), list(model.vars)
    lower, upper, data = np.zeros(rows), np.zeros(rows), np.zeros(size)
    starts, columns = np.full(rows + 1, size, np.int32), np.zeros(size, np.int32)
    if rows:
        arrays = np.zeros(1, np.int32), lower, upper, np.zeros(1, np.int32), starts, columns, data
        solver._lib.Highs_getRowsByRange(solver._model, 0, rows - 1, *map(_pointer, arrays))
    kinds = _kinds(model)
    return LinearModel(
        matrix=sparse.csr_array((data, columns, starts), (rows, len(variables))),
        row_lower=lower,
        row_upper=upper,
        lower=np.array([var.lb for var in variables]),
        upper=np.array([var.ub for var in variables]),
        integer=kinds & _INTEGER > 0,
        cost=np.array([var.obj for var in variables]),
        offset=model.objective_const,
        maximize=model.sense == mip.MAXIMIZE,
        semicontinuous=kinds & _SEMICONTINUOUS > 0,
    )


def _kinds(model: mip.Model) -> np.ndarray:
    kinds = np.zeros(model.num_cols, np.int32)
    pointer = _pointer(kinds)
    with silent(model):  # an LP has no kinds, and HiGHS logs an error when asked for them
        for column in range(len(kinds)):
            model.solver._lib.Highs_getColIntegrality(model.solver._model, column, pointer + column)
    return kinds


def _pointer(array: np.ndarray) -> Any:
    return ffi.from_buffer("int[]" if array.dtype == np.int32 else "double[]", array)
