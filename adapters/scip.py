"""Cuts for a PySCIPOpt model: inside SCIP's tree, or as ordinary constraints. Needs `flowcuts[scip]`."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from flowcuts._options import Options
from flowcuts._root.loop import Root
from flowcuts._root.tree import Tree, has_same_points
from flowcuts._sparse import starts_of
from flowcuts._types import Floats
from flowcuts._warmup import load_kernels
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError, InvalidCutError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from ._shared.keywords import CutKeywords, options_of, spelled_out
from ._shared.known import KnownPoint, with_known_point
from ._shared.root import run_root
from ._solvers.scip_api import TreeSeparator, expression, pyscipopt

__all__ = ["PathCutSeparator", "tighten"]


@spelled_out()
def tighten(
    model: pyscipopt.Model,
    **keywords: Unpack[CutKeywords],
) -> Report:
    """Add root cuts to `model` as linear constraints, named `flowcut_0`, `flowcut_1` and so on.

    They hold for the rows and bounds that the model has now: loosen none of those afterwards.
    `check_solution` is a feasible point: a mapping from names, a list of (variable, value) pairs, or
    values in the order in which the variables were added.
    """
    root, variables = _cut(model, options_of(keywords), keywords.get("check_solution"))
    _add(model, variables, root.cuts)
    return root.report


class PathCutSeparator(TreeSeparator):
    """Path cuts inside SCIP's branch-and-cut. `PathCutSeparator(model)` includes itself in the model.

    Make it once the model is complete. It runs the root loop at once, and changes neither presolve nor
    the original problem. `report` is kept current during the search. The keywords are those of
    `tighten`; `time_limit` bounds the time spent on cuts.
    """

    @spelled_out()
    def __init__(
        self,
        model: pyscipopt.Model,
        **keywords: Unpack[CutKeywords],
    ) -> None:
        options = options_of(keywords)
        root, variables = _cut(model, options, keywords.get("check_solution"))
        super().__init__(Tree(root, pool=root.cuts), variables)
        self.report: Report = root.report
        if options.separators and root.report.status != "no_network":
            self.include(model)

    def sepainit(self) -> None:
        """SCIP calls this at the start of each solve."""
        if self.model.getParam(f"separating/{self.name}/freq") < 0:
            self._variables = []  # retired, or switched off by the user
            return
        self._variables = variables = _variables(self.model)
        self._is_idle = not has_same_points(_read(self.model, variables), self._tree.model)
        if self._is_idle:
            self._tree.warn_idle("the model has changed since its PathCutSeparator was made: make a new one")
            return
        self._tree.resume()
        # As constraints of the transformed problem, the root's cuts serve presolve and the first heuristics.
        _add(self.model, [self.model.getTransformedVar(variable) for variable in variables], self._tree.pool)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, InvalidCutError):
            raise error  # PySCIPOpt prints it, and `optimize` fails
        self._tree.warn_idle(f"the callback failed with {type(error).__name__}: {error}")


def _cut(model: Any, options: Options, check_solution: KnownPoint) -> tuple[Root, list[Any]]:
    if not isinstance(model, pyscipopt.Model):
        raise FlowcutsError(f"this adapter takes a pyscipopt.Model, not {type(model).__name__}")
    if model.getStage() != pyscipopt.SCIP_STAGE.PROBLEM:
        raise FlowcutsError("SCIP has already begun on this model: call model.freeTransform() first")
    load_kernels()
    started = perf_counter()
    variables = _variables(model)
    arrays, columns = _read(model, variables), _columns(variables)

    def column_of(key: Any) -> int | None:
        return columns.get(key.ptr()) if isinstance(key, pyscipopt.Variable) else None

    root = run_root(arrays, with_known_point(options, check_solution, arrays, column_of), started)
    if root.start is not None:
        _offer(model, variables, root.start)
    if others := model.getNConss() - arrays.num_rows:
        root.report.message += f" (for the linear rows alone; other constraints left out: {others})"
    return root, variables


def _add(model: Any, variables: Sequence[Any], cuts: Cuts) -> None:
    for cut, name in enumerate(cuts.names(taken=(row.name for row in model.getConss()))):
        model.addCons(expression(variables, *cuts.terms(cut)) <= float(cuts.upper[cut]), name)


def _offer(model: Any, variables: Sequence[Any], values: Floats) -> None:
    """Give SCIP a solution, which it checks when it starts."""
    solution = model.createSol()
    for variable, value in zip(variables, values.tolist(), strict=True):
        model.setSolVal(solution, variable, value)
    model.addSol(solution)


def _variables(model: Any) -> list[Any]:
    """In the order in which they were added; SCIP keeps them sorted by type."""
    return sorted(model.getVars(), key=lambda variable: variable.getIndex())


def _columns(variables: Sequence[Any]) -> dict[int, int]:
    return {variable.ptr(): column for column, variable in enumerate(variables)}


def _read(model: Any, variables: Sequence[Any]) -> LinearModel:
    """The linear rows that every solution must keep. Cuts that hold without the rest hold with it."""
    columns = _columns(variables)
    rows, terms = [], []
    for row in model.getConss(transformed=False):
        if row.isLinear() and row.isChecked() and not row.isModifiable():
            found = [columns.get(variable.ptr(), -1) for variable in model.getConsVars(row)]
            if -1 not in found:  # a negated variable is not a column
                rows.append(row)
                terms.append(found)
    data = np.array([value for row in rows for value in model.getConsVals(row)], np.float64)
    indices = np.array([column for found in terms for column in found], np.int64)
    return LinearModel(
        matrix=sparse.csr_array((data, indices, starts_of([*map(len, terms)])), (len(rows), len(variables))),
        row_lower=np.array([model.getLhs(row) for row in rows]),
        row_upper=np.array([model.getRhs(row) for row in rows]),
        lower=np.array([variable.getLbOriginal() for variable in variables]),
        upper=np.array([variable.getUbOriginal() for variable in variables]),
        integer=np.array([variable.vtype() in ("BINARY", "INTEGER") for variable in variables]),
        cost=np.array([variable.getObj() for variable in variables]),
        offset=model.getObjoffset(),
        maximize=model.getObjectiveSense() == "maximize",
        row_names=[row.name for row in rows],
        column_names=[variable.name for variable in variables],
    )
