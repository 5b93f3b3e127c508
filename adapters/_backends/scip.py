"""SCIP, through PySCIPOpt."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel

from ._semicontinuous import with_binaries, with_binary_values
from .job import NEWS_SECONDS, RESTART_GAP, STRICT_TOLERANCE, Job, Outcome, SolverError, Tell, Tuning
from .scip_api import pyscipopt

_Timing, _Setting = pyscipopt.SCIP_HEURTIMING, pyscipopt.SCIP_PARAMSETTING
_ENDS = "optimal", "gaplimit"
_STOPS = "timelimit", "nodelimit", "userinterrupt"
# After our cuts and a good start, SCIP's long root and its strong branching buy less than they cost.
_LED = {
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 12,
    "branching/relpscost/maxreliable": 1.0,
    "branching/relpscost/sbiterquot": 0.1,
    "branching/relpscost/sbiterofs": 5000,
}
# Its flow covers and roundings then take most of its time, and mostly find our cuts again.
_NEAR = {
    "separating/aggregation/maxroundsroot": 3,
    "separating/aggregation/maxrounds": 0,
    "separating/aggregation/maxtestdelta": 3,
    "separating/aggregation/maxaggrsroot": 3,
    "separating/aggregation/maxfailsroot": 10,
    "branching/relpscost/initcand": 20,
    "branching/relpscost/inititer": 20,
    "branching/relpscost/maxlookahead": 4,
    "branching/relpscost/sbiterofs": 1500,
}


def search(job: Job, tell: Tell) -> Outcome:
    scip, variables = load(job.model)
    _tune(scip, job.tuning)
    if job.start is not None:
        scip.addSol(_filled(scip, scip.createSol(), variables, with_binary_values(job.model, job.start)))
    _Messenger(job, tell, variables).include(scip)
    scip.setParam("limits/time", job.seconds_left())
    try:
        getattr(scip, "optimizeNogil", scip.optimize)()  # PySCIPOpt 5.2 has only the second
    except Exception as error:  # PySCIPOpt has no class of its own
        raise SolverError(f"SCIP gave up ({str(error).removeprefix('SCIP: ').rstrip('!')})") from None
    return _outcome(job, scip, variables)


def _filled(scip: Any, solution: Any, variables: list[Any], values: Floats) -> Any:
    for variable, value in zip(variables, values.tolist(), strict=True):
        scip.setSolVal(solution, variable, value)
    return solution


def load(original: LinearModel) -> tuple[Any, list[Any]]:
    """A silent SCIP model, and its variables in the order of the columns."""
    model, sets = with_binaries(original)
    scip = pyscipopt.Model()
    scip.hideOutput()
    kinds = np.where(model.integer, np.where((model.lower == 0) & (model.upper == 1), "B", "I"), "C")
    columns = zip(
        kinds.tolist(), _finite(model.lower), _finite(model.upper), model.cost.tolist(), strict=True
    )
    variables = [scip.addVar("", *column) for column in columns]
    terms = [pyscipopt.scip.Term(variable) for variable in variables]
    entries = list(
        zip(map(terms.__getitem__, model.matrix.indices.tolist()), model.matrix.data.tolist(), strict=True)
    )
    starts = model.matrix.indptr.tolist()
    for row, (lower, upper) in enumerate(
        zip(_finite(model.row_lower), _finite(model.row_upper), strict=True)
    ):
        left = pyscipopt.Expr(dict(entries[starts[row] : starts[row + 1]]))
        scip.addCons(pyscipopt.scip.ExprCons(left, lower, upper))
    for pair in sets:
        scip.addConsSOS1([variables[column] for column in pair])
    scip.addObjoffset(model.offset)
    if model.maximize:
        scip.setMaximize()
    return scip, variables


def _finite(bounds: Floats) -> list[float]:
    return np.clip(bounds, -1e20, 1e20).tolist()  # SCIP's infinity


def _tune(scip: Any, tuning: Tuning) -> None:
    scip.setParams({"limits/gap": tuning.gap, "lp/threads": 1, "misc/catchctrlc": False})
    for is_on, choose in (
        (tuning.own_cuts, scip.setSeparating),
        (tuning.heuristics and not tuning.is_led, scip.setHeuristics),
        (tuning.presolve, scip.setPresolve),
    ):
        if not is_on:
            choose(_Setting.OFF)
    if tuning.is_led:
        scip.setParams(_LED | _NEAR if tuning.is_near else _LED)
    if tuning.root_only:
        scip.setParam("limits/nodes", 1)
    if tuning.is_strict:
        scip.setParam("numerics/feastol", STRICT_TOLERANCE)


class _Messenger(pyscipopt.Heur):
    """SCIP's solutions and bound go out. As a heuristic, it also brings better solutions in."""

    def __init__(self, job: Job, tell: Tell, variables: list[Any]) -> None:
        self._job, self._tell, self._variables = job, tell, variables
        self._next_news, self._has_heuristics = 0.0, False
        self._offered: Floats | None = None

    def include(self, scip: Any) -> None:
        timing = _Timing.BEFORENODE | _Timing.DURINGLPLOOP
        scip.includeHeur(self, "flowcuts", "solutions of the primal search", "F", timingmask=timing)
        scip.attachEventHandlerCallback(self._on_solution, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])

    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> dict[str, Any]:
        if perf_counter() >= self._next_news:
            self._report(None)
        offered, self._offered, scip = self._offered, None, self.model
        if offered is not None:
            values = with_binary_values(self._job.model, offered)
            if scip.trySol(
                _filled(scip, scip.createOrigSol(self), self._variables, values), printreason=False
            ):
                return {"result": pyscipopt.SCIP_RESULT.FOUNDSOL}
        return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}

    def _on_solution(self, scip: Any, _event: Any) -> None:
        self._report(_best_point(scip, self._variables))

    def _report(self, values: Floats | None) -> None:
        scip = self.model
        is_solving = scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING
        nodes = scip.getNTotalNodes() if is_solving and scip.getNNodes() > 1 else 0  # restarts count too
        reply = self._tell(self._job.so_far(values, scip.getDualbound() if is_solving else None, nodes))
        self._next_news = perf_counter() + NEWS_SECONDS
        self._offered = self._offered if reply.values is None else reply.values
        if self._job.tuning.is_led and is_solving:
            scip.setParam("presolving/maxrestarts", -1 if scip.getGap() < RESTART_GAP else 0)
        if self._job.tuning.is_led and reply.needs_heuristics != self._has_heuristics:
            self._has_heuristics = reply.needs_heuristics
            scip.setHeuristics(_Setting.DEFAULT if self._has_heuristics else _Setting.OFF)
            scip.setParam("heuristics/flowcuts/freq", 1)  # this one stays on
        if reply.stop:
            scip.interruptSolve()


def _best_point(scip: Any, variables: list[Any]) -> Floats | None:
    if not scip.getNSols():
        return None
    best = scip.getBestSol()
    return np.array([scip.getSolVal(best, variable) for variable in variables])


def _outcome(job: Job, scip: Any, variables: list[Any]) -> Outcome:
    status, nodes = scip.getStatus(), scip.getNTotalNodes()
    if status in ("infeasible", "unbounded", "inforunbd"):
        return Outcome("infeasible" if status == "infeasible" else "unbounded", nodes=nodes)
    if status not in _ENDS + _STOPS:
        raise SolverError(f"SCIP stopped with the status {status}")
    outcome = job.so_far(_best_point(scip, variables), scip.getDualbound(), nodes)
    return replace(outcome, status="optimal") if status in _ENDS else outcome
