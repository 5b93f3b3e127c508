"""Cuts for a PySCIPOpt model: at the start of each solve, or also inside SCIP's tree.

They go only into the transformed problem. PySCIPOpt has no hook for a copy or a file of the original one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Unpack
from weakref import WeakKeyDictionary

import numpy as np

from flowcuts._options import Options
from flowcuts._root.tree import Tree
from flowcuts._solve.findings import Findings
from flowcuts._tightening import is_within
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError, InvalidCutError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import KnownPoint, with_known_point
from .._shared.leaks import refuse_leaks
from .._shared.lifetime import only_rows, warn_stale
from .._shared.root import run_root
from .._solvers.scip_api import TreeSeparator, expression, pyscipopt
from ._model import check_type, column_finder, offer, read, remove_cuts, variables_of


@spelled_out()
def tighten(
    model: pyscipopt.Model,
    **keywords: Unpack[CutKeywords],
) -> Report:
    """Give each later solve of `model` root cuts, in place of those of an earlier call.

    The original problem does not change. The cuts are dropped if the model is loosened afterwards.
    `check_solution` is a feasible point: a mapping from names, a list of (variable, value) pairs, or
    values in the order in which the variables were added.
    """
    root, _, arrays = _cut(model, options_of(keywords), keywords.get("check_solution"))
    if model not in _offers and len(root.cuts):
        _offers[model] = _Offer(arrays, Cuts())
        model.includeSepa(_RootCuts(_offers[model]), "flowcuts_root", "the cuts of tighten", freq=-1)
    if model in _offers:
        _offers[model].source = only_rows(arrays, np.ones(arrays.num_rows, bool))
        _offers[model].cuts = root.cuts
    return root.report


@dataclass
class _Offer:
    """The cuts of the last `tighten`, and the rows that they came from."""

    source: LinearModel
    cuts: Cuts


_offers: WeakKeyDictionary[Any, _Offer] = WeakKeyDictionary()  # SCIP cannot take a plug-in out again


class _RootCuts(pyscipopt.Sepa):
    """It never separates, so it also serves a user who has switched the separators off."""

    def __init__(self, offer: _Offer) -> None:
        self._offer = offer

    def sepainit(self) -> None:
        """SCIP calls this at the start of each solve."""
        if not len(self._offer.cuts):
            return
        variables = variables_of(self.model)
        if is_within(read(self.model, variables), self._offer.source):
            _add(self.model, variables, self._offer.cuts)
        else:
            self._offer.cuts = Cuts()
            warn_stale()

    def sepaexeclp(self) -> dict[str, Any]:
        return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}


@contextmanager
def withheld(model: Any) -> Iterator[None]:
    """A solve in this block does not get the cuts of `tighten`."""
    offer = _offers.get(model)
    if offer is None:
        yield
        return
    cuts = offer.cuts
    offer.cuts = Cuts()
    try:
        yield
    finally:
        offer.cuts = cuts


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
        options = replace(options, solver="scip") if options.is_frugal else options
        root, variables, _ = _cut(model, options, keywords.get("check_solution"))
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
        _add(self.model, variables, self._tree.pool)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, InvalidCutError):
            raise error  # PySCIPOpt prints it, and `optimize` fails
        self._tree.warn_idle(f"the callback failed with {type(error).__name__}: {error}")


def _cut(model: Any, options: Options, check_solution: KnownPoint) -> tuple[Findings, list[Any], LinearModel]:
    check_type(model)
    if model.getStage() != pyscipopt.SCIP_STAGE.PROBLEM:
        raise FlowcutsError("SCIP has already begun on this model: call model.freeTransform() first")
    started = perf_counter()
    remove_cuts(model)
    variables = variables_of(model)
    arrays = read(model, variables)
    options = with_known_point(options, check_solution, arrays, column_finder(variables))
    root = run_root(arrays, options, started, takes_start=True)
    refuse_leaks(root, copes_with_cycles=True)
    if root.start is not None:
        offer(model, variables, root.start)
    if others := model.getNConss() - arrays.num_rows:
        root.report.message += f" (for the linear rows alone; other constraints left out: {others})"
    return root, variables, arrays


def _add(model: Any, variables: Sequence[Any], cuts: Cuts) -> None:
    """As constraints of the transformed problem, the root's cuts serve presolve and the first heuristics."""
    transformed = [model.getTransformedVar(variable) for variable in variables]
    for cut, name in enumerate(cuts.names(taken=(row.name for row in model.getConss()))):
        model.addCons(expression(transformed, *cuts.terms(cut)) <= float(cuts.upper[cut]), name)
