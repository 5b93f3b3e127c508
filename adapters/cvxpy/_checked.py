"""How CVXPY lays out its matrices is private, and may change. So try our reading before we rely on it."""

from __future__ import annotations

import warnings

import cvxpy as cp
import numpy as np

from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.report import Report

from ._affine import is_affine
from ._compile import Program, compile_problem
from ._trees import substituting

_SAMPLES = 8  # constraints, spread over the problem: a change of layout would show in any of them


class NotCompiledError(Exception):
    """There are no arrays to work on, and `report` says why. The problem is left to CVXPY."""

    def __init__(self, report: Report) -> None:
        super().__init__(report.message)
        self.report = report


def compiled(problem: cp.Problem) -> Program:
    if not any(variable.size for variable in problem.variables()):
        raise NotCompiledError(Report("no_network", "no network: the problem has no variables"))
    try:
        program = compile_problem(problem)
        _check_rows(problem, program)
    except FlowcutsError:
        raise
    except (AttributeError, LookupError, NotImplementedError, TypeError, ValueError) as error:
        message = (
            f"flowcuts cannot read this problem as CVXPY {cp.__version__} compiles it, so it adds no cuts "
            f"({type(error).__name__}: {error})"
        )
        warnings.warn(message, FlowcutsWarning, stacklevel=3)
        raise NotCompiledError(Report("failed", message)) from error
    return program


def _check_rows(problem: cp.Problem, program: Program) -> None:
    """At an arbitrary point, each row must be violated by as much as the constraint that it came from."""
    model, places = program.linear, np.unique(program.source[program.source >= 0])
    values = program.values(np.random.default_rng(0).random(model.num_columns))
    point, substitute = program.point(values), substituting(values)
    excess = model.matrix @ point - model.row_upper
    violation = np.where(model.row_lower == model.row_upper, np.abs(excess), np.maximum(excess, 0))
    rounding = 1e-7 * (1 + abs(model.matrix) @ np.abs(point) + np.abs(model.row_upper))
    for at in places[:: len(places) // _SAMPLES + 1]:
        constraint, rows = problem.constraints[at], np.flatnonzero(program.source == at)
        if is_affine(constraint) and all(side.is_real() for side in constraint.args):
            residual = np.ravel(substitute(constraint).residual, order="F")[program.entry[rows]]
            if (np.abs(violation[rows] - np.abs(residual)) > rounding[rows]).any():  # signed since CVXPY 1.10
                raise ValueError(f"the rows of constraints[{at}] are not as expected")
