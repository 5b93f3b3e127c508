"""The part of a compiled problem that cuts may come from, in columns that the user can name.

CVXPY's auxiliary columns are left out of it. A cut in the epigraph column of `cp.pos(x)` is in general no
convex constraint on x, so it could raise the bound here and yet not be handed back. `solve` hands no cut
back, so its view is of the whole problem.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flowcuts._budget import Budget
from flowcuts._root.cleaning import cancellation_error
from flowcuts._root.relaxation import Relaxation, Solution
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from .._shared.names import Names
from ._compile import Program
from ._differencing import Balances, combined, cost_without_totals, find_balances, rows_without
from ._names import column_name, row_name
from ._totals import step_back
from ._trees import flat


@dataclass(frozen=True, eq=False)
class View:
    """`model` holds at `columns @ z` for every feasible point z of the program."""

    program: Program
    model: LinearModel
    columns: sparse.csr_array
    rows: Ints  # of the program, which are the model's first
    is_whole: bool  # nothing is left out, so the model has the program's optimum

    def lifted(self, cuts: Cuts) -> sparse.csr_array:
        """The cuts' left sides in the compiled columns."""
        matrix = cuts.matrix(self.model.num_columns)
        return combined(matrix, self.columns) if self._has_activities else matrix @ self.columns

    def inequality(self, cuts: Cuts, bounded: LinearModel) -> tuple[cp.Expression, Floats]:
        """The cuts' left sides in the user's variables, and their limits.

        The limits leave room for rounding where terms cancel in a compiled column that `bounded` limits.
        """
        lifted, upper = self.lifted(cuts), cuts.upper
        if self._has_activities:
            reach = np.maximum(-bounded.lower, bounded.upper)
            reach[np.isinf(reach)] = 0
            gross = abs(cuts.matrix(self.model.num_columns)) @ (abs(self.columns) @ reach)
            upper = upper + np.maximum(cancellation_error(gross, abs(lifted) @ reach, cuts.sizes), 0)
        return self._in_variables(lifted), upper

    @property
    def _has_activities(self) -> bool:
        """Without them, no terms can cancel."""
        return bool(self.columns.nnz > self.model.num_columns)

    def _in_variables(self, matrix: sparse.csr_array) -> cp.Expression:
        """`matrix @ z`, as one sparse product."""
        blocks = self.program.blocks
        starts = np.array([block.start for block in blocks])
        owners = np.searchsorted(starts, matrix.indices, "right") - 1
        used = [blocks[at] for at in np.flatnonzero(np.bincount(owners))]
        columns = np.concatenate([block.start + np.arange(block.expression.size) for block in used])
        return cp.Constant(matrix[:, columns]) @ cp.hstack([flat(block.expression) for block in used])

    def point(self, values: dict[int, Floats]) -> Floats:
        """The model's columns, given values by variable id."""
        return self.columns @ self.program.point(values)


class ViewedRelaxation:
    """The whole program's relaxation, speaking in the view's columns and rows."""

    def __init__(self, view: View, relaxation: Relaxation, has_row: Bools) -> None:
        self._view, self._relaxation, self._has_row = view, relaxation, has_row

    def solve(self, budget: Budget) -> Solution:
        solution = self._relaxation.solve(budget)
        if solution.status != "optimal":
            return solution
        duals = None if solution.duals is None else self._duals(solution.duals)
        return replace(solution, values=self._view.columns @ solution.values, duals=duals)

    def _duals(self, own: Floats) -> Floats:
        compiled, duals = np.zeros(len(self._has_row)), np.zeros(self._view.model.num_rows)
        compiled[self._has_row] = own
        duals[: len(self._view.rows)] = compiled[self._view.rows]
        return duals

    def add(self, cuts: Cuts) -> None:
        rows = self._view.lifted(cuts)
        self._relaxation.add(replace(cuts, starts=rows.indptr, columns=rows.indices, coefficients=rows.data))

    def remove(self, cuts: Bools) -> None:
        self._relaxation.remove(cuts)


def view_of(program: Program, with_auxiliaries: bool = False) -> View:
    """With the auxiliaries, the model is equivalent to `program.linear`, and begins with its columns."""
    full = program.linear
    is_named = np.full(full.num_columns, with_auxiliaries)
    for block in program.blocks:
        is_named[block.start : block.start + block.expression.size] = True
    named = np.flatnonzero(is_named)
    is_usable = rows_without(full.matrix, ~is_named)
    is_definition = np.isin(np.arange(full.num_rows), program.defined_by)
    is_stated = ~is_definition if with_auxiliaries else program.source >= 0
    rows = np.flatnonzero(is_usable & is_stated)
    balances = find_balances(program, rows, is_usable)
    if balances is not None:
        rows = np.setdiff1d(rows, balances.replaced, assume_unique=True)
    definitions = _needed_definitions(program, rows, balances)
    rows = np.concatenate([rows, definitions[is_usable[definitions]]])
    is_idle = (program.defined_by >= 0) & ~np.isin(program.defined_by, definitions)
    cost, offset = cost_without_totals(program, np.flatnonzero(is_idle))
    model = replace(
        full,
        matrix=full.matrix[rows][:, named],
        row_lower=full.row_lower[rows],
        row_upper=full.row_upper[rows],
        lower=full.lower[named],
        upper=full.upper[named],
        integer=full.integer[named],
        semicontinuous=full.semicontinuous[named],
        cost=cost[named],
        offset=offset,
        row_names=Names(rows, partial(row_name, program)),
        column_names=Names(named, partial(column_name, program)),
    )
    columns = sparse.eye_array(full.num_columns, format="csr")[named]
    is_whole = program.curved is None and bool(is_named.all() and (is_stated | is_definition).all())
    view = View(program, model, columns, rows, is_whole)
    return view if balances is None else _with_balances(view, balances, named)


def _with_balances(view: View, balances: Balances, named: Ints) -> View:
    """The view with a balance row and an activity column for each differenced row."""
    model, none = view.model, np.zeros(len(balances.rows), bool)
    name = partial(row_name, view.program)
    extended = replace(
        model,
        matrix=sparse.block_array([[model.matrix, None], [balances.balance[:, named], balances.carry]]),
        row_lower=np.append(model.row_lower, balances.demand),
        row_upper=np.append(model.row_upper, balances.demand),
        lower=np.append(model.lower, balances.lower),
        upper=np.append(model.upper, balances.upper),
        integer=np.append(model.integer, none),
        semicontinuous=np.append(model.semicontinuous, none),
        cost=np.append(model.cost, none),
        row_names=Names(balances.rows, name, after=model.row_names),
        column_names=Names(balances.rows, lambda row: f"activity({name(row)})", after=model.column_names),
    )
    columns = sparse.vstack([view.columns, view.program.linear.matrix[balances.rows]], format="csr")
    return replace(view, model=extended, columns=columns)


def _needed_definitions(program: Program, rows: Ints, balances: Balances | None) -> Ints:
    """The rows that define the running totals still in use. Another total would be a second, idle chain."""
    matrix, is_total = program.linear.matrix, program.defined_by >= 0
    reached = matrix[rows].indices
    if balances is not None:
        reached = np.append(reached, balances.balance.indices)
    if not is_total[reached].any():
        return np.zeros(0, np.int64)
    _, run = connected_components(step_back(program.previous), directed=False)
    is_used = np.zeros(len(run), bool)
    while (is_new := is_total & ~is_used & np.isin(run, run[reached])).any():  # totals may be nested
        is_used |= is_new
        reached = matrix[program.defined_by[is_new]].indices
    return program.defined_by[is_used]
