"""SCIP, through PySCIPOpt."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from flowcuts._root.tree import Tree
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._semicontinuous import with_binaries, with_binary_values
from ._supervisor import Tell, seconds_left, so_far, supervise
from .job import Job, Outcome, Tuning
from .scip_api import TreeSeparator, pyscipopt

_NEWS_SECONDS = 0.1  # between two reports of the bound
_Event = pyscipopt.SCIP_EVENTTYPE


def run(job: Job) -> Outcome:
    return supervise(_search, job)


def _search(job: Job, tell: Tell) -> Outcome:
    scip, variables = load(job.model)
    ours = variables[: job.model.num_columns]
    _tune(scip, job.tuning)
    if job.start is not None:
        start = scip.createSol()
        for variable, value in zip(variables, with_binary_values(job.model, job.start).tolist(), strict=True):
            scip.setSolVal(start, variable, value)
        scip.addSol(start)
    separator = TreeSeparator(Tree(job.root, Cuts()), ours) if job.root else None
    if separator:
        separator.include(scip)
    _subscribe(scip, ours, job, tell)
    scip.setParam("limits/time", seconds_left(job))
    scip.optimizeNogil()
    if separator and separator.error:
        raise separator.error
    return _outcome(job, scip, ours)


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
        scip.addCons(pyscipopt.ExprCons(left, lower, upper))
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
        (tuning.heuristics, scip.setHeuristics),
        (tuning.presolve, scip.setPresolve),
    ):
        if not is_on:
            choose(pyscipopt.SCIP_PARAMSETTING.OFF)
    if tuning.root_only:
        scip.setParam("limits/nodes", 1)


def _subscribe(scip: Any, variables: list[Any], job: Job, tell: Tell) -> None:
    next_news = 0.0

    def on_event(_scip: Any, event: Any) -> None:
        nonlocal next_news
        is_new_point = event.getType() == _Event.BESTSOLFOUND
        if is_new_point or perf_counter() >= next_news:
            next_news = perf_counter() + _NEWS_SECONDS
            values = _best_point(scip, variables) if is_new_point else None
            tell(so_far(job, values, scip.getDualbound(), scip.getNTotalNodes()))

    scip.attachEventHandlerCallback(on_event, [_Event.BESTSOLFOUND, _Event.DUALBOUNDIMPROVED])


def _best_point(scip: Any, variables: list[Any]) -> Floats | None:
    if not scip.getNSols():
        return None
    best = scip.getBestSol()
    return np.array([scip.getSolVal(best, variable) for variable in variables])


def _outcome(job: Job, scip: Any, variables: list[Any]) -> Outcome:
    status, nodes = scip.getStatus(), scip.getNTotalNodes()
    if status in ("infeasible", "unbounded", "inforunbd"):
        return Outcome("infeasible" if status == "infeasible" else "unbounded", nodes=nodes)
    if status not in ("optimal", "gaplimit", "timelimit", "nodelimit"):
        raise FlowcutsError(f"SCIP stopped with the status {status}: try another solver")
    outcome = so_far(job, _best_point(scip, variables), scip.getDualbound(), nodes)
    return replace(outcome, status="optimal") if status in ("optimal", "gaplimit") else outcome
