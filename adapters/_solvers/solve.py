"""A whole solve with real solvers, and its result."""

from __future__ import annotations

import math
import os
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from time import perf_counter

import numpy as np

from flowcuts._options import Options
from flowcuts._solve.handover import root_of
from flowcuts._solve.previous import Previous
from flowcuts._solve.protocols import Tuning
from flowcuts._solve.settings import ROOT_SHARE
from flowcuts._solve.smaller_m import big_entries
from flowcuts._solve.solving import Solve, waits_for_cuts
from flowcuts._solve.state import HULL, SOLVER, State
from flowcuts._solve.threads import OnProgress
from flowcuts._structure.big_m import find_big_m
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Contribution, Result, Step

from .numbers import refused_number, suspect_number
from .solvers import RealSolvers, load


@dataclass(frozen=True)
class Outcome(Result):
    values: Floats | None = None
    prices: Floats | None = None

    def result(self, model: str | None) -> Result:
        plain = Result(**{field.name: getattr(self, field.name) for field in fields(Result)})
        return replace(plain, model=model)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with what had been found by then."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self.outcome = outcome


def default_threads() -> int:
    """Two where this process may use two cores."""
    cores: float = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # a container's quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, quota / period)
    return 2 if cores >= 2 else 1


def solve(
    model: LinearModel,
    solver: str,
    options: Options,
    tuning: Tuning = Tuning(),  # noqa: B008
    on_progress: OnProgress | None = None,
    *,
    start: Floats | None = None,
    started: float | None = None,
    executor: Executor | None = None,
    previous: Previous | None = None,
) -> Outcome:
    """With no separators this is the solver alone. Start-up is outside `Outcome.seconds`.

    `start` is the user's MIP start, with NaN where it has no value. Ctrl-C comes out as `Interrupted`.
    """
    load(solver)
    solvers, limit = RealSolvers(solver, executor, tuning.threads), options.time_limit
    if refusal := refused_number(model, solvers.traits):
        raise FlowcutsError(refusal)
    share = ROOT_SHARE if waits_for_cuts(model, options) else 1
    options = replace(options, time_limit=share * limit, needs_bound=not options.is_default)
    started = perf_counter() if started is None else started
    state = State(
        model, options, solvers, started, time_limit=limit, gap=tuning.gap, tolerance=tuning.tolerance
    )
    state.previous = previous
    run = Solve(state, solvers, tuning, on_progress)
    try:
        run.run(start) if model.num_columns else _without_columns(state)
    except KeyboardInterrupt:
        raise Interrupted(_outcome(state, solver, "interrupted")) from None
    status = state.status or "time_limit"
    status = "optimal" if state.is_optimal and status != "unbounded" else status
    if status != "failed":
        return replace(_outcome(state, solver, status), message=solvers.remark)
    message = f"{run.failure}; {suspect_number(model) or 'try another solver'}"
    if state.values is None:
        raise FlowcutsError(message)
    return replace(_outcome(state, solver, status), message=message)


def _without_columns(state: State) -> None:
    with state.acting(SOLVER):
        state.offer(np.zeros(0))
        state.raise_bound(state.objective)
    state.status = "infeasible" if state.values is None else "optimal"


def _outcome(state: State, solver: str, status: str) -> Outcome:
    def users(number: float) -> float | None:
        return state.sign * number if math.isfinite(number) and not state.refutes(number) else None

    accounts, report = state.accounts.copy(), _report(state, status) if state.options.separators else None
    methods = {
        name: Contribution(
            each.seconds,
            each.solutions,
            each.objective * state.sign if each.solutions else None,
            users(each.bound),
        )
        for name, each in accounts.items()
        if each.seconds
    }
    nodes = sum(account.nodes for account in accounts.values())
    outcome = Outcome(
        status, nodes=nodes, seconds=state.seconds, report=report, solver=solver, methods=methods
    )
    if status in ("infeasible", "unbounded"):
        return outcome
    values, history = (
        state.values,
        [
            Step(each.seconds, each.objective, None if each.bound is None else users(state.sign * each.bound))
            for each in state.history
        ],
    )
    objective = None if values is None else state.model.objective(values)
    return replace(
        outcome, objective=objective, bound=state.bound, values=values, prices=state.prices, history=history
    )


def _report(state: State, status: str) -> Report:
    hull = state.accounts.get(HULL)
    if state.root or state.failures or status == "time_limit":
        return root_of(state, "the time limit" if status == "time_limit" else "the end of the solve").report
    if not (hull and state.is_proved_by(hull.bound)):
        return Report("no_cuts", "the solve ended before any cut was needed", seconds=state.seconds)
    remark = find_big_m(state.network).remark if len(big_entries(state.model)) else ""
    message = "; ".join(filter(None, ["the hull program solved the model, so no cut was needed", remark]))
    return Report("no_cuts", message, bound=state.bound, seconds=state.seconds)
