"""From a CVXPY problem to the same problem with cuts."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter
from typing import Unpack

import cvxpy as cp

from flowcuts.report import Report

from .._shared.keywords import CutKeywords, options_of, spelled_out
from ._checked import NotCompiledError, compiled
from ._cut import Found, Inequality, cut
from ._guard import guarded
from ._input import check_can_compile, check_is_problem, known_values
from ._start import StartedProblem, TightenedProblem
from ._twin import Twin, is_cut, keep_ids_when_pickled


@dataclass(frozen=True, eq=False)
class Tightened:
    """`problem` is the user's plus `constraints`: one sparse inequality, or none; and it has a MIP start."""

    problem: cp.Problem
    constraints: list[cp.Constraint]
    report: Report


@spelled_out()
def tighten(problem: cp.Problem, **keywords: Unpack[CutKeywords]) -> Tightened:
    """An equivalent problem in the same variables, with a stronger relaxation. `problem` is not changed.

    The cuts of an earlier call are left out of it.
    `check_solution` maps variables to their values at a feasible point; a cut that removes it is an error.
    If a parameter loosens an affine constraint afterwards, the cuts switch off with a warning.
    """
    check_is_problem(problem, "tighten")
    options = options_of(keywords)
    started = perf_counter()
    own = cp.Problem(problem.objective, [each for each in problem.constraints if not is_cut(each)])
    twin = Twin(own)
    check_can_compile(twin.problem)
    known = known_values(twin.problem, keywords.get("check_solution"))
    try:
        program = compiled(twin.problem)
    except NotCompiledError as error:
        found = Found(None, error.report)
    else:
        found = cut(program, options, known, started, is_for_user=True)

    def as_constraints(inequality: Inequality | None) -> list[cp.Constraint]:
        if inequality is None:
            return []
        parameters = twin.restored(program.parameters)
        (constraint,) = twin.restored([guarded(*inequality, parameters, own, program)])
        keep_ids_when_pickled(constraint)
        return [constraint]

    constraints = as_constraints(found.inequality)
    tightened = TightenedProblem(own.objective, own.constraints + constraints)
    lean = StartedProblem(own.objective, own.constraints + as_constraints(found.repairs))
    tightened.leaner = dict.fromkeys(found.slowed, lean)
    for each in (tightened, lean):
        each.start = found.start
        each.is_start_good = found.is_start_good
        each.bound = None if own.parameters() else found.bound
    found.report.seconds = perf_counter() - started
    return Tightened(tightened, constraints, found.report)
