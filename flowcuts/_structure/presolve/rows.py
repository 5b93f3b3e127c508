"""Rows that can go: those in one column, those parallel to another, and those that the bounds imply."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.problem import Problem
from flowcuts._structure.presolve.rounding import SAME, divided_range, is_narrow, is_whole
from flowcuts._types import Floats, Ints


def read_singleton_rows(problem: Problem) -> None:
    """A row in one column is a bound, unless the column is semi-continuous and may be zero outside it."""
    matrix, rows = problem.matrix, np.flatnonzero(problem.sizes == 1)
    rows = rows[~problem.semicontinuous[matrix.indices[matrix.indptr[rows]]]]
    if len(rows):
        columns, values = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
        problem.restrict(
            columns, problem.row_lower[rows], problem.row_upper[rows], values, problem.row_tolerance[rows]
        )
        problem.is_pinned[columns[problem.is_equation[rows]]] = True
        problem.drop_rows(rows, "bound on one column")


def merge_parallel_rows(problem: Problem) -> bool:
    """Give the first of each set of parallel rows the range of them all: `<=` and `>=` make an equation."""
    first, multiple = proportional_groups(problem.matrix, np.zeros(len(problem.rows), np.int64))
    repeats = np.flatnonzero((first != np.arange(len(first))) & (problem.sizes > 1))
    if not len(repeats):
        return False
    first = first[repeats]
    low, high = divided_range(problem.row_lower[repeats], problem.row_upper[repeats], multiple[repeats])
    np.maximum.at(problem.row_lower, first, low)
    np.minimum.at(problem.row_upper, first, high)
    np.maximum.at(problem.row_tolerance, first, problem.row_tolerance[repeats] / np.abs(multiple[repeats]))
    problem.is_equation[first[problem.is_equation[repeats]]] = True
    problem.is_equation[first] |= is_narrow(problem.row_lower[first], problem.row_upper[first])
    problem.is_equation &= problem.row_lower <= problem.row_upper
    problem.merges.append((problem.rows[repeats], problem.rows[first], multiple[repeats]))
    problem.drop_rows(repeats, "parallel to an earlier row, and merged into it")
    return True


def drop_redundant_rows(problem: Problem) -> None:
    matrix, count = problem.matrix, len(problem.rows)
    owner, values, columns = entry_rows(matrix), matrix.data, matrix.indices
    lower = np.where(problem.semicontinuous, np.minimum(problem.lower, 0), problem.lower)[columns]
    upper = np.where(problem.semicontinuous, np.maximum(problem.upper, 0), problem.upper)[columns]
    is_implied = np.ones(count, bool)
    for sign, limit in ((1, problem.row_upper), (-1, -problem.row_lower)):
        at = np.where(sign * values > 0, upper, lower)
        most = sign * values * at
        size = np.bincount(owner, np.abs(most), count)
        is_rounded = (np.bincount(owner, ~(is_whole(values) & is_whole(at)), count) > 0) | (size >= 2.0**53)
        error = np.where(is_rounded, (problem.sizes + 1) * EPSILON * size, 0)
        with np.errstate(invalid="ignore"):
            is_implied &= (limit == np.inf) | (np.bincount(owner, most, count) + error <= limit)
    problem.drop_rows(is_implied, "always holds within the columns' bounds")


def proportional_groups(matrix: sparse.csr_array, key: Ints) -> tuple[Ints, Floats]:
    """For each row, the first with the same `key` of which it is a multiple, and that multiple."""
    size, owner = matrix.shape[0], entry_rows(matrix)
    lead = np.append(matrix.data, 1.0)[matrix.indptr[:-1]]
    shape = matrix.data / lead[owner]
    # Rows are grouped by a hash of their shape, and then compared entry by entry.
    noise = np.sin(np.arange(1.0, matrix.shape[1] + 1) ** 1.5)[matrix.indices]
    digest = np.bincount(owner, noise * (np.pi + np.arctan(shape).astype(np.float32)), size)
    sizes = np.diff(matrix.indptr)
    order = np.lexsort((digest, sizes, key))
    is_new = np.ones(size, bool)
    is_new[1:] = (np.diff(digest[order]) != 0) | (np.diff(sizes[order]) != 0) | (np.diff(key[order]) != 0)
    first = np.empty(size, np.int64)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    twin = np.arange(matrix.nnz) + (matrix.indptr[first] - matrix.indptr[:-1])[owner]
    differs = (matrix.indices[twin] != matrix.indices) | (np.abs(shape[twin] - shape) > SAME * np.abs(shape))
    first[owner[differs]] = owner[differs]
    return first, lead / lead[first]
