"""What every adapter's `solve` calls, so that the adapter itself only translates.

@solve_signature()
def solve(users_model, **keywords: Unpack[SolveKeywords]) -> Result:
    request = request_of(keywords)
    with solving(read(users_model), request, start_of(users_model), column_of, users_model) as answer:
        store(users_model, answer)
    return answer.result

The contract: afterwards the user's model is as after its library's own solve, with no old number left in it.
An adapter lists the settings and features that it implements, and leaves any other model to that own solve.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from flowcuts._options import Options
from flowcuts._solve.previous import Previous
from flowcuts._solve.protocols import Tuning
from flowcuts._solve.settings import ROOT_SHARE
from flowcuts._solve.state import Move
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsWarning
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Progress, Result

from .._solvers.solve import Interrupted, default_threads, solve
from .conflict import conflict_of, conflict_seconds
from .duals import Duals, fixed_lp
from .known import ColumnOf, with_known_point
from .memory import keep, recall
from .request import Request
from .wording import ProgressLog

_DUALS_SHARE = 0.05  # of a time limit, kept for the LP that gives the duals
_LEAST_DUALS_SECONDS = 1.0


@dataclass(frozen=True)
class Answer:
    result: Result
    values: Floats | None = None  # of the best solution
    duals: Duals | None = None
    is_ctrl_c: bool = False


@contextmanager
def solving(
    model: LinearModel,
    request: Request,
    start: Floats | None = None,
    column_of: ColumnOf = lambda _: None,
    owner: object = None,
    as_written: LinearModel | None = None,
) -> Iterator[Answer]:
    """Solve, and give the block the answer to store.

    `start` is the user's MIP start, with NaN where it has no value. What is learnt is kept for the next solve
    of `owner`. The answer is in terms of `as_written`, if `model` is not: its columns are the model's first.
    After Ctrl-C the block still runs, with the status `interrupted`, and the interrupt goes on when it ends.
    """
    as_written = as_written or model
    options = with_known_point(request.options, request.check_solution, model, column_of)
    is_one_run = request.duals and request.solver == "highs" and is_lp(model)
    answer = _solved_lp(as_written, request) if is_one_run else None
    if answer is None:
        answer = _solved(model, request, options, start, owner)
        values = None if answer.values is None else answer.values[: as_written.num_columns]
        answer = replace(answer, values=values)
    is_ctrl_c = answer.is_ctrl_c
    try:
        answer = completed(answer, as_written, request)
    except KeyboardInterrupt:
        is_ctrl_c = True
        answer = replace(answer, result=replace(answer.result, status="interrupted"))
    try:
        yield answer
    finally:
        if is_ctrl_c:
            raise KeyboardInterrupt
    if answer.result.status == "failed":
        _warn(f"{answer.result.message}; the best solution so far is kept")


def is_lp(model: LinearModel) -> bool:
    return not (model.integer | model.semicontinuous).any()


def root_options(request: Request) -> Options:
    """For the cuts that go to a library's own solve."""
    if request.on_progress:
        _warn("on_progress is not called, as the model goes to its library's own solve")
    return replace(request.options, time_limit=ROOT_SHARE * request.seconds_left())


def completed(answer: Answer, model: LinearModel, request: Request) -> Answer:
    """With the duals if they were asked for, or the conflict if the model is infeasible."""
    if answer.result.status == "infeasible":
        seconds = conflict_seconds(request.seconds(), request.seconds_left())
        answer = Answer(replace(answer.result, conflict=conflict_of(model, seconds, request.tolerance)))
    elif request.duals and answer.duals is None and not answer.is_ctrl_c:
        answer = _with_duals(answer, model, request)
    answer = replace(answer, result=replace(answer.result, seconds=request.seconds()))
    if request.log:
        print(answer.result, file=request.log, flush=True)
    return answer


def without_duals(result: Result, reason: str) -> Result:
    """Say so, where duals were asked for."""
    _warn(remark := f"there are no duals, as {reason}")
    return replace(result, message="; ".join(filter(None, [result.message, remark])))


def _solved(
    model: LinearModel, request: Request, options: Options, start: Floats | None, owner: object
) -> Answer:
    if request.duals:
        options = replace(options, time_limit=(1 - _DUALS_SHARE) * options.time_limit)
    log = ProgressLog(request.log) if request.log else None

    def on_move(now: Move) -> object:
        if log:
            log(now)
        return request.on_progress and request.on_progress(Progress(now.seconds, now.objective, now.bound))

    is_ctrl_c = False
    tuning = Tuning(
        gap=request.gap,
        absolute_gap=request.absolute_gap or 0.0,
        threads=request.threads or default_threads(),
        tolerance=request.tolerance,
    )
    previous = recall(owner, model)
    start = previous.values if previous and (start is None or np.isnan(start).all()) else start
    try:
        outcome = solve(
            model,
            request.solver,
            options,
            tuning,
            on_move,
            start=start,
            started=request.started,
            executor=request.executor,
            previous=previous,
        )
    except Interrupted as interrupt:
        outcome = interrupt.outcome
        is_ctrl_c = True
    periods = previous.periods if previous else None
    keep(owner, Previous(model, outcome.values, outcome.prices, outcome.own_bound, periods))
    return Answer(outcome.result(model.name or None), outcome.values, is_ctrl_c=is_ctrl_c)


def _solved_lp(model: LinearModel, request: Request) -> Answer | None:
    """One run gives both the solution and the duals. Any other outcome is left to the whole solve."""
    found = fixed_lp(model, None, request.seconds_left(), request.tolerance)
    if found is None or found.values is None:
        return None
    objective = model.objective(found.values)
    report = Report("no_network", "no network: the model has no integer column", objective, objective)
    result = Result("optimal", objective, objective, report=report, solver="highs", model=model.name or None)
    return Answer(result, found.values, found)


def _with_duals(answer: Answer, model: LinearModel, request: Request) -> Answer:
    if answer.values is None:
        return answer
    seconds = max(request.options.time_limit, _LEAST_DUALS_SECONDS)
    duals, result = fixed_lp(model, answer.values, seconds, request.tolerance), answer.result
    if duals is None:
        return Answer(without_duals(result, "the LP with the integers fixed was not solved"), answer.values)
    if duals.values is None:
        return Answer(result, answer.values, duals)
    # A search that stops early can leave the continuous columns short of the optimum that the duals price.
    objective, bound = model.objective(duals.values), result.bound
    bound = None if bound is None else (max if model.maximize else min)(bound, objective)
    return Answer(replace(result, objective=objective, bound=bound), duals.values, duals)


def _warn(text: str) -> None:
    warnings.warn(f"flowcuts: {text}", FlowcutsWarning, stacklevel=5)
