"""A PuLP problem as arrays, and cuts as its constraints."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import compress
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from flowcuts._sparse import starts_of
from flowcuts._types import Bools
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import with_known_point
from .._shared.leaks import refuse_leaks
from .._shared.lifetime import CutRows, cut_rows, has_cut_name, without_cuts
from .._shared.optional import needing, numbers
from .._shared.root import run_root
from ._private import named_rows, remove_rows

with needing("PuLP", "pulp"):
    import pulp


@spelled_out()
def tighten(problem: pulp.LpProblem, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to `problem` as the constraints `flowcut_0` and so on, in place of earlier ones.

    They are dropped if the problem is loosened afterwards.
    `check_solution` is a feasible point, as a mapping from variables or their names.
    """
    options = options_of(keywords)
    check_type(problem)
    started = perf_counter()
    CUT_ROWS.discard(problem)
    arrays = Arrays(problem)
    model = without_cuts(arrays.model)
    options = with_known_point(options, keywords.get("check_solution"), model, arrays.column_of)
    root = run_root(model, options, started)
    refuse_leaks(root)
    if len(root.cuts):
        _add_cuts(problem, arrays, root.cuts)
        CUT_ROWS.guard(problem)
    return root.report


def _add_cuts(problem: pulp.LpProblem, arrays: Arrays, cuts: Cuts) -> None:
    """The rows of earlier cuts that PuLP could not remove are used again."""
    spare = list(compress(arrays.rows, cut_rows(arrays.model)))
    for cut, name in enumerate(cuts.names(taken=arrays.model.row_names)):
        terms = [(arrays.variables[column], value) for column, value in zip(*cuts.terms(cut), strict=True)]
        upper = float(cuts.upper[cut])
        if cut >= len(spare):
            problem.addConstraint(pulp.lpSum(value * variable for variable, value in terms) <= upper, name)
            continue
        for variable, value in [(variable, 0) for variable, _ in spare[cut].items()] + terms:
            spare[cut].set_coefficient(variable, value)
        spare[cut].changeRHS(upper)


class _CutRows(CutRows):
    library = pulp.LpProblem
    handing_on = (
        *(
            "solve",
            "resolve",
            "sequentialSolve",
            "writeLP",
            "writeMPS",
            "toDict",
            "toDataclass",
            "toRustModel",
        ),
        # A solver that is called directly begins with one of these.
        "fixObjective",
        "exported_variables" if hasattr(library, "exported_variables") else "variables",
    )
    copying = "copy", "deepcopy"

    def may_have_cuts(self, model: pulp.LpProblem) -> bool:
        return has_cut_name(name for name, _ in named_rows(model))

    def read(self, model: pulp.LpProblem) -> tuple[LinearModel, Bools]:
        arrays = Arrays(model).model
        return arrays, cut_rows(arrays)

    def remove(self, model: pulp.LpProblem, is_cut: Bools) -> None:
        remove_rows(model, compress(named_rows(model), is_cut))


CUT_ROWS = _CutRows()


def check_type(problem: Any) -> None:
    if not isinstance(problem, pulp.LpProblem):
        raise FlowcutsError(f"this adapter takes a pulp.LpProblem, not {type(problem).__name__}")


class Arrays:
    """A problem as a `LinearModel`."""

    def __init__(self, problem: Any) -> None:
        self.variables = list(problem.variables())
        named = named_rows(problem)
        self.rows = rows = [row for _, row in named]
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
            row_names=[name for name, _ in named],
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
