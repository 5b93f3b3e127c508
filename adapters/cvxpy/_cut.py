"""The root loop on a compiled problem."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from flowcuts._options import Options
from flowcuts._solve.settings import WIDE_GAP
from flowcuts._structure.presolve.rounding import scaled_range
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.names import Names
from .._shared.root import run_root
from .._solvers.lp.blocks import BlockRelaxation
from ._clarabel import ClarabelRelaxation
from ._compile import Program
from ._view import ViewedRelaxation, view_of


class Found(NamedTuple):
    inequality: tuple[cp.Expression, Floats] | None  # the two sides of the cuts
    report: Report
    start: dict[int, Any] | None  # a plan, by variable id
    is_start_good: bool


def cut(
    program: Program,
    options: Options,
    known: dict[int, Floats] | None,
    started: float,
    takes_start: bool = False,
) -> Found:
    view = view_of(program)
    if known is not None:
        options = replace(options, check_solution=view.point(known))
    bounded = with_short_rows_as_bounds(program.linear)
    if view.is_whole:
        if options.is_auto and options.is_default:
            options = replace(options, solver=options.solver or "highs")  # the one that CVXPY comes with
        root = run_root(with_short_rows_as_bounds(view.model), options, started, takes_start)
    else:
        whole = (
            BlockRelaxation(bounded)
            if program.curved is None
            else ClarabelRelaxation(bounded, program.curved)
        )
        viewed = ViewedRelaxation(view, whole, ~_is_short(program.linear))
        root = run_root(view.model, options, started, relaxation=viewed)
    start = None if root.start is None else program.values(root.start[: program.linear.num_columns])
    inequality = view.inequality(root.cuts, bounded) if len(root.cuts) else None
    return Found(inequality, root.report, start, root.gap <= WIDE_GAP)


def with_short_rows_as_bounds(model: LinearModel) -> LinearModel:
    """CVXPY users write most bounds as constraints, and every round would pay for those rows."""
    is_short = _is_short(model)
    if not is_short.any():
        return model
    short, lower, upper = model.matrix[is_short], model.lower.copy(), model.upper.copy()
    low, high = scaled_range(model.row_lower[is_short], model.row_upper[is_short], 1 / short.data)
    np.maximum.at(lower, short.indices, low)
    np.minimum.at(upper, short.indices, high)
    return replace(
        model,
        matrix=model.matrix[~is_short],
        row_lower=model.row_lower[~is_short],
        row_upper=model.row_upper[~is_short],
        lower=lower,
        upper=upper,
        row_names=Names(np.flatnonzero(~is_short), model.row_name),
    )


def _is_short(model: LinearModel) -> Bools:
    return np.diff(model.matrix.indptr) == 1
