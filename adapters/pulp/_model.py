"""A PuLP problem as arrays, and cuts as its constraints."""

from __future__ import annotations

from collections.abc import Hashable
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from flowcuts._sparse import starts_of
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import with_known_point
from .._shared.optional import needing, numbers
from .._shared.root import run_root

with needing("PuLP", "pulp"):
    import pulp


@spelled_out()
def tighten(problem: pulp.LpProblem, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `problem` as constraints, named `flowcut_0`, `flowcut_1` and so on.

    They hold for the constraints and bounds that it has now: loosen none of those afterwards.
    `check_solution` is a feasible point, as a mapping from variables or their names.
    """
    options = options_of(keywords)
    started, arrays = perf_counter(), Arrays(problem)
    options = with_known_point(options, keywords.get("check_solution"), arrays.model, arrays.column_of)
    root = run_root(arrays.model, options, started)
    for cut, name in enumerate(root.cuts.names(taken=arrays.model.row_names)):
        terms = zip(*root.cuts.terms(cut), strict=True)
        left = pulp.lpSum(value * arrays.variables[column] for column, value in terms)
        problem.addConstraint(left <= float(root.cuts.upper[cut]), name)
    return root.report


class Arrays:
    """A problem as a `LinearModel`."""

    def __init__(self, problem: Any) -> None:
        if not isinstance(problem, pulp.LpProblem):
            raise FlowcutsError(f"this adapter takes a pulp.LpProblem, not {type(problem).__name__}")
        self.variables, held = list(problem.variables()), problem.constraints
        self.rows = rows = held() if callable(held) else list(held.values())
        self._columns = {_key(variable): column for column, variable in enumerate(self.variables)}
        objective = pulp.lpSum([] if problem.objective is None else [problem.objective])
        matrix = self._matrix([objective, *rows])
        self.model = LinearModel(
            matrix=matrix[1:],
            row_lower=numbers([row.getLb() for row in rows], -np.inf),
            row_upper=numbers([row.getUb() for row in rows], np.inf),
            lower=numbers([variable.lowBound for variable in self.variables], -np.inf),
            upper=numbers([variable.upBound for variable in self.variables], np.inf),
            integer=np.array([variable.cat == pulp.LpInteger for variable in self.variables]),
            cost=matrix[:1].toarray()[0],
            offset=objective.constant,
            maximize=problem.sense == pulp.LpMaximize,
            row_names=[row.name or "" for row in rows],
            column_names=[variable.name for variable in self.variables],
            name=problem.name,
        )

    def _matrix(self, expressions: list[Any]) -> sparse.csr_array:
        terms = [list(expression.items()) for expression in expressions]
        columns = np.array([self._columns[_key(variable)] for row in terms for variable, _ in row], np.int64)
        values = np.array([value for row in terms for _, value in row], np.float64)
        shape = len(terms), len(self.variables)
        return sparse.csr_array((values, columns, starts_of([*map(len, terms)])), shape)

    def column_of(self, key: Any) -> int | None:
        return self._columns.get(_key(key)) if isinstance(key, pulp.LpVariable) else None


def _key(variable: Any) -> Hashable:
    """Variables overload `==`, and PuLP 4 makes a new object each time that it gives one out."""
    return variable.name, getattr(variable, "id", id(variable))
