"""A whole solve with real solvers, and its result."""

from __future__ import annotations

import math
import os
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from flowcuts._budget import Budget, Clock
from flowcuts._options import Options
from flowcuts._solve.findings import findings_of
from flowcuts._solve.methods import hull
from flowcuts._solve.previous import Previous
from flowcuts._solve.protocols import Tuning
from flowcuts._solve.race import SOLVER, Solve
from flowcuts._solve.state import State
from flowcuts._solve.thread import OnMove
from flowcuts._structure.big_m import big_entries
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
    own_bound: float | None = None  # the best that does not rest on a solver's word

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
    on_move: OnMove | None = None,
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
    solvers = RealSolvers(solver, executor, tuning.threads)
    if refusal := refused_number(model, solvers.traits):
        raise FlowcutsError(refusal)
    options = replace(options, needs_bound=options.has_named_cuts or tuning.threads > 1)
    limit = Budget(time_limit=options.time_limit, clock=Clock(started))
    state = State(model, options, solvers, limit, gap=tuning.gap, tolerance=tuning.tolerance)
    state.absolute_gap = tuning.absolute_gap
    state.previous = previous
    run = Solve(state, tuning, on_move)
    try:
        run.run(start) if model.num_columns else _without_columns(state)
    except KeyboardInterrupt:
        raise Interrupted(_outcome(state, solver, "interrupted")) from None
    status = state.status or "time_limit"
    status = "interrupted" if run.was_stopped and status == "time_limit" else status
    status = "optimal" if state.is_optimal and status != "unbounded" else status
    if status != "failed":
        return replace(_outcome(state, solver, status), message=solvers.remark)
    message = f"{run.failure}; {suspect_number(model) or 'try another solver'}"
    if state.values is None:
        raise FlowcutsError(message)
    return replace(_outcome(state, solver, status), message=message)


def _without_columns(state: State) -> None:
    with state.acting(SOLVER, state.limit):
        state.offer(np.zeros(0))
        state.raise_bound(state.objective)
    state.status = "infeasible" if state.values is None else "optimal"


def _outcome(state: State, solver: str, status: str) -> Outcome:
    def users(number: float) -> float | None:
        return state.sign * number if math.isfinite(number) and not state.refutes(number) else None

    accounts = state.accounts.copy()
    report = _report(state, status) if state.options.separators else None
    methods = {
        name: Contribution(
            each.seconds,
            each.solutions,
            each.objective * state.sign if each.solutions else None,
            users(each.bound),
        )
        for name, each in accounts.items()
        if each.has_applied
    }
    nodes = sum(account.nodes for account in accounts.values())
    outcome = Outcome(
        status, nodes=nodes, seconds=state.seconds, report=report, solver=solver, methods=methods
    )
    if status in ("infeasible", "unbounded"):
        return outcome
    history = [
        Step(move.seconds, move.objective, None if move.bound is None else users(state.sign * move.bound))
        for move in state.history
    ]
    values = state.values
    return replace(
        outcome,
        objective=None if values is None else state.model.objective(values),
        bound=state.bound,
        own_bound=users(state.own_lower),
        values=values,
        prices=state.prices,
        history=history,
    )


def _report(state: State, status: str) -> Report:
    if state.root or state.failures or status == "time_limit":
        return findings_of(
            state, "the time limit" if status == "time_limit" else "the end of the solve"
        ).report
    account = state.accounts.get(hull.NAME)
    if not (account and state.is_proved_by(account.bound)):
        return Report("no_cuts", "the solve ended before any cut was needed", seconds=state.seconds)
    state.structure.budget = Budget()  # the run is over, and its limit must not end this search
    remark = state.structure.big_m.remark if len(big_entries(state.model)) else ""
    message = "; ".join(filter(None, ["the hull program solved the model, so no cut was needed", remark]))
    return Report("no_cuts", message, bound=state.bound, seconds=state.seconds)
