"""A whole solve of a python-mip model, with the answer where `model.optimize()` leaves it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack

import mip
import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from .._backends import cbc_api
from .._shared.solving import Request, SolveKeywords, request_of, solve_signature, solving
from ._answer import getters
from ._generator import PathCutGenerator, taking_part
from ._hook import Hook, Optimize
from ._loan import Loan
from ._model import check_model, columns_of, cut_model, is_plain, read, with_names
from ._search import NO_LIMIT, must_skip_preprocessing, search, without_preprocessing
from ._signals import raised_afterwards

_ROOT_SHARE = 0.4  # of a time limit, for the cuts that go to the model's own solver
_Status = mip.OptimizationStatus
_FINAL = {"optimal": _Status.OPTIMAL, "infeasible": _Status.INFEASIBLE, "unbounded": _Status.UNBOUNDED}
_NAMES = {status: name for name, status in _FINAL.items()} | {
    _Status.INT_INFEASIBLE: "infeasible",
    _Status.CUTOFF: "infeasible",
    _Status.ERROR: "failed",
    _Status.OTHER: "failed",
}


@solve_signature()
def solve(model: mip.Model, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve `model` from `model.start`, and leave the answer where `model.optimize()` does.

    `time_limit`, `gap` and `threads` default to the model's own settings. A model with more than rows and
    columns (SOS, lazy constraints, a generator, a cutoff) goes to its own solver, with the cuts.
    """
    check_model(model)
    request = request_of(_settings(model) | dict(keywords))
    arrays = read(model)
    if reason := _why_own_solver(model, arrays):
        return _solve_in_own_solver(model, arrays, request, reason)
    arrays = replace(arrays if request.check_solution is None else with_names(arrays, model), name=model.name)
    with solving(arrays, request, _start(model, arrays), columns_of(model)) as (result, values):
        _store(model, arrays, result, values)
    return result


def _settings(model: mip.Model) -> dict[str, Any]:
    settings: dict[str, Any] = {"gap": min(max(model.max_mip_gap, 0), 1), "threads": max(model.threads, 1)}
    return settings | ({"time_limit": model.max_seconds} if 0 <= model.max_seconds < NO_LIMIT else {})


def _why_own_solver(model: mip.Model, arrays: LinearModel) -> str:
    if not arrays.num_columns:
        return ""
    if not is_plain(model):
        return "it may have SOS or lazy constraints"
    if model.cuts_generator is not None and not isinstance(model.cuts_generator, PathCutGenerator):
        return "it has a cut generator"
    if abs(model.cutoff) < 1e20 or min(model.max_nodes, model.max_solutions) < NO_LIMIT:
        return "it has a cutoff, or a limit on nodes or solutions"
    return "" if (arrays.integer | arrays.semicontinuous).any() else "it is an LP, which has duals"


def _start(model: mip.Model, arrays: LinearModel) -> Floats | None:
    """As in python-mip, an integer variable that the start leaves out is zero."""
    if not model.start:
        return None
    start = np.where(arrays.integer, 0.0, np.nan)
    for var, value in model.start:
        if 0 <= var.idx < len(start):
            start[var.idx] = value
    return start


def _store(model: mip.Model, arrays: LinearModel, result: Result, values: Floats | None) -> None:
    hook = Hook.on(model)

    def answer(_: Optimize) -> mip.OptimizationStatus:
        hook.show(getters(arrays, values, result.objective, result.bound))
        if result.status in _FINAL:
            return _FINAL[result.status]
        if values is not None:
            return _Status.FEASIBLE
        return _Status.ERROR if result.status == "failed" else _Status.NO_SOLUTION_FOUND

    hook.optimize_by(model, answer)


def _solve_in_own_solver(model: mip.Model, arrays: LinearModel, request: Request, reason: str) -> Result:
    options, generators, root, loan = request.options, _generators(model), None, Loan()
    if options.separators and not generators:  # a generator brings its own cuts
        options = replace(options, time_limit=_ROOT_SHARE * options.time_limit)
        root = cut_model(model, options, request.check_solution)
        loan = Loan(root.cuts, root.report.bound, root.start)

    def with_cuts(optimize: Optimize) -> mip.OptimizationStatus:
        with raised_afterwards() as errors:
            return search(model, arrays, optimize, loan, errors)

    with (
        _set_up(model, request),
        without_preprocessing(model) if must_skip_preprocessing(model) else nullcontext(),
    ):
        if generators:
            model.optimize()
        else:
            Hook.on(model).optimize_by(model, with_cuts)
    report = generators[-1].report if generators else root.report if root else None
    return _result(model, request, report, f"python-mip solved the model, as {reason}")


def _generators(model: mip.Model) -> list[PathCutGenerator]:
    hook = model.solver.optimize
    return taking_part(model, hook.generators) if isinstance(hook, Hook) else []


@contextmanager
def _set_up(model: mip.Model, request: Request) -> Iterator[None]:
    before = model.max_seconds, model.max_mip_gap, model.verbose
    model.max_seconds = min(max(request.seconds_left(), 1e-3), max(before[0], NO_LIMIT))
    model.max_mip_gap, model.verbose = request.gap, int(request.verbose)
    try:
        yield
    finally:
        model.max_seconds, model.max_mip_gap, model.verbose = before


def _result(model: mip.Model, request: Request, report: Report | None, message: str) -> Result:
    has_solution, bound = model.status in (_Status.OPTIMAL, _Status.FEASIBLE), model.objective_bound
    has_tree = has_solution and model.num_int and cbc_api.is_behind(model)
    return Result(
        _NAMES.get(model.status, "time_limit"),
        model.objective_value if has_solution else None,
        bound if bound is not None and abs(bound) < 1e20 else None,
        nodes=cbc_api.node_count(model) if has_tree else 0,
        seconds=perf_counter() - request.started,
        report=report,
        solver=type(model.solver).__name__.removeprefix("Solver").lower(),
        message=message,
        model=model.name or None,
    )
