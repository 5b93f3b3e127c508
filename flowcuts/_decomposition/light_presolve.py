"""A presolve that leaves every node of a network in place. The full one dissolves those with two arcs."""

from __future__ import annotations

from flowcuts._budget import Budget
from flowcuts._structure.presolve.columns import remove_fixed_columns
from flowcuts._structure.presolve.definitions import Projected, without_definitions
from flowcuts._structure.presolve.problem import Problem
from flowcuts._structure.presolve.rows import merge_parallel_rows, read_singleton_rows
from flowcuts.model import LinearModel

_PASSES = 3  # a fixed switch fixes its flow, which may fix one more
_CALL_WORK = 3000  # with the detection that follows
_ENTRY_WORK = 0.4


def light_presolve(model: LinearModel, budget: Budget) -> Projected:
    """Join the halves of equations, read rows in one column as bounds, and drop fixed columns and totals."""
    budget.charge(_CALL_WORK + _ENTRY_WORK * model.matrix.nnz)
    problem = Problem(model)
    merge_parallel_rows(problem)
    for _ in range(_PASSES):
        read_singleton_rows(problem)
        remove_fixed_columns(problem)
    return without_definitions(problem.finish(model))
