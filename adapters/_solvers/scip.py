"""SCIP, through PySCIPOpt."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from flowcuts._solve.protocols import News, SolverError, Tuning
from flowcuts._solve.settings import STRICT_TOLERANCE

from .._shared.optional import needing
from .job import Job, Link, Milp, finite

with needing("SCIP", "scip"):
    import pyscipopt

if TYPE_CHECKING:
    from flowcuts._types import Floats

_Timing, _Setting = pyscipopt.SCIP_HEURTIMING, pyscipopt.SCIP_PARAMSETTING
_Event, _Stage = pyscipopt.SCIP_EVENTTYPE, pyscipopt.SCIP_STAGE
# From a good start, its long root and its strong branching buy less than they cost.
_PROVING = {
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 12,
    "branching/relpscost/maxreliable": 1.0,
    "branching/relpscost/sbiterquot": 0.1,
    "branching/relpscost/sbiterofs": 5000,
}
# After our cuts, its flow covers and roundings take most of its time, and mostly find those again.
_AFTER_OUR_CUTS = {
    "separating/aggregation/maxroundsroot": 3,
    "separating/aggregation/maxrounds": 0,
    "separating/aggregation/maxtestdelta": 3,
    "branching/relpscost/initcand": 20,
    "branching/relpscost/inititer": 20,
}


def search(job: Job, link: Link) -> News:
    scip, variables = load(job.model)
    _tune(scip, job.tuning)
    if job.start is not None:
        scip.addSol(_filled(scip, scip.createSol(), variables, job.start))
    _Messenger(link, variables).include(scip)
    if job.tuning.network_rows:
        from .scip_api import directed_separator  # loads numba, which a worker otherwise does without

        directed_separator(job.model, job.tuning.network_rows, variables).include(scip)
    scip.setParam("limits/time", job.seconds)
    try:
        getattr(scip, "optimizeNogil", scip.optimize)()  # PySCIPOpt 5.2 has only the second
    except Exception as error:  # PySCIPOpt has no class of its own
        raise SolverError(f"SCIP gave up ({str(error).removeprefix('SCIP: ').rstrip('!')})") from None
    return _last_news(scip, variables)


def _filled(scip: Any, solution: Any, variables: list[Any], values: Floats) -> Any:
    for variable, value in zip(variables, values.tolist(), strict=True):
        scip.setSolVal(solution, variable, value)
    return solution


def load(model: Milp) -> tuple[Any, list[Any]]:
    """A silent SCIP model, and its variables in the order of the columns."""
    scip, matrix = pyscipopt.Model(), model.matrix
    scip.hideOutput()
    kinds = np.where(model.integer, np.where((model.lower == 0) & (model.upper == 1), "B", "I"), "C").tolist()
    columns = zip(kinds, _clipped(model.lower), _clipped(model.upper), model.cost.tolist(), strict=True)
    variables = [scip.addVar("", *column) for column in columns]
    terms = [pyscipopt.scip.Term(variable) for variable in variables]
    entries = list(zip(map(terms.__getitem__, matrix.indices.tolist()), matrix.data.tolist(), strict=True))
    starts = matrix.indptr.tolist()
    for row, limits in enumerate(zip(_clipped(model.row_lower), _clipped(model.row_upper), strict=True)):
        left = pyscipopt.Expr(dict(entries[starts[row] : starts[row + 1]]))
        scip.addCons(pyscipopt.scip.ExprCons(left, *limits))
    scip.addObjoffset(model.offset)
    if model.maximize:
        scip.setMaximize()
    return scip, variables


def _clipped(bounds: Floats) -> list[float]:
    return np.clip(bounds, -1e20, 1e20).tolist()  # SCIP's infinity


def _tune(scip: Any, tuning: Tuning) -> None:
    scip.setParams({"limits/gap": tuning.gap, "lp/threads": 1, "misc/catchctrlc": False})
    scip.setParam("limits/absgap", tuning.absolute_gap)
    scip.setParams({"numerics/feastol": tuning.tolerance, "randomization/randomseedshift": tuning.seed})
    if not tuning.presolve:
        scip.setPresolve(_Setting.OFF)
    if tuning.has_good_start:
        scip.setHeuristics(_Setting.OFF)
        scip.setParams(_PROVING | _AFTER_OUR_CUTS if tuning.has_our_cuts else _PROVING)
    if tuning.root_only:
        scip.setParam("limits/nodes", 1)
    if tuning.is_strict:
        scip.setParam("numerics/feastol", min(tuning.tolerance, STRICT_TOLERANCE))


class _Messenger(pyscipopt.Heur):
    """SCIP's solutions and bound go out. As a heuristic, it also brings better solutions in."""

    def __init__(self, link: Link, variables: list[Any]) -> None:
        self._link = link
        self._variables = variables

    def include(self, scip: Any) -> None:
        timing = _Timing.BEFORENODE | _Timing.DURINGLPLOOP
        scip.includeHeur(self, "flowcuts", "solutions of the other methods", "F", timingmask=timing)
        scip.attachEventHandlerCallback(self._on_event, [_Event.BESTSOLFOUND, _Event.PRESOLVEROUND])

    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> dict[str, Any]:
        scip = self.model
        if self._link.is_due or self._link.is_stopped:
            self._report(None)
        if (values := self._link.take_solution()) is not None:
            solution = _filled(scip, scip.createOrigSol(self), self._variables, values)
            if scip.trySol(solution, printreason=False):
                return {"result": pyscipopt.SCIP_RESULT.FOUNDSOL}
        return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}

    def _on_event(self, scip: Any, event: Any) -> None:
        """It reports from its presolve too, which can take most of a time limit."""
        if event.getType() == _Event.BESTSOLFOUND:
            self._report(_best_point(scip, self._variables))
        elif self._link.is_due or self._link.is_stopped:
            self._report(None)

    def _report(self, values: Floats | None) -> None:
        scip = self.model
        is_solving = scip.getStage() == _Stage.SOLVING
        nodes = scip.getNTotalNodes() if is_solving and scip.getNNodes() > 1 else 0  # restarts count too
        self._link.tell(News(values, finite(scip.getDualbound()) if is_solving else None, nodes))
        if self._link.is_stopped and (is_solving or scip.getStage() == _Stage.PRESOLVING):
            scip.interruptSolve()


def _best_point(scip: Any, variables: list[Any]) -> Floats | None:
    if not scip.getNSols():
        return None
    best = scip.getBestSol()
    return np.array([scip.getSolVal(best, variable) for variable in variables])


def _last_news(scip: Any, variables: list[Any]) -> News:
    status, nodes = scip.getStatus(), scip.getNTotalNodes()
    if status in ("infeasible", "unbounded", "inforunbd"):
        return News(nodes=nodes, status="infeasible" if status == "infeasible" else "unbounded")
    values, bound = _best_point(scip, variables), finite(scip.getDualbound())
    if status in ("optimal", "gaplimit"):
        return News(values, bound, nodes, "optimal")
    if status in ("timelimit", "nodelimit", "userinterrupt"):
        return News(values, bound, nodes, "time_limit")
    raise SolverError(f"SCIP stopped with the status {status}")
