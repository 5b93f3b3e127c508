"""Numbers that HiGHS refuses, and those that it takes but cannot work with."""

from __future__ import annotations

import numpy as np

from flowcuts._sparse import entry_rows
from flowcuts._types import Bools
from flowcuts.model import LinearModel

_HUGE_M = 1e7  # beside a flow's coefficient
_BEYOND_DATA = 1e6  # and beside the model's right sides
_LARGE_COEFFICIENT = 1e15  # HiGHS refuses a model with one
_INFINITE_COST = 1e20


def refused_number(model: LinearModel) -> str:
    """In words, a number of the model that HiGHS does not take; empty if there is none."""
    matrix = model.matrix
    for entry in np.flatnonzero(np.abs(matrix.data) >= _LARGE_COEFFICIENT)[:1]:
        column, row = model.column_name(matrix.indices[entry]), model.row_name(entry_rows(matrix)[entry])
        return f"the coefficient {matrix.data[entry]:g} of {column} in row {row} is too large for HiGHS"
    for index in np.flatnonzero(np.abs(model.cost) >= _INFINITE_COST)[:1]:
        return f"the cost {model.cost[index]:g} of {model.column_name(index)} is too large for HiGHS"
    return ""


def has_huge_m(model: LinearModel) -> Bools:
    """The inequalities whose M puts their dual within the tolerance of zero, whatever its sign.

    The simplex method can then stop above the optimum. Such a row holds nothing back in a relaxation.
    """
    matrix = model.matrix
    if np.abs(matrix.data).max(initial=0) < _HUGE_M:
        return np.zeros(model.num_rows, bool)
    rows, is_integer = entry_rows(matrix), model.integer[matrix.indices]
    largest = np.zeros((2, model.num_rows))
    np.maximum.at(largest, (is_integer.astype(np.int64), rows), np.abs(matrix.data))
    flow, big_m = largest
    is_large = (flow > 0) & (big_m >= _HUGE_M * flow) & (model.row_lower < model.row_upper)
    sides = np.abs([model.row_lower, model.row_upper])[:, ~is_large]
    return is_large & (big_m >= _BEYOND_DATA * flow * sides[np.isfinite(sides)].max(initial=0))
