"""Arithmetic on ranges that rounds outwards, and leaves exact results as they are."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints

SAME = 8 * EPSILON  # relative difference of numbers that only rounding tells apart
_INTEGRALITY = 1e-6  # a bound this near an integer admits it


def is_whole(values: Floats) -> Bools:
    return np.floor(values) == values


def sums(groups: Ints, values: Floats | Bools, count: int = 0) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def is_narrow(low: Floats, high: Floats) -> Bools:
    """Whether a range is one number, but for rounding."""
    with np.errstate(invalid="ignore"):
        return (low <= high) & (high - low <= SAME * np.abs(low)) & np.isfinite(low)


def centre(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A number in each finite range, zero if it can be, and its greatest distance from the others."""
    middle = np.where((low <= 0) & (high >= 0), 0, (low + high) / 2)
    return middle, np.maximum(high - middle, middle - low)


def divided_range(low: Floats, high: Floats, divisor: Floats) -> tuple[Floats, Floats]:
    """The range of `v / divisor` for v from `low` to `high`."""
    ends = np.where(divisor > 0, [low, high], [high, low])
    quotients = ends / divisor
    is_exact = is_whole(quotients) & is_whole(divisor) & (quotients * divisor == ends) & (abs(ends) < 2.0**53)
    room = np.where(is_exact | (np.abs(divisor) == 1), 0, 2 * EPSILON) * np.sign(quotients)
    return quotients[0] * (1 - room[0]), quotients[1] * (1 + room[1])


def scaled_range(lower: Floats, upper: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The range of `factor * v` for v from `lower` to `upper`."""
    low, high = np.minimum(lower * factor, upper * factor), np.maximum(lower * factor, upper * factor)
    room = np.where(np.abs(factor) == 1, 0, 2 * EPSILON)
    return low * (1 - np.sign(low) * room), high * (1 + np.sign(high) * room)


def whole_range(low: Floats, high: Floats, weight: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """The whole numbers in a range, or nearly so. Their `weight` counts: `1e9 y >= 100` rules out 0."""
    room = _INTEGRALITY / np.maximum(np.abs(weight), 1)
    low, high = low * (1 - SAME * np.sign(low)), high * (1 + SAME * np.sign(high))
    return np.ceil(low - room) + 0.0, np.floor(high + room)


def difference(first: Floats, second: Floats, way: int) -> Floats:
    """`first - second` for a finite `second`, rounded up if `way` is 1 and down if it is -1."""
    result = first - second
    is_exact = (first == 0) | (second == 0) | (is_whole(first) & is_whole(second) & (abs(result) < 2.0**53))
    size = np.where(is_exact | np.isinf(first), 0, np.abs(first) + np.abs(second))
    return result + way * 2 * EPSILON * size


def subtract_from_limits(
    matrix: sparse.csr_array, shift: Floats, doubt: Floats, lower: Floats, upper: Floats
) -> None:
    """Take `matrix @ shift` from the rows' limits, where each shift may be off by its `doubt`."""
    entries = np.flatnonzero(((shift != 0) | (doubt != 0))[matrix.indices])
    if not len(entries):
        return
    rows, owner = np.unique(entry_rows(matrix)[entries], return_inverse=True)
    values, columns = matrix.data[entries], matrix.indices[entries]
    at = shift[columns]
    total, size, terms = sums(owner, values * at), sums(owner, np.abs(values * at)), np.bincount(owner)
    all_whole = (np.bincount(owner, ~(is_whole(values) & is_whole(at))) == 0) & (size < 2.0**53)
    is_copy = (terms == 1) & (np.bincount(owner, (np.abs(values) == 1) | (np.abs(at) == 1)) == 1)
    error = np.where(all_whole | is_copy, 0, (terms + 1) * EPSILON * size)
    error += np.bincount(owner, np.abs(values) * doubt[columns]) * (1 + SAME)
    for limits, way in ((lower, -1), (upper, 1)):
        cancels = is_copy & (limits[rows] == total)  # so that a switch row stays one
        limits[rows] = np.where(cancels, 0, difference(limits[rows], total, way)) + way * error
