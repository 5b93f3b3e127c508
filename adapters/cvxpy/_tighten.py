"""From a CVXPY problem to the same problem with cuts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Unpack

import cvxpy as cp
import numpy as np

from flowcuts._detect.system import scaled_range
from flowcuts._options import Options
from flowcuts._root.loop import cut_root
from flowcuts._root.relaxation import Relaxation
from flowcuts._warmup import load_kernels
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._lp.blocks import BlockRelaxation
from .._lp.highs import HighsRelaxation
from .._shared.keywords import CutKeywords, options_of, spelled_out
from ._clarabel import ClarabelRelaxation
from ._compile import Program, compile_problem
from ._guard import guarded
from ._input import check_can_compile, check_is_problem, known_values
from ._view import ViewedRelaxation, view_of


@dataclass(frozen=True, eq=False)
class Tightened:
    """`problem` is the user's plus `constraints`: one sparse inequality, or none if no cut was found."""

    problem: cp.Problem
    constraints: list[cp.Constraint]
    report: Report


@spelled_out()
def tighten(
    problem: cp.Problem,
    **keywords: Unpack[CutKeywords],
) -> Tightened:
    """An equivalent problem in the same variables, with a stronger relaxation. `problem` is not changed.

    `check_solution` maps variables to their values at a feasible point; a cut that removes it is an error.
    If a parameter in an affine constraint changes afterwards, the cuts switch off with a warning.
    """
    check_is_problem(problem, "tighten")
    options = options_of(keywords)
    given = keywords.get("check_solution")
    known = None if given is None else known_values(problem, given)
    load_kernels()
    started = perf_counter()
    check_can_compile(problem)
    if any(variable.size for variable in problem.variables()):
        constraints, report = _cut(compile_problem(problem), options, known, started)
    else:
        constraints, report = [], Report("no_network", "no network: the problem has no variables")
    tightened = cp.Problem(problem.objective, problem.constraints + constraints)
    report.seconds = perf_counter() - started
    return Tightened(tightened, constraints, report)


def _cut(
    program: Program, options: Options, known: dict[int, np.ndarray] | None, started: float
) -> tuple[list[cp.Constraint], Report]:
    view = view_of(program)
    if known is not None:
        options = replace(options, check_solution=view.point(known))
    bounded = _with_short_rows_as_bounds(program.linear)
    with _relaxation(program, bounded) as relaxation:
        root = cut_root(view.model, ViewedRelaxation(view, relaxation), options, started)
    if not len(root.cuts):
        return [], root.report
    return [guarded(*view.inequality(root.cuts, bounded), program.parameters)], root.report


@contextmanager
def _relaxation(program: Program, model: LinearModel) -> Iterator[Relaxation]:
    if program.curved is not None:
        yield ClarabelRelaxation(model, program.curved)
        return
    with HighsRelaxation(model) as whole, BlockRelaxation(model, whole) as blocks:
        yield blocks


def _with_short_rows_as_bounds(model: LinearModel) -> LinearModel:
    """CVXPY users write most bounds as constraints, and every round would pay for those rows."""
    is_short = np.diff(model.matrix.indptr) == 1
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
    )
