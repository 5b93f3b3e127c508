"""A HiGHS model as arrays, and cuts as its last rows."""

from __future__ import annotations

from time import perf_counter
from typing import Any, Unpack

import highspy
import numpy as np
from scipy import sparse

from flowcuts._types import Bools, Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from .._shared.known import with_known_point
from .._shared.leaks import refuse_leaks
from .._shared.lifetime import CutRows, cut_rows, has_cut_name, without_cuts
from .._shared.root import run_root

_Kind = highspy.HighsVarType


@spelled_out()
def tighten(highs: highspy.Highs, **keywords: Unpack[CutKeywords]) -> Report:
    """Add root cuts to the model in `highs` as its last rows, in place of those of an earlier call.

    They are dropped if the model is loosened afterwards. The options stay as they are.
    `check_solution` is a feasible point, by column or as a mapping from variables or their names.
    """
    options = options_of(keywords)
    check_type(highs)
    if highs.getHessianNumNz():
        raise FlowcutsError("the objective is quadratic: use flowcuts.adapters.cvxpy for such models")
    if has_several_objectives(highs):
        raise FlowcutsError("the model has several objectives: tighten it before addLinearObjective")
    started = perf_counter()
    CUT_ROWS.discard(highs)
    model = without_cuts(read(highs.getLp()))
    options = with_known_point(options, keywords.get("check_solution"), model, column_of)
    root = run_root(model, options, started, takes_start=True)
    refuse_leaks(root, copes_with_cycles=True)
    start = start_of(highs)
    add_cuts(highs, root.cuts)
    if len(root.cuts):
        _name_rows(highs, model, root.cuts)
        CUT_ROWS.guard(highs)
    if len(root.cuts) or start is None:  # adding rows clears a start
        set_start(highs, root.start if start is None else start)
    return root.report


def _name_rows(highs: highspy.Highs, model: LinearModel, cuts: Cuts) -> None:
    """Once any row has a name, HiGHS 1.11 writes no file until all have. The user's get its usual ones."""
    for row, name in enumerate(cuts.names(taken=model.row_names), model.num_rows):
        highs.passRowName(row, name)
    if not any(model.row_names):
        for row in range(model.num_rows):
            highs.passRowName(row, model.row_name(row))


class _CutRows(CutRows):
    library = highspy.Highs
    handing_on = (
        *("run", "solve", "startSolve", "presolve", "feasibilityRelaxation", "getIis", "getDualRay"),
        *("writeModel", "getLp", "getModel"),
    )

    def may_have_cuts(self, model: highspy.Highs) -> bool:
        return has_cut_name(model.getLp().row_names_)

    def read(self, model: highspy.Highs) -> tuple[LinearModel, Bools]:
        arrays = read(model.getLp())
        return arrays, cut_rows(arrays)

    def remove(self, model: highspy.Highs, is_cut: Bools) -> None:
        """Users know their rows by index, so a cut that stands before one of theirs only loses its limit."""
        start = start_of(model)
        is_last = np.logical_and.accumulate(is_cut[::-1])[::-1]
        for row in np.flatnonzero(is_cut & ~is_last).tolist():
            model.changeRowBounds(row, -np.inf, np.inf)
        if is_last.any():
            model.deleteRows(int(is_last.sum()), np.flatnonzero(is_last))
        set_start(model, start)


CUT_ROWS = _CutRows()


def check_type(highs: Any) -> None:
    if not isinstance(highs, highspy.Highs):
        raise FlowcutsError(f"this adapter takes a highspy.Highs, not {type(highs).__name__}")


def has_several_objectives(highs: highspy.Highs) -> bool:
    return bool(getattr(highs, "getNumLinearObjectives", lambda: 0)())


def column_of(key: Any) -> int | None:
    return key.index if isinstance(key, highspy.highs.highs_var) else None


def read(lp: highspy.HighsLp) -> LinearModel:
    stored = lp.a_matrix_
    layout = sparse.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    arrays = np.array(stored.value_, np.float64), np.array(stored.index_, np.int64), np.array(stored.start_)
    kinds = np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_)
    return LinearModel(
        matrix=layout(arrays, (lp.num_row_, lp.num_col_)),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.isin(kinds, [int(_Kind.kInteger), int(_Kind.kSemiInteger)]),
        cost=lp.col_cost_,
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        semicontinuous=np.isin(kinds, [int(_Kind.kSemiContinuous), int(_Kind.kSemiInteger)]),
        row_names=lp.row_names_,
        column_names=lp.col_names_,
    )


def add_cuts(highs: highspy.Highs, cuts: Cuts) -> None:
    if not len(cuts):
        return
    lower = np.full(len(cuts), -np.inf)
    highs.addRows(
        len(cuts), lower, cuts.upper, len(cuts.columns), cuts.starts, cuts.columns, cuts.coefficients
    )


def set_start(highs: highspy.Highs, start: Floats | None) -> None:
    if start is not None:
        known = np.flatnonzero(np.isfinite(start))
        highs.setSolution(len(known), known.astype(np.int32), start[known])


def start_of(highs: highspy.Highs) -> Floats | None:
    """The MIP start that HiGHS holds, with NaN where it is not given."""
    solution = highs.getSolution()
    values = np.array(solution.col_value, np.float64)
    if not solution.value_valid or len(values) != highs.getNumCol():
        return None
    return np.where(np.isfinite(values), values, np.nan)
