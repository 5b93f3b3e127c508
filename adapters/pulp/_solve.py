"""A whole solve with the answer where PuLP leaves it: as a function, and as a solver of PuLP's."""

from __future__ import annotations

from dataclasses import replace
from time import process_time
from typing import Any, Unpack

import numpy as np

from flowcuts.errors import FlowcutsError
from flowcuts.result import Result

from .._shared.aliases import keywords_of, logging_to
from .._shared.lifetime import without_cuts
from .._shared.optional import numbers
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.solving import Answer, is_lp, solving
from ._model import CUT_ROWS, Arrays, check_type, pulp

_IS_PULP_3 = hasattr(pulp.LpProblem, "assignStatus")  # in PuLP 4, a problem has no status
_ENDS = {"optimal": "Optimal", "infeasible": "Infeasible", "unbounded": "Unbounded"}  # as PuLP 4 names them
_ENDS |= {"time_limit": "TimeLimit", "interrupted": "Interrupted", "failed": "NumericalError"}


@solve_signature()
def solve(problem: pulp.LpProblem, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `problem.solve()`. The variables' values are the MIP start, and then the answer."""
    return _solve(problem, request_of(keywords))


class Solver(pulp.LpSolver):
    """`problem.solve(Solver(timeLimit=60, gapRel=0.01))`. It also takes the keywords of `solve`.

    After a solve, `result` is the `Result`.
    """

    name = "FLOWCUTS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        threads: int | None = None,
        logPath: str | None = None,
        warmStart: bool = True,
        gapAbs: float | None = None,
        **keywords: Any,
    ) -> None:
        named = {
            "gapRel": gapRel,
            "gapAbs": gapAbs,
            "threads": threads,
            "logPath": logPath,
            "warmStart": warmStart,
        }
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.optionsDict: dict[str, Any] = {
            key: value for key, value in (named | keywords).items() if value is not None
        }
        self.result: Result | None = None
        self._request()  # a bad option is an error here

    def available(self) -> bool:
        return True

    def copy(self) -> Solver:
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: pulp.LpProblem) -> Any:
        start = None if _IS_PULP_3 else pulp.apis.core.clocks()
        with logging_to(self.optionsDict.get("logPath"), self._request()) as request:
            self.result = result = _solve(lp, request, bool(self.mip), self.optionsDict["warmStart"])
        if _IS_PULP_3:
            return lp.status
        end, has_solution = pulp.LpSolveStatus[_ENDS[result.status]], result.objective is not None
        return self.buildStats(lp, end, has_solution, start=start, best_bound=result.bound)

    def actualResolve(self, lp: pulp.LpProblem) -> Any:
        return self.actualSolve(lp)

    def _request(self) -> Request:
        given = {key: value for key, value in self.optionsDict.items() if key not in ("logPath", "warmStart")}
        return request_of(keywords_of({"verbose": bool(self.msg), "timeLimit": self.timeLimit} | given))


def _solve(problem: Any, request: Request, is_mip: bool = True, takes_start: bool = True) -> Result:
    check_type(problem)
    cpu = process_time()
    with CUT_ROWS.checked(problem):
        arrays = Arrays(problem)
    if problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2:
        raise FlowcutsError("the problem has SOS constraints: call tighten, and then problem.solve()")
    model = replace(without_cuts(arrays.model), integer=arrays.model.integer & is_mip)
    start = numbers([variable.varValue for variable in arrays.variables], np.nan) if takes_start else None
    request = replace(request, duals=request.duals or is_lp(model))
    with solving(model, request, start, arrays.column_of, problem if takes_start else None) as answer:
        _store(arrays, answer)
        if _IS_PULP_3:
            problem.assignStatus(*_statuses(answer.result))
            problem.solutionTime, problem.solutionCpuTime = answer.result.seconds, process_time() - cpu
    return answer.result


def _store(arrays: Arrays, answer: Answer) -> None:
    values, duals, rows = answer.values, answer.duals, arrays.rows
    slacks = (
        None if values is None else -np.array([row.constant for row in rows]) - arrays.model.matrix @ values
    )
    _assign(arrays.variables, "varValue", values)
    _assign(arrays.variables, "dj", duals.columns if duals else None)
    _assign(rows, "slack", slacks)
    _assign(rows, "pi", duals.rows if duals else None)


def _assign(parts: list[Any], name: str, values: Any) -> None:
    for part, value in zip(parts, [None] * len(parts) if values is None else values.tolist(), strict=True):
        setattr(part, name, value)
        if value is None and getattr(part, name) is not None:  # PuLP 4 cannot unset a number
            setattr(part, name, np.nan)


def _statuses(result: Result) -> tuple[int, int]:
    """As PuLP 3 words them, where `Optimal` only says that there is a solution."""
    if result.objective is not None:
        is_proved = result.status == "optimal"
        return pulp.LpStatusOptimal, pulp.LpSolutionOptimal if is_proved else pulp.LpSolutionIntegerFeasible
    return {
        "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
        "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    }.get(result.status, (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound))
