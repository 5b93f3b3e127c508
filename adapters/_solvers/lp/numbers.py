"""Rows whose M is too large for HiGHS's simplex method."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.settings import HUGE_M
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools
from flowcuts.model import LinearModel

_BEYOND_DATA = 1e6  # such an M is this large beside the model's right sides


def has_huge_m(model: LinearModel) -> Bools:
    """The inequalities whose M puts their dual within the tolerance of zero, whatever its sign.

    The simplex method can then stop above the optimum. Such a row holds nothing back in a relaxation.
    """
    matrix = model.matrix
    if np.abs(matrix.data).max(initial=0) < HUGE_M:
        return np.zeros(model.num_rows, bool)
    rows, is_integer = entry_rows(matrix), model.integer[matrix.indices]
    largest = np.zeros((2, model.num_rows))
    np.maximum.at(largest, (is_integer.astype(np.int64), rows), np.abs(matrix.data))
    flow, big_m = largest
    is_large = (flow > 0) & (big_m >= HUGE_M * flow) & (model.row_lower < model.row_upper)
    sides = np.abs([model.row_lower, model.row_upper])[:, ~is_large]
    return is_large & (big_m >= _BEYOND_DATA * flow * sides[np.isfinite(sides)].max(initial=0))
