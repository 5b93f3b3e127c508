"""Balance rows hidden in running totals.

A model with no stock column says `y1 + ... + yt >= d1 + ... + dt`. Each such row, less the one before it,
is the balance of period t, with the two rows' activities as the stock that enters and leaves.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._jit import kernel, step
from flowcuts._sparse import entry_rows, flat, starts_of
from flowcuts._structure.presolve.rounding import SAME
from flowcuts._types import Bools, Floats, Ints

_TRIES = 12  # shorter rows looked at for each row
_MIN_TOTALS = 3  # two nested rows are more often a balance and a joint capacity


def find_running_totals(matrix: sparse.csr_array, is_candidate: Bools) -> tuple[Ints, Floats]:
    """For each row, the row it extends (or -1) and the multiple of that row which it holds."""
    size = len(is_candidate)
    parent, multiple = np.full(size, -1), np.zeros(size)
    sizes = np.diff(matrix.indptr)
    order = np.flatnonzero(is_candidate)
    order = order[np.argsort(sizes[order], kind="stable")]
    by_size = matrix[order]
    found, ratio = np.full(len(order), -1), np.zeros(len(order))
    starts, rows, _ = flat(by_size.tocsc())
    _find_parents(*flat(by_size), starts, rows, found, ratio, np.zeros(len(order), np.int64))
    keep = (found >= 0) & (_series_lengths(found, sizes[order]) >= _MIN_TOTALS)
    parent[order[keep]], multiple[order[keep]] = order[found[keep]], ratio[keep]
    return parent, multiple


def as_balances(matrix: sparse.csr_array, is_discrete: Bools) -> tuple[sparse.csr_array, Ints] | None:
    """With a column for each running total, whose row is then a balance equal to 0; and those rows.

    `x1 + ... + xt >= D` for every t is a store without a column. None unless they are much of the model.
    """
    flows, sizes = np.diff(starts_of(~is_discrete[matrix.indices])[matrix.indptr]), np.diff(matrix.indptr)
    is_candidate = flows > 1 if (flows > 1).any() else sizes > 1
    if len(np.unique(sizes[is_candidate])) < 3:
        return None
    parent, multiple = find_running_totals(matrix, is_candidate)
    children = np.flatnonzero(parent >= 0)
    totals, count = np.union1d(children, parent[children]), len(parent)
    if not len(totals) or 2 * sizes[totals].sum() < sizes[is_candidate].sum():
        return None
    taken = sparse.csr_array((multiple[children], (children, parent[children])), (count, count))
    levels = (taken - sparse.eye_array(count, format="csr"))[:, totals]
    return sparse.hstack([subtract_rows(matrix, taken), levels], format="csr"), totals


def subtract_rows(matrix: sparse.csr_array, multiples: sparse.csr_array) -> sparse.csr_array:
    """`matrix - multiples @ matrix`, without the entries that only rounding leaves."""
    difference = matrix - multiples @ matrix
    difference.sort_indices()
    if not difference.nnz:
        return difference
    original = matrix[entry_rows(difference), difference.indices]
    difference.data[np.abs(difference.data) <= SAME * np.abs(original)] = 0
    difference.eliminate_zeros()
    return difference


def _series_lengths(parent: Ints, sizes: Ints) -> Ints:
    """How many totals each row's series has, other than bounds. Parents come before their children."""
    top = np.arange(len(parent))
    for row in np.flatnonzero(parent >= 0).tolist():
        top[row] = top[parent[row]]
    return np.bincount(top[sizes > 1], minlength=len(parent))[top]


@kernel
def _find_parents(
    starts: Ints,
    columns: Ints,
    values: Floats,
    column_starts: Ints,
    column_rows: Ints,
    parent: Ints,
    multiple: Floats,
    allowance: Ints,
) -> None:
    """Rows come shortest first. `allowance` is the size of the difference to a row's child, if it has one."""
    for row in range(len(parent) - 1, -1, -1):
        size = starts[row + 1] - starts[row]
        pivot = _most_used_entry(starts[row], starts[row + 1], columns, column_starts)
        top = column_starts[columns[pivot]]
        position = _position(column_rows, top, column_starts[columns[pivot] + 1], row)
        for earlier in range(position - 1, max(top, position - _TRIES) - 1, -1):
            other = column_rows[earlier]
            ratio = (
                values[pivot] / values[_position(columns, starts[other], starts[other + 1], columns[pivot])]
            )
            shared = _shared_entries(starts, columns, values, row, other, ratio)
            difference = size + starts[other + 1] - starts[other] - 2 * shared
            # The first totals are too short to gain from differencing, so they follow the later ones.
            worthwhile = (shared >= 2 and difference < size) or difference <= allowance[row]
            if worthwhile and starts[other + 1] - starts[other] < size and allowance[other] == 0:
                parent[row], multiple[row], allowance[other] = other, ratio, difference
                break


@step
def _most_used_entry(first: int, stop: int, columns: Ints, column_starts: Ints) -> int:
    best, most = first, 0
    for entry in range(first, stop):
        uses = column_starts[columns[entry] + 1] - column_starts[columns[entry]]
        if uses > most:
            best, most = entry, uses
    return best


@step
def _position(ascending: Ints, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@step
def _shared_entries(starts: Ints, columns: Ints, values: Floats, row: int, other: int, ratio: float) -> int:
    """How many entries cancel in `row - ratio * other`."""
    shared, entry = 0, starts[row]
    for match in range(starts[other], starts[other + 1]):
        entry = _position(columns, entry, starts[row + 1], columns[match])
        if entry < starts[row + 1] and columns[entry] == columns[match]:
            shared += abs(values[entry] - ratio * values[match]) <= SAME * abs(values[entry])
    return shared
