"""The part of a compiled problem that cuts may come from, in columns that the user can name.

CVXPY's auxiliary columns are left out of it. A cut in the epigraph column of `cp.pos(x)` is in general no
convex constraint on x, so it could raise the bound here and yet not be handed back.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flowcuts._relaxation import Relaxation, Solution
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

from ._compile import Program
from ._ladders import Ladders, combined, find_ladders
from ._names import Names, column_name, row_name
from ._totals import step_back
from ._trees import flat, substituting


@dataclass(frozen=True, eq=False)
class View:
    """`model` holds at `columns @ z` for every feasible point z of the program."""

    program: Program
    model: LinearModel
    columns: sparse.csr_array

    def lifted(self, cuts: Cuts) -> sparse.csr_array:
        """The cuts' left sides in the compiled columns."""
        return combined(cuts.matrix(self.model.num_columns), self.columns)

    def left_side(self, cuts: Cuts) -> cp.Expression:
        """The cuts' left sides in the user's variables, as one sparse product."""
        matrix, blocks = self.lifted(cuts), self.program.blocks
        starts = np.array([block.start for block in blocks])
        used = [blocks[at] for at in np.unique(np.searchsorted(starts, matrix.indices, "right") - 1)]
        columns = np.concatenate([block.start + np.arange(block.expression.size) for block in used])
        return cp.Constant(matrix[:, columns]) @ cp.hstack([flat(block.expression) for block in used])

    def point(self, values: dict[int, Floats]) -> Floats:
        """The model's columns, given values by variable id."""
        compiled, substitute = np.full(self.columns.shape[1], np.nan), substituting(values)
        for block in self.program.blocks:
            entries = np.ravel(substitute(block.expression).value, order="F")
            compiled[block.start : block.start + len(entries)] = entries
        return self.columns @ compiled


class ViewedRelaxation:
    """The whole program's relaxation, speaking in the view's columns."""

    def __init__(self, view: View, relaxation: Relaxation) -> None:
        self._view, self._relaxation = view, relaxation

    def solve(self, seconds: float) -> Solution:
        solution = self._relaxation.solve(seconds)
        if solution.status != "optimal":
            return solution
        return replace(solution, values=self._view.columns @ solution.values)

    def add(self, cuts: Cuts) -> None:
        rows = self._view.lifted(cuts)
        self._relaxation.add(replace(cuts, starts=rows.indptr, columns=rows.indices, coefficients=rows.data))

    def remove(self, cuts: Bools) -> None:
        self._relaxation.remove(cuts)


def view_of(program: Program) -> View:
    full = program.linear
    is_named = np.zeros(full.num_columns, bool)
    for block in program.blocks:
        is_named[block.start : block.start + block.expression.size] = True
    named = np.flatnonzero(is_named)
    is_usable = np.diff(full.matrix[:, ~is_named].indptr) == 0
    stated = np.flatnonzero(is_usable & (program.source >= 0))
    ladders = find_ladders(program, stated)
    is_clear = np.diff(ladders.balance[:, ~is_named].indptr) == 0
    kept = np.setdiff1d(stated, ladders.replaced, assume_unique=True)
    definitions = _needed_definitions(program, kept, ladders)
    kept = np.concatenate([kept, definitions[is_usable[definitions]]])

    rows, count = np.concatenate([kept, ladders.rungs[is_clear]]), len(ladders.rungs)
    model = LinearModel(
        matrix=sparse.block_array(
            [
                [full.matrix[kept][:, named], None],
                [ladders.balance[is_clear][:, named], ladders.carry[is_clear]],
            ]
        ),
        row_lower=np.concatenate([full.row_lower[kept], ladders.demand[is_clear]]),
        row_upper=np.concatenate([full.row_upper[kept], ladders.demand[is_clear]]),
        lower=np.concatenate([full.lower[named], ladders.lower]),
        upper=np.concatenate([full.upper[named], ladders.upper]),
        integer=np.concatenate([full.integer[named], np.zeros(count, bool)]),
        cost=np.concatenate([full.cost[named], np.zeros(count)]),
        offset=full.offset,
        maximize=full.maximize,
        row_names=Names((rows, lambda row: row_name(program, row))),
        column_names=Names(
            (named, lambda column: column_name(program, column)),
            (ladders.rungs, lambda row: f"activity of {row_name(program, row)}"),
        ),
    )
    identity = sparse.eye_array(full.num_columns, format="csr")
    return View(program, model, sparse.vstack([identity[named], full.matrix[ladders.rungs]], format="csr"))


def _needed_definitions(program: Program, kept: Ints, ladders: Ladders) -> Ints:
    """The rows that define the running totals still in use. Another total would be a second, idle chain."""
    matrix, is_total = program.linear.matrix, program.defined_by >= 0
    if not is_total.any():
        return np.zeros(0, np.int64)
    _, run = connected_components(step_back(program.previous), directed=False)
    is_used = np.zeros(len(run), bool)
    reached = np.concatenate([matrix[kept].indices, ladders.balance.indices])
    while (is_new := is_total & ~is_used & np.isin(run, run[reached])).any():  # totals may be nested
        is_used |= is_new
        reached = matrix[program.defined_by[is_new]].indices
    return program.defined_by[is_used]
