"""Levels that a model writes as sums of flows.

`x1 + ... + xt >= D` for every t is a store without a column. `x1 + ... + xn = D` beside a store's balances
is its final level. Subtracting rows brings both into stages, and keeps the feasible set and the rows' order.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from flowcuts._groups import greatest, least
from flowcuts._hull.stages.form import Form
from flowcuts._hull.stages.layout import Layout
from flowcuts._hull.stages.staging import continuous_part
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.rounding import SAME
from flowcuts._structure.totals import as_balances
from flowcuts._types import Floats

_MAX_TOTALS = 16  # more left-out rows than these are no final levels
_MAX_LEFT = 4  # columns of a total that has become a level: stock and backlog, at both ends


def with_level_columns(form: Form) -> Form | None:
    """A column for each running total, and a balance for its row. None unless they are much of the model."""
    if (balances := as_balances(form.matrix, form.is_binary)) is None:
        return None
    (matrix, totals), count = balances, len(form.row_lower)
    is_total, none = np.isin(np.arange(count), totals), np.zeros(len(totals))
    doubt = form.row_doubt + SAME * (_finite_size(form.row_lower, form.row_upper) + _row_sizes(form))
    return replace(
        form,
        matrix=matrix,
        row_lower=np.where(is_total, 0.0, form.row_lower),
        row_upper=np.where(is_total, 0.0, form.row_upper),
        row_doubt=np.where(is_total, doubt, form.row_doubt),
        row_tolerance=np.where(is_total, 0.0, form.row_tolerance),
        tolerance=np.append(form.tolerance, form.row_tolerance[totals]),
        lower=np.append(form.lower, (form.row_lower - doubt)[totals]),
        upper=np.append(form.upper, (form.row_upper + doubt)[totals]),
        is_binary=np.append(form.is_binary, none != 0),
        source=np.append(form.source, form.source[form.matrix.indices[form.matrix.indptr[totals]]]),
        step=np.append(form.step, none),
    )


def with_final_levels(layout: Layout) -> Form | None:
    """Each left-out row less the balances that it sums, where little is left of it. None if there is none."""
    form, staging = layout.form, layout.staging
    if len(layout.left_out) > _MAX_TOTALS:
        return None
    flows, count = continuous_part(form, staging.row_block < 0), len(form.row_lower)
    block = staging.column_block[flows.indices]
    row, store = entry_rows(flows)[block >= 0], staging.store[block[block >= 0] // 2]
    totals = np.flatnonzero(least(row, store, count, len(staging.store)) == greatest(row, store, count, -1))
    if not len(totals):
        return None
    is_balance = (staging.rate != 0) & (form.row_lower == form.row_upper)
    balances = continuous_part(form, is_balance)
    row, column, right = entry_rows(balances), balances.indices, np.where(is_balance, form.row_lower, 0)
    error = form.row_doubt + 2 * SAME * (np.abs(right) + _row_sizes(form))
    matrix, lower, upper, doubt = (
        form.matrix,
        form.row_lower.copy(),
        form.row_upper.copy(),
        form.row_doubt.copy(),
    )
    for at in totals:
        total, weights = form.matrix[[at]].toarray()[0], np.zeros(count)
        is_shared = (total[column] != 0) & (staging.column_block[column] % 2 == 0)
        weights[row[is_shared]] = (total[column] / balances.data)[is_shared]
        rest = total - weights @ form.matrix
        rest[np.abs(rest) <= SAME * (np.abs(weights) @ abs(form.matrix))] = 0
        if np.count_nonzero(rest) <= _MAX_LEFT:
            matrix = sparse.vstack(
                [matrix[:at], sparse.csr_array(rest[None]), matrix[at + 1 :]], format="csr"
            )
            lower[at], upper[at] = np.array([lower[at], upper[at]]) - math.fsum(weights * right)
            doubt[at] = error[at] + np.abs(weights) @ error
    if matrix is form.matrix:
        return None
    return replace(form, matrix=matrix, row_lower=lower, row_upper=upper, row_doubt=doubt)


def _finite_size(low: Floats, high: Floats) -> Floats:
    return np.nan_to_num(np.abs([low, high]), posinf=0.0).max(axis=0)


def _row_sizes(form: Form) -> Floats:
    """How large each row's terms can be. Rounding noise in a column without a bound is let pass."""
    return abs(form.matrix) @ _finite_size(form.lower, form.upper)
