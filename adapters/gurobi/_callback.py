"""User cuts for Gurobi: the root loop's cuts where its LP violates them, and new ones in its tree."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack

import numpy as np

from flowcuts._root.tree import Tree
from flowcuts._solve.settings import ROOT_SHARE
from flowcuts._tightening import is_within
from flowcuts.errors import InvalidCutError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import KnownPoint, with_known_point
from .._shared.root import run_root
from ._hook import hook
from ._model import GRB, check_type, column_finder, gurobipy, is_all_linear, read

_UNCHECKED = "this PathCutCallback works only in optimize() of the model that it was made for"
_SCENARIOS = "a scenario may be looser than the model"


class PathCutCallback:
    """Path cuts inside Gurobi's branch-and-cut: `model.optimize(PathCutCallback(model))`.

    It runs the root loop at once, and again before a solve if the model has been loosened since. It adds no
    row, and sets `PreCrush` only while it runs. `report` is kept current during the search. The keywords are
    those of `tighten`; `time_limit` bounds the time spent on cuts.
    """

    report: Report

    @spelled_out()
    def __init__(self, model: gurobipy.Model, **keywords: Unpack[CutKeywords]) -> None:
        check_type(model)
        self._model = model
        self._options = options_of(keywords)
        self._has_time_limit = keywords.get("time_limit") is not None
        self._variables: list[Any] = []
        self._is_searching = False  # in a solve of the model that the cuts hold for
        self._is_idle = False  # it has said why this solve gets no more cuts
        self._has_offered = False
        self._error: BaseException | None = None  # Gurobi would print it and go on
        self._make_cuts(read(model), keywords.get("check_solution"))
        hook(model, self)

    def __call__(self, model: gurobipy.Model, where: int) -> None:
        """Gurobi calls this. A callback of your own may pass its two arguments on."""
        if where != GRB.Callback.MIPNODE or self._is_idle:
            return
        if not self._is_searching or model is not self._model:
            self._give_up(_UNCHECKED)
            return
        try:
            self._offer_solution()
            self._add_cuts()
        except BaseException as error:
            if isinstance(error, InvalidCutError) or not isinstance(error, Exception):
                self._error = error
                self._is_idle = True
                model.terminate()
            else:
                self._give_up(f"the callback failed with {type(error).__name__}: {error}")

    def _make_cuts(self, arrays: LinearModel, check_solution: KnownPoint = None) -> None:
        model = self._model
        options = with_known_point(self._options, check_solution, arrays, column_finder(model.getVars()))
        if not self._has_time_limit:
            options = replace(options, time_limit=ROOT_SHARE * model.Params.TimeLimit)
        root = run_root(arrays, options, perf_counter(), takes_start=True)
        if not is_all_linear(model):
            root.report.message += " (for the linear part of the model, with its indicators on bounded terms)"
        self.report = root.report
        self._tree = Tree(root.cutter, root.report, pool=root.cuts)
        self._solution = root.start
        can_separate = options.separators and not root.is_left_out and root.cutter.network.num_nodes
        self._has_cuts = bool(len(root.cuts) or can_separate)

    @contextmanager
    def _searching(self) -> Iterator[None]:
        model = self._model
        arrays = read(model)
        if not is_within(arrays, self._tree.model):
            self._make_cuts(arrays)
        self._variables = model.getVars()
        self._tree.resume()
        self._is_idle = False
        self._has_offered = False
        if model.NumScenarios:
            self._give_up(_SCENARIOS)
        self._is_searching = True
        try:
            with _keeping_cuts_translatable(model, self._has_cuts and not self._is_idle):
                yield
        finally:
            self._is_searching = False
            self._is_idle = False
        if error := self._error:
            self._error = None
            raise error

    def _offer_solution(self) -> None:
        """Gurobi checks it against the whole model, and the user's MIP start stays as it is."""
        if self._solution is not None and not self._has_offered:
            self._has_offered = True
            self._model.cbSetSolution(self._variables, self._solution.tolist())
            self._model.cbUseSolution()

    def _add_cuts(self) -> None:
        model = self._model
        if not self._has_cuts or model.cbGet(GRB.Callback.MIPNODE_STATUS) != GRB.OPTIMAL:
            return
        cuts = self._tree.cuts_at(np.array(model.cbGetNodeRel(self._variables)))
        for cut, upper in enumerate(cuts.upper.tolist()):
            columns, coefficients = cuts.terms(cut)
            body = gurobipy.LinExpr(coefficients, [self._variables[column] for column in columns])
            model.cbCut(body <= upper)

    def _give_up(self, reason: str) -> None:
        self._is_idle = True
        self._tree.warn_idle(reason)


@contextmanager
def _keeping_cuts_translatable(model: gurobipy.Model, is_needed: bool) -> Iterator[None]:
    """Without `PreCrush`, Gurobi silently drops a cut in a column that its presolve has removed."""
    if not is_needed or model.Params.PreCrush:
        yield
        return
    model.Params.PreCrush = 1
    try:
        yield
    finally:
        model.Params.PreCrush = 0
