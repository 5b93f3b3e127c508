"""The rows in which time is looked for: the presolved model's, with each running total as a balance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from flowcuts._structure.totals import as_balances
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

MAX_UNITS = 7  # an integer with a wider range is taken as continuous


@dataclass(frozen=True, eq=False)
class System:
    """The model's rows and columns, and after those a column for the value of each running total."""

    matrix: sparse.csr_array
    right: Floats  # of the equations
    is_equation: Bools
    is_discrete: Bools  # a binary or a few units; a whole quantity is a flow

    @cached_property
    def by_column(self) -> sparse.csr_array:
        return self.matrix.T.tocsr()


def system_of(model: LinearModel) -> System:
    is_equation = model.row_lower == model.row_upper
    right = np.where(is_equation, model.row_lower, 0.0)
    is_discrete = model.integer & (model.upper <= model.lower + MAX_UNITS)
    if (balances := as_balances(model.matrix, is_discrete)) is None:
        return System(model.matrix, right, is_equation, is_discrete)
    matrix, totals = balances
    is_equation[totals], right[totals] = True, 0.0
    return System(matrix, right, is_equation, np.append(is_discrete, np.zeros(len(totals), bool)))
