"""Balance rows from rows that mix running totals with other terms.

A limit on one total, `cumsum(make - demand) >= 0`, needs nothing: the total is the stock. But
`cumsum(make) - cumsum(sell) >= 0` hides the stock in the row. Such a row, less the one for the period before
and less the totals' definitions, is a balance between the two rows' activities. The core does this for sums
that are written out; written out, n periods take n^2 entries, which this file avoids.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flowcuts._detect.system import SAME, proportional_groups, scaled_range
from flowcuts._types import Bools, Floats, Ints

from ._compile import Program
from ._totals import step_back


@dataclass(frozen=True)
class Ladders:
    """With `activity = matrix[rungs] @ z` between `lower` and `upper`:

    balance @ z + carry @ activity == demand
    """

    replaced: Ints  # the rungs, and the rows parallel to them
    rungs: Ints
    lower: Floats
    upper: Floats
    balance: sparse.csr_array
    carry: sparse.csr_array
    demand: Floats


def find_ladders(program: Program, among: Ints, is_usable: Bools) -> Ladders | None:
    """The ladders among these rows, over the totals whose definitions are usable; None if there is none."""
    model, is_total = program.linear, program.defined_by >= 0
    if not is_total.any():
        return None
    totals = np.flatnonzero(is_total)
    is_plain = rows_without(model.matrix, is_total & ~is_usable[program.defined_by])
    is_mixed = np.diff(model.matrix.indptr) > 1
    rows = among[(is_plain & ~rows_without(model.matrix, is_total))[among]]
    if not is_mixed[rows].any():
        return None
    twin, lower, upper = _merge_parallel(model.matrix[rows], model.row_lower[rows], model.row_upper[rows])
    distinct = np.flatnonzero(twin == np.arange(len(rows)))

    back = step_back(program.previous)[totals][:, totals]
    parent, multiple = _find_parents(model.matrix[rows[distinct]][:, totals], back)
    _, ladder = connected_components(step_back(parent), directed=False)
    is_rung = np.isin(ladder, ladder[is_mixed[rows[distinct]] & (parent >= 0)])
    chosen = distinct[is_rung]
    if not len(chosen):
        return None
    earlier = sparse.diags_array(multiple) @ step_back(parent)
    difference = sparse.eye_array(len(chosen), format="csr") - earlier[is_rung][:, is_rung]

    rungs, definitions = model.matrix[rows[chosen]], program.defined_by[totals]
    weights = sparse.hstack([difference, -rungs[:, totals]], format="csr")
    return Ladders(
        replaced=rows[np.isin(twin, chosen)],
        rungs=rows[chosen],
        lower=lower[chosen],
        upper=upper[chosen],
        balance=combined(weights, sparse.vstack([rungs, model.matrix[definitions]], format="csr")),
        carry=-difference,
        demand=-(rungs[:, totals] @ model.row_upper[definitions]),
    )


def rows_without(matrix: sparse.csr_array, columns: Bools) -> Bools:
    """Which rows hold none of the marked columns."""
    return np.diff(np.append(0, np.cumsum(columns[matrix.indices]))[matrix.indptr]) == 0


def combined(weights: sparse.csr_array, rows: sparse.csr_array) -> sparse.csr_array:
    """`weights @ rows`, without what rounding leaves of terms that cancel."""
    product = weights @ rows
    product = product.multiply(abs(product) > SAME * (abs(weights) @ abs(rows))).tocsr()
    product.eliminate_zeros()
    product.sort_indices()
    return product


def _merge_parallel(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Ints, Floats, Floats]:
    """The first row parallel to each, and limits in which that row has the range of them all."""
    first, multiple = proportional_groups(matrix, np.zeros(len(lower), np.int64))
    low, high = scaled_range(lower, upper, 1 / multiple)
    np.maximum.at(low, first, low)
    np.minimum.at(high, first, high)
    return first, low, high


def _find_parents(totals: sparse.csr_array, back: sparse.csr_array) -> tuple[Ints, Floats]:
    """For each row, one with the same totals a period earlier (or -1), and the multiple of it."""
    size = totals.shape[0]
    both = sparse.vstack([totals, totals @ back], format="csr")
    both.sort_indices()
    # Where several constraints hold the same totals, a period's k-th row follows the k-th before it.
    group, _ = proportional_groups(both[:size], np.zeros(size, np.int64))
    order = np.argsort(group, kind="stable")
    rank = np.empty(size, np.int64)
    rank[order] = np.arange(size) - np.searchsorted(group[order], group[order])
    first, multiple = proportional_groups(both, np.tile(rank, 2))
    return np.where(first[size:] < size, first[size:], -1), multiple[size:]
