"""PySCIPOpt, if it is installed, and the separator that feeds SCIP's tree."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from flowcuts._options import Options
from flowcuts._root.cutter import Cutter
from flowcuts._root.tree import Tree
from flowcuts._structure.network import detect
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.optional import needing
from .job import Milp

with needing("SCIP", "scip"):
    import pyscipopt

_Result = pyscipopt.SCIP_RESULT
_PRIORITY = 100_000  # before SCIP's own separators, so that they work on what ours leave


def expression(variables: Sequence[Any], columns: list[int], coefficients: list[float]) -> Any:
    terms = (pyscipopt.scip.Term(variables[column]) for column in columns)
    return pyscipopt.Expr(dict(zip(terms, coefficients, strict=True)))


class TreeSeparator(pyscipopt.Sepa):
    """Cuts in the original variables. SCIP maps points and rows through its presolve in both directions."""

    def __init__(self, tree: Tree, variables: Sequence[Any]) -> None:
        self._tree, self._variables = tree, variables
        self._transformed: list[Any] = []
        self._is_idle = False
        self.error: Exception | None = None

    def include(self, model: Any) -> None:
        name = f"flowcuts{self.retire(model) or ''}"
        model.includeSepa(self, name, "path cover and path pack cuts", priority=_PRIORITY, freq=1)

    @staticmethod
    def retire(model: Any) -> int:
        """Switch off ours in the model, as SCIP cannot take a separator out. Returns their number."""
        taken = [key for key in model.getParams() if re.fullmatch(r"separating/flowcuts\d*/freq", key)]
        for key in taken:
            model.setParam(key, -1)
        return len(taken)

    def sepainitsol(self) -> None:
        self._transformed = [self.model.getTransformedVar(variable) for variable in self._variables]

    def sepaexitsol(self) -> None:
        self._transformed = []

    def sepaexeclp(self) -> dict[str, Any]:
        if self._is_idle:
            return {"result": _Result.DIDNOTRUN}
        try:
            values = np.array([variable.getLPSol() for variable in self._transformed])
            return {"result": self._add(self._tree.cuts_at(values))}
        except Exception as error:  # SCIP would print it and end with an "unspecified error"
            self._is_idle, self.error = True, error
            self._fail(error)
            return {"result": _Result.DIDNOTRUN}

    def _fail(self, error: Exception) -> None:
        self.model.interruptSolve()

    def _add(self, cuts: Cuts) -> Any:
        model, result = self.model, _Result.DIDNOTFIND
        for cut, upper in enumerate(cuts.upper.tolist()):
            row = model.createEmptyRowSepa(self, "flowcut", lhs=None, rhs=upper, local=False)
            model.cacheRowExtensions(row)
            for column, coefficient in zip(*cuts.terms(cut), strict=True):
                model.addVarToRow(row, self._transformed[column], coefficient)
            model.flushRowExtensions(row)
            is_infeasible = model.addCut(row)
            model.releaseRow(row)
            if is_infeasible:
                return _Result.CUTOFF
            result = _Result.SEPARATED
        return result


class _BesideSolve(TreeSeparator):
    def _fail(self, error: Exception) -> None:
        """SCIP goes on without it."""


def directed_separator(model: Milp, rows: int, variables: Sequence[Any]) -> TreeSeparator:
    """For the network in the model's first rows. Those after them are cuts."""
    matrix = sparse.csr_array(tuple(model.matrix), (len(model.row_lower), len(model.lower)))[:rows]
    columns = model.lower, model.upper, model.integer, model.cost
    network = detect(LinearModel(matrix, model.row_lower[:rows], model.row_upper[:rows], *columns))
    return _BesideSolve(Tree(Cutter(network, Options.of("directed")), Report(), Cuts()), variables)
