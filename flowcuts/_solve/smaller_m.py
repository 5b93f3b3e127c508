"""Shrink a big M to the most flow that a solution no worse than the incumbent can have.

The rows that come out are no valid cuts, as they remove expensive solutions. They serve one solve.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._solve.protocols import Solvers
from flowcuts._sparse import entry_rows
from flowcuts._structure.big_m import big_entries
from flowcuts._types import Bools, Ints
from flowcuts.model import LinearModel


def with_smaller_m(model: LinearModel, cutoff: float | None, solvers: Solvers, budget: Budget) -> LinearModel:
    """A model with the same solutions, of those whose objective is `cutoff` or better."""
    entries = big_entries(model)
    if not len(entries):
        return model
    rows = entry_rows(model.matrix)[entries]
    sign = np.where(np.isfinite(model.row_upper[rows]), 1.0, -1.0)
    # Each row as `rest @ x + big * binary <= limit`.
    big, limit = (
        sign * model.matrix.data[entries],
        np.where(sign > 0, model.row_upper[rows], -model.row_lower[rows]),
    )
    matrix = model.matrix.copy()
    matrix.data[entries] = 0
    rest = sparse.csr_array(sparse.diags_array(sign) @ matrix[rows])
    rest.eliminate_zeros()

    lower, upper = model.relaxed_bounds()
    is_flow = np.isin(np.arange(model.num_columns), rest.indices[rest.data > 0]) & np.isfinite(lower)
    most = _most_flow(model, rows, is_flow, cutoff, solvers, budget)
    upper[is_flow] = np.minimum(upper[is_flow], lower[is_flow] + most)
    reach = np.add.reduceat(
        rest.data * np.where(rest.data > 0, upper[rest.indices], lower[rest.indices]), rest.indptr[:-1]
    )

    closed = limit - np.maximum(big, 0)  # the limit on the rest while the binary closes the row
    size = np.minimum(np.abs(big), np.maximum(reach - closed, 1))
    matrix.data[entries] = sign * np.sign(big) * size
    limit = np.where((big > 0) & (size < big), closed + size, limit)
    row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
    row_upper[rows[sign > 0]], row_lower[rows[sign < 0]] = limit[sign > 0], -limit[sign < 0]
    return replace(model, matrix=matrix, row_lower=row_lower, row_upper=row_upper)


def _most_flow(
    model: LinearModel,
    left_out: Ints,
    is_flow: Bools,
    cutoff: float | None,
    solvers: Solvers,
    budget: Budget,
) -> float:
    """The most by which all flows together can pass their lower bounds, in the LP without the big-M rows."""
    kept, (lower, upper) = np.setdiff1d(np.arange(model.num_rows), left_out), model.relaxed_bounds()
    sign = -1 if model.maximize else 1
    most_cost = np.inf if cutoff is None else sign * (cutoff - model.offset) + 1e-6 * (1 + abs(cutoff))
    relaxation = LinearModel(
        sparse.vstack([model.matrix[kept], sparse.csr_array(sign * model.cost[None])], format="csr"),
        np.append(model.row_lower[kept], -np.inf),
        np.append(model.row_upper[kept], most_cost),
        lower,
        upper,
        integer=np.zeros(model.num_columns, bool),
        cost=is_flow.astype(float),
        maximize=True,
    )
    found = solvers.subproblem(relaxation, budget)
    if found.values is None or not found.is_finished:
        return np.inf
    return 1.01 * float((found.values - lower)[is_flow].sum()) + 1e-3  # with room for the LP's tolerances
