"""The bounds that rows imply."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats

_ROUNDS = 6


def implied_ranges(
    matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """For each entry, the range in which its row and the other columns' bounds hold its column."""
    row, value, count = entry_rows(matrix), matrix.data, matrix.shape[0]
    ends = value * lower[matrix.indices], value * upper[matrix.indices]
    limits = []
    for limit, terms, way in ((row_lower, np.maximum(*ends), -1), (row_upper, np.minimum(*ends), 1)):
        is_open = np.isinf(terms)
        terms = np.where(is_open, 0, terms)
        error = (np.diff(matrix.indptr) + 4) * EPSILON * (np.bincount(row, np.abs(terms), count) + abs(limit))
        rest = (limit - np.bincount(row, terms, count) + way * error)[row] + terms
        limits.append(np.where(np.bincount(row, is_open, count)[row] > is_open, way * np.inf, rest) / value)
    return np.where(value > 0, limits[0], limits[1]), np.where(value > 0, limits[1], limits[0])


def finite_bounds(
    matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """The bounds, with an implied one wherever one is missing and the rows give it within a few steps."""
    low, high = lower.copy(), upper.copy()
    for _ in range(_ROUNDS):
        missing = np.isinf(low).sum() + np.isinf(high).sum()
        least, most = implied_ranges(matrix, row_lower, row_upper, low, high)
        np.maximum.at(low, matrix.indices, least)
        np.minimum.at(high, matrix.indices, most)
        if np.isinf(low).sum() + np.isinf(high).sum() in (0, missing):
            break
    return np.where(np.isinf(lower), low, lower), np.where(np.isinf(upper), high, upper)
