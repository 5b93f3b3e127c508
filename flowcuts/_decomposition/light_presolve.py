"""A presolve that leaves every node of a network in place. The full one dissolves those with two arcs."""

from __future__ import annotations

from flowcuts._structure.presolve.columns import remove_fixed_columns
from flowcuts._structure.presolve.problem import Presolved, Problem
from flowcuts._structure.presolve.rows import merge_parallel_rows, read_singleton_rows
from flowcuts.model import LinearModel

_PASSES = 3  # a fixed switch fixes its flow, which may fix one more


def light_presolve(model: LinearModel) -> Presolved:
    """Equations that come as two rows are joined, rows in one column become bounds, and fixed columns go."""
    problem = Problem(model)
    merge_parallel_rows(problem)
    for _ in range(_PASSES):
        read_singleton_rows(problem)
        remove_fixed_columns(problem)
    return problem.finish(model)
