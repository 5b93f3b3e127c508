"""From a CVXPY problem to the same problem with cuts."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter
from typing import Unpack

import cvxpy as cp

from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from ._checked import NotCompiledError, compiled
from ._cut import cut
from ._guard import guarded
from ._input import check_can_compile, check_is_problem, known_values
from ._start import StartedProblem
from ._twin import Twin, keep_ids_when_pickled


@dataclass(frozen=True, eq=False)
class Tightened:
    """`problem` is the user's plus `constraints`: one sparse inequality, or none; and it has a MIP start."""

    problem: cp.Problem
    constraints: list[cp.Constraint]
    report: Report


@spelled_out()
def tighten(problem: cp.Problem, **keywords: Unpack[CutKeywords]) -> Tightened:
    """An equivalent problem in the same variables, with a stronger relaxation. `problem` is not changed.

    `check_solution` maps variables to their values at a feasible point; a cut that removes it is an error.
    If a parameter loosens an affine constraint afterwards, the cuts switch off with a warning.
    """
    check_is_problem(problem, "tighten")
    options = options_of(keywords)
    started = perf_counter()
    twin, constraints, start, is_start_good = Twin(problem), [], None, False
    check_can_compile(twin.problem)
    known = known_values(twin.problem, keywords.get("check_solution"))
    try:
        program = compiled(twin.problem)
    except NotCompiledError as error:
        report = error.report
    else:
        inequality, report, start, is_start_good = cut(program, options, known, started, takes_start=True)
        if inequality is not None:
            constraints = twin.restored(
                [guarded(*inequality, twin.restored(program.parameters), problem, program)]
            )
            keep_ids_when_pickled(constraints[0])
    tightened = StartedProblem(problem.objective, problem.constraints + constraints)
    tightened.start, tightened.is_start_good = start, is_start_good
    report.seconds = perf_counter() - started
    return Tightened(tightened, constraints, report)
