"""The root loop on a compiled problem."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from flowcuts._budget import SECOND, Budget
from flowcuts._options import Options
from flowcuts._solve.findings import Findings
from flowcuts._solve.handover import hand_over
from flowcuts._structure.presolve.rounding import scaled_range
from flowcuts._types import Bools, Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report

from .._shared.leaks import refuse_leaks
from .._shared.names import Names
from .._shared.root import run_pipeline
from .._solvers import TRAITS
from .._solvers.lp.blocks import BlockRelaxation
from .._solvers.lp.highs import HighsRelaxation
from ._clarabel import ClarabelRelaxation
from ._compile import Program
from ._view import ViewedRelaxation, view_of

Inequality = tuple[cp.Expression, Floats]  # the two sides of some cuts

_CHECK_SHARE = 3  # times the first LP's work, to solve the relaxation with every cut
_LEAST_CHECK = 0.3 * SECOND


class Found(NamedTuple):
    inequality: Inequality | None
    report: Report
    start: dict[int, Any] | None = None  # a solution, by variable id
    is_start_good: bool = False
    slowed: tuple[str, ...] = ()  # the solvers whose MIP solve is better off with the repairs alone
    repairs: Inequality | None = None
    bound: float | None = None  # the best that any method has proved


def cut(
    program: Program,
    options: Options,
    known: dict[int, Floats] | None,
    started: float,
    is_for_user: bool = False,
) -> Found:
    """A problem that `is_for_user` gets a MIP start, and must not leak under a big M."""
    view = view_of(program)
    if known is not None:
        options = replace(options, check_solution=view.point(known))
    bounded = with_short_rows_as_bounds(program.linear)

    def inequality(cuts: Cuts) -> Inequality | None:
        return view.inequality(cuts, bounded) if len(cuts) else None

    if not view.is_whole:
        whole = (
            BlockRelaxation(bounded)
            if program.curved is None
            else ClarabelRelaxation(bounded, program.curved)
        )
        viewed = ViewedRelaxation(view, whole, ~_is_short(program.linear))
        found = run_pipeline(view.model, options, started, relaxation=viewed)
        if is_for_user:
            refuse_leaks(found)
        return Found(inequality(found.cuts), found.report)
    found = run_pipeline(with_short_rows_as_bounds(view.model), options, started, is_for_user)
    if is_for_user:
        refuse_leaks(found)
    start = None if found.start is None else program.values(found.start[: program.linear.num_columns])
    slowed = _slowed_solvers(found, options)
    _settle_bound(found, options)
    is_start_good = hand_over(found, TRAITS["highs"]).is_start_good
    return Found(
        inequality(found.cuts),
        found.report,
        start,
        is_start_good,
        slowed,
        inequality(found.repairs),
        found.bound,
    )


def _slowed_solvers(found: Findings, options: Options) -> tuple[str, ...]:
    """Cuts that the user has named are judged only for a solver that the user has named too."""
    judged = [name for name in TRAITS if not options.has_named_cuts or name == options.solver]
    handovers = {name: hand_over(found, TRAITS[name]) for name in judged}
    slowed = tuple(name for name in judged if len(handovers[name].rows) < len(found.cuts))
    if (name := options.solver or "highs") in slowed:
        remark = f"a MIP solve by {TRAITS[name].name} leaves them out, as {handovers[name].reason}"
        found.report.message += f"; {remark}"
    return slowed


def _settle_bound(found: Findings, options: Options) -> None:
    """The cuts of several methods can together give the relaxation more than the best of their bounds."""
    report = found.report
    if report.bound == found.separated_bound or found.cutter.is_settled or math.isinf(found.lp_work):
        return
    work = options.effort * max(_CHECK_SHARE * found.lp_work, _LEAST_CHECK)
    budget = Budget(work, options.time_limit - report.seconds)
    solution = HighsRelaxation(found.model._with_unnamed(found.cuts)).solve(budget)
    if solution.status == "optimal":
        report.bound = report.history[-1] = solution.objective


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
