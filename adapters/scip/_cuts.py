"""Cuts for a PySCIPOpt model: inside SCIP's tree, or as ordinary constraints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack

from flowcuts._options import Options
from flowcuts._root.tree import Tree
from flowcuts._solve.handover import Root
from flowcuts._tightening import is_within
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError, InvalidCutError
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import KnownPoint, with_known_point
from .._shared.root import run_root
from .._solvers.scip_api import TreeSeparator, expression, pyscipopt
from ._model import check_type, column_finder, offer, read, variables_of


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
        options = replace(options, solver="scip") if options.is_auto else options
        root, variables = _cut(model, options, keywords.get("check_solution"))
        super().__init__(Tree(root.cutter, root.report, pool=root.cuts), variables)
        self.report: Report = root.report
        if options.separators and not root.is_left_out and (len(root.cuts) or root.cutter.network.num_nodes):
            self.include(model)
        else:
            self.retire(model)

    def sepainit(self) -> None:
        """SCIP calls this at the start of each solve."""
        if self.model.getParam(f"separating/{self.name}/freq") < 0:
            self._variables = []  # retired, or switched off by the user
            return
        self._variables = variables = variables_of(self.model)
        self._is_idle = not is_within(read(self.model, variables), self._tree.model)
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
    check_type(model)
    if model.getStage() != pyscipopt.SCIP_STAGE.PROBLEM:
        raise FlowcutsError("SCIP has already begun on this model: call model.freeTransform() first")
    started = perf_counter()
    variables = variables_of(model)
    arrays = read(model, variables)
    options = with_known_point(options, check_solution, arrays, column_finder(variables))
    root = run_root(arrays, options, started, takes_start=True)
    if root.start is not None:
        offer(model, variables, root.start)
    if others := model.getNConss() - arrays.num_rows:
        root.report.message += f" (for the linear rows alone; other constraints left out: {others})"
    return root, variables


def _add(model: Any, variables: Sequence[Any], cuts: Cuts) -> None:
    for cut, name in enumerate(cuts.names(taken=(row.name for row in model.getConss()))):
        model.addCons(expression(variables, *cuts.terms(cut)) <= float(cuts.upper[cut]), name)
