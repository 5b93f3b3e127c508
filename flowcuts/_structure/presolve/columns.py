"""Columns that can go: fixed ones, and those that an equation in two columns defines."""

from __future__ import annotations

import numpy as np

from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.problem import Problem
from flowcuts._structure.presolve.rounding import SAME, difference, divided_range, is_narrow
from flowcuts._types import Bools, Floats, Ints

_MAX_FACTOR = 1e6  # between two columns; a larger one is a big M
_MAX_SIZE = 1e15  # of a constant; larger ones in a limit would come near what is read as infinite
_MAX_CANCELLING = 16  # sum of the sizes of merged coefficients, over the size of their sum


def remove_fixed_columns(problem: Problem) -> bool:
    lower, upper = problem.lower, problem.upper
    is_pinned = problem.is_pinned & ~problem.integer & (lower <= upper)
    is_fixed = (is_pinned | is_narrow(lower, upper)) & (np.abs(lower) < _MAX_SIZE)
    fixed = np.flatnonzero(is_fixed & problem.is_kept & ~problem.semicontinuous)
    if len(fixed):
        problem.substitute(
            fixed, fixed, np.zeros(len(fixed)), lower[fixed], upper[fixed], problem.bound_tolerance[fixed]
        )
    return len(fixed) > 0


def substitute_doubletons(problem: Problem) -> bool:
    """Use `a x + b y = c` to replace the continuous x by y, which takes over its bounds."""
    rows = np.flatnonzero(problem.is_equation & (problem.sizes == 2))
    if not len(rows):
        return False
    rows, going, staying = _choose(problem, rows)
    indices, data = problem.matrix.indices, problem.matrix.data
    columns, sources, factors = indices[going], indices[staying], -data[staying] / data[going]
    is_safe = ~_cancels(problem, rows, columns, sources, factors)
    if not is_safe.any():
        return False
    rows, going, factors = rows[is_safe], going[is_safe], factors[is_safe]
    columns, sources = columns[is_safe], sources[is_safe]
    low, high = divided_range(problem.row_lower[rows], problem.row_upper[rows], data[going])
    least, most = difference(problem.lower[columns], high, -1), difference(problem.upper[columns], low, 1)
    tolerance = problem.row_tolerance[rows] / np.abs(data[going])
    problem.restrict(sources, least, most, factors, tolerance + problem.bound_tolerance[columns])
    problem.drop_rows(rows, "defines one column by another, and was substituted")
    _allow_for_products(problem, columns[problem.integer[sources]])
    problem.substitute(columns, sources, factors, low, high, tolerance)
    return True


def _choose(problem: Problem, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """Equations that can be used at once, each with the entry that goes and the entry that stays."""
    matrix, size, owner = problem.matrix, len(problem.lower), entry_rows(problem.matrix)
    # The column in fewer rows goes, or else the free one. Ties fall irregularly, so runs shrink fast.
    is_bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
    rank = 2 * np.bincount(matrix.indices, minlength=size) + is_bounded + np.arange(size) * 0.6180339887 % 1
    rank[problem.integer] = np.inf
    first = matrix.indptr[rows]
    second_goes = rank[matrix.indices[first + 1]] < rank[matrix.indices[first]]
    going, staying = first + second_goes, first + ~second_goes
    column, source = matrix.indices[going], matrix.indices[staying]
    factor = np.abs(matrix.data[staying] / matrix.data[going])
    low, high = problem.row_lower[rows], problem.row_upper[rows]
    is_usable = ~(problem.integer[column] | problem.semicontinuous[column] | problem.semicontinuous[source])
    is_usable &= (factor >= 1 / _MAX_FACTOR) & (factor <= _MAX_FACTOR)
    is_usable &= np.abs(low) < _MAX_SIZE * np.abs(matrix.data[going])

    # Three kinds stay, as they say more as written: a demand on a switched flow, as in the first period of
    # lot sizing; a node between two switched flows; and an all-or-nothing flow in a balance.
    has_integer = np.bincount(owner, problem.integer[matrix.indices], len(problem.rows)) > 0
    meets_integer = np.bincount(matrix.indices, (has_integer & ~problem.is_equation)[owner], size) > 0
    meets_integer &= ~problem.integer
    is_usable &= ((low == 0) & (high == 0)) | ~(meets_integer[column] | meets_integer[source])
    is_usable &= ~(meets_integer[column] & meets_integer[source])
    equations = np.bincount(matrix.indices, problem.is_equation[owner], size)
    is_usable &= ~problem.integer[source] | (equations[column] == 1)

    is_source = np.bincount(source[is_usable], minlength=size) > 0
    usable = np.flatnonzero(is_usable & ~is_source[column])
    chosen = usable[np.unique(column[usable], return_index=True)[1]]
    return rows[chosen], going[chosen], staying[chosen]


def _cancels(problem: Problem, rows: Ints, columns: Ints, sources: Ints, factors: Floats) -> Bools:
    """Which substitutions would leave a coefficient, in some other row, that has lost digits."""
    matrix, size, owner = problem.matrix, len(problem.lower), entry_rows(problem.matrix)
    source, factor, is_other = np.full(size, -1), np.ones(size), np.ones(len(problem.rows), bool)
    source[sources], source[columns], factor[columns], is_other[rows] = sources, sources, factors, False
    entries = np.flatnonzero((source[matrix.indices] >= 0) & is_other[owner])
    present = matrix.indices[entries]
    keys, merged = np.unique(owner[entries] * size + source[present], return_inverse=True)
    values = matrix.data[entries] * factor[present]
    net, gross = np.abs(np.bincount(merged, values)), np.bincount(merged, np.abs(values))
    is_exact = (net == 0) & (np.bincount(merged) == 2) & (np.bincount(merged, abs(factor[present]) != 1) == 0)
    return np.isin(sources, keys[(gross > _MAX_CANCELLING * net) & ~is_exact] % size)


def _allow_for_products(problem: Problem, columns: Ints) -> None:
    """Widen the rows in which an integer is about to get a rounded coefficient, which may be a big M."""
    if len(columns):
        matrix = problem.matrix
        rows = entry_rows(matrix)[np.isin(matrix.indices, columns) & (np.abs(matrix.data) != 1)]
        problem.row_lower[rows] *= 1 - SAME * np.sign(problem.row_lower[rows])
        problem.row_upper[rows] *= 1 + SAME * np.sign(problem.row_upper[rows])
