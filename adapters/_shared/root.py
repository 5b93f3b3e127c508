"""The pipeline without a solver's tree: the one step that every `tighten` and the generator share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

from flowcuts._budget import Budget, Clock
from flowcuts._options import Options
from flowcuts._root.relaxation import Relaxation
from flowcuts._solve.findings import Findings, findings_of
from flowcuts._solve.handover import hand_over, report_of
from flowcuts._solve.pipeline import allowed_work, prepare
from flowcuts._solve.settings import GRACE
from flowcuts._solve.state import State
from flowcuts._solve.thread import WorkThread, raise_or_warn, watch
from flowcuts.model import LinearModel

from .._solvers import TRAITS
from .._solvers.solvers import RealSolvers


def run_root(
    model: LinearModel, options: Options, started: float | None = None, takes_start: bool = False
) -> Findings:
    """What a `tighten` adds to a model: every cut, or those that pay in the solver that the options name."""
    found = run_pipeline(model, options, started, takes_start or options.solver is not None)
    if options.solver is None:
        return found
    solver = TRAITS[options.solver]
    handover = hand_over(found, solver)
    report = report_of(found, handover, solver)
    return replace(found, cuts=handover.rows, report=report, is_left_out=len(handover.rows) < len(found.cuts))


def run_pipeline(
    model: LinearModel,
    options: Options,
    started: float | None = None,
    wants_solution: bool = False,
    relaxation: Relaxation | None = None,
) -> Findings:
    """`started` is the `perf_counter` value from which the time limit and `Report.seconds` count.

    A `relaxation` is that of a larger problem, with rows or costs that `model` lacks, so only cuts can come
    from the model.
    """
    solvers = RealSolvers(options.solver or "highs")
    limit = Budget(time_limit=options.time_limit, clock=Clock(started))
    state = State(model, options, solvers, limit, relaxation=cast(Any, relaxation))
    budget = limit.part(allowed_work(model, options.time_limit, options.effort))
    wants_solution = wants_solution and state.is_whole and options.wants_cuts
    thread = WorkThread(state, lambda: prepare(state, budget, wants_solution))
    try:
        watch(state, lambda: thread.has_ended)
    finally:
        ended_by = "the time limit" if limit.is_late else "the limit on work"
        state.stop()
        solvers.interrupt()
    thread.join(GRACE / 2)
    raise_or_warn(state, [thread])
    return findings_of(state, ended_by)
