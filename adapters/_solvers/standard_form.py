"""A model as every solver reads it the same way, and the way back.

A semi-continuous column x, which is 0 or between l and u, gets an integer n with l n <= x <= k n. With k = u
that is a binary. Where u is huge or infinite, k is a modest multiple of l and n counts: the ranges of
n = 1, 2, ... overlap, and no coefficient is so large that a solver's tolerance would let x through.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._structure.big_m import LARGE_M
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .job import Milp, Rows


class StandardForm:
    def __init__(self, model: LinearModel, cost_scale: float = 1.0) -> None:
        self._cost_scale = cost_scale
        self._size = model.num_columns
        self._columns = columns = np.flatnonzero(
            model.semicontinuous & ((model.lower > 0) | (model.upper < 0))
        )
        self._signs = np.where(model.lower[columns] > 0, 1.0, -1.0)
        ends = self._signs * [model.lower[columns], model.upper[columns]]
        near, far = np.where(self._signs > 0, ends, ends[::-1])
        self._steps = np.where(far > LARGE_M * np.maximum(near, 1), LARGE_M**0.5 * np.maximum(near, 1), far)
        matrix, count, (lower, upper) = model.matrix, len(columns), model.relaxed_bounds()
        if count:
            picked = sparse.csr_array((self._signs, (np.arange(count), columns)), (count, self._size))
            least, most = (sparse.diags_array(-weights) for weights in (near, self._steps))
            matrix = sparse.block_array([[matrix, None], [picked, least], [picked, most]], format="csr")
        self.milp = Milp(
            Rows(matrix.data, matrix.indices, matrix.indptr),
            np.append(model.row_lower, np.repeat([0, -np.inf], count)),
            np.append(model.row_upper, np.repeat([np.inf, 0], count)),
            np.append(lower, np.zeros(count)),
            np.append(upper, np.ceil(far / np.maximum(self._steps, 1e-300))),
            np.append(model.integer, np.ones(count, bool)),
            np.append(cost_scale * model.cost, np.zeros(count)),
            cost_scale * model.offset,
            model.maximize,
        )

    def forth(self, values: Floats | None) -> Floats | None:
        if values is None or not len(self._columns):
            return values
        sizes = np.abs(values[self._columns])
        return np.append(values, np.ceil(sizes / np.maximum(self._steps, 1e-300) * (1 - 1e-12)))

    def users(self, objective: float | None) -> float | None:
        return None if objective is None else objective / self._cost_scale

    def back(self, values: Floats | None) -> Floats | None:
        return None if values is None else values[: self._size]
