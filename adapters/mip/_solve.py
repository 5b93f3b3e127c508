"""A whole solve of a python-mip model, with the answer where `model.optimize()` leaves it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import mip
import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._solve.handover import Handover
from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from .._shared.lifetime import without_cuts
from .._shared.optional import numbers
from .._shared.pool import with_own_pool
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.solving import Answer, completed, is_lp, root_options, solving, without_duals
from .._solvers import cbc_api
from . import _highs
from ._answer import Pool, getters, pool_of
from ._generator import PathCutGenerator, taking_part
from ._handover import Offer
from ._hook import Hook, Optimize
from ._model import CUT_ROWS, check_model, columns_of, cut_model, is_plain, read, with_names
from ._search import NO_LIMIT, search
from ._signals import raised_afterwards

_Status = mip.OptimizationStatus
_FINAL = {"optimal": _Status.OPTIMAL, "infeasible": _Status.INFEASIBLE, "unbounded": _Status.UNBOUNDED}
_NAMES = {status: name for name, status in _FINAL.items()} | {
    _Status.INT_INFEASIBLE: "infeasible",
    _Status.CUTOFF: "infeasible",
    _Status.ERROR: "failed",
    _Status.OTHER: "failed",
}
_DEFAULT_ABSOLUTE_GAP = 1e-10
# Settings that only python-mip's own solve heeds, with their defaults.
_OWN_SETTINGS = {
    "emphasis": mip.SearchEmphasis.DEFAULT,
    "lp_method": mip.LP_Method.AUTO,
    "preprocess": -1,
    "cuts": -1,
    "cut_passes": -1,
    "clique": -1,
    "opt_tol": 1e-6,
    "integer_tol": 1e-6,
    "sol_pool_size": 10,
    "store_search_progress_log": False,
}


@solve_signature()
def solve(model: mip.Model, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve `model` from `model.start`, and leave the answer where `model.optimize()` does.

    `time_limit`, `gap` and `threads` default to the model's own settings. A model with more than rows and
    columns (SOS, lazy constraints, a generator), or with another setting that steers the search, goes to its
    own solver, with the cuts.
    """
    check_model(model)
    request = request_of(_settings(model) | dict(keywords), tolerance=model.infeas_tol)
    with CUT_ROWS.checked(model):
        arrays = _read(model)
        own_rows = without_cuts(arrays)
        if reason := _why_own_solver(model, arrays):
            return _solve_in_own_solver(model, request, reason)
        with solving(own_rows, request, _start(model, arrays), columns_of(model), model) as answer:
            _store(model, arrays, answer)
    return answer.result


def _read(model: mip.Model) -> LinearModel:
    return replace(with_names(read(model), model), name=model.name)


def _is_lenient(model: mip.Model) -> bool:
    """Whether the solver accepts points that we would not, and that a cut may therefore remove."""
    return bool(max(model.infeas_tol, model.integer_tol) > TOLERANCE)


def _settings(model: mip.Model) -> dict[str, Any]:
    threads = os.cpu_count() if model.threads < 0 else model.threads or None
    settings: dict[str, Any] = {"gap": min(max(model.max_mip_gap, 0), 1), "threads": threads}
    if model.max_mip_gap_abs > _DEFAULT_ABSOLUTE_GAP:
        settings["absolute_gap"] = min(model.max_mip_gap_abs, 1e20)
    return settings | ({"time_limit": model.max_seconds} if 0 <= model.max_seconds < NO_LIMIT else {})


def _why_own_solver(model: mip.Model, arrays: LinearModel) -> str:
    if not arrays.num_columns:
        return ""
    if not is_plain(model):
        return "it may have SOS or lazy constraints"
    if model.cuts_generator is not None and not isinstance(model.cuts_generator, PathCutGenerator):
        return "it has a cut generator"
    if _is_lenient(model):
        return "its feasibility tolerance is loose"
    if abs(model.cutoff) < 1e20 or min(model.max_nodes, model.max_solutions) < NO_LIMIT:
        return "it has a cutoff, or a limit on nodes or solutions"
    if others := [key for key, default in _OWN_SETTINGS.items() if _differs(model, key, default)]:
        return f"it sets {', '.join(others)}"
    return "it is an LP" if is_lp(arrays) else ""


def _differs(model: mip.Model, setting: str, default: object) -> bool:
    try:
        value = getattr(model, setting)
        return bool(value != default and (setting, value) != ("cuts", 1))  # as `read` and `clear` leave it
    except NotImplementedError:  # a back end that lacks it
        return False


def _start(model: mip.Model, arrays: LinearModel) -> Floats | None:
    """As in python-mip, an integer variable that the start leaves out is zero."""
    if not model.start:
        return _held(model)
    start = np.where(arrays.integer, 0.0, np.nan)
    for var, value in model.start:
        if 0 <= var.idx < len(start):
            start[var.idx] = value
    return start


def _held(model: mip.Model) -> Floats | None:
    """The solution of the last solve."""
    if model.status not in (_Status.OPTIMAL, _Status.FEASIBLE):
        return None
    try:
        values = numbers([var.x for var in model.vars], np.nan)
    except (IndexError, mip.MipBaseException):  # variables were added since
        return None
    return np.where(np.isfinite(values), values, np.nan)


def _store(model: mip.Model, arrays: LinearModel, answer: Answer, pool: Pool = ()) -> None:
    hook, result = Hook.on(model), answer.result

    def show(_: Optimize) -> mip.OptimizationStatus:
        hook.show(getters(arrays, answer.values, result.objective, result.bound, answer.duals, pool))
        if result.status in _FINAL:
            return _FINAL[result.status]
        if answer.values is not None:
            return _Status.FEASIBLE
        return _Status.ERROR if result.status == "failed" else _Status.NO_SOLUTION_FOUND

    hook.optimize_by(model, show)


def _solve_in_own_solver(model: mip.Model, request: Request, reason: str) -> Result:
    if _is_lenient(model):
        CUT_ROWS.discard(model)
    CUT_ROWS.discard_unguarded(model)
    arrays = _read(model)
    generators = _generators(model)
    root = None
    offer = Offer()
    if request.options.separators and not generators and not _is_lenient(model):  # a generator has its own
        root = cut_model(model, root_options(request), request.check_solution)
        offer = Offer(Handover(root.cuts, root.start), root.report.bound)

    def with_cuts(optimize: Optimize) -> mip.OptimizationStatus:
        with raised_afterwards() as errors:
            return search(model, arrays, optimize, offer, errors)

    run = model.optimize if generators else partial(Hook.on(model).optimize_by, model, with_cuts)
    with _set_up(model, request), cbc_api.minding_sos(model):
        if _highs.is_highs(model):
            with_own_pool(run)
        else:
            run()
    report = generators[-1].report if generators else root.report if root else None
    result = _result(model, report, f"python-mip solved the model, as {reason}")
    wants_duals = request.duals and not is_lp(arrays) and result.objective is not None
    if wants_duals and not is_plain(model):
        result, wants_duals = without_duals(result, reason), False
    answer = Answer(result, _held(model) if wants_duals else None)
    answer = completed(answer, without_cuts(arrays), replace(request, duals=wants_duals))
    if answer.duals:
        _store(model, arrays, answer, pool_of(model))
    return answer.result


def _generators(model: mip.Model) -> list[PathCutGenerator]:
    hook = model.solver.optimize
    return taking_part(model, hook.generators) if isinstance(hook, Hook) else []


@contextmanager
def _set_up(model: mip.Model, request: Request) -> Iterator[None]:
    changes = {
        "max_seconds": min(max(request.seconds_left(), 1e-3), max(model.max_seconds, NO_LIMIT)),
        "max_mip_gap": request.gap,
        "verbose": int(request.verbose),
        "threads": request.threads or model.threads,
        **request.absolute_gap_as("max_mip_gap_abs"),
    }
    before = {setting: getattr(model, setting) for setting in changes}
    for setting, value in changes.items():
        setattr(model, setting, value)
    try:
        yield
    finally:
        if model.threads != before["threads"] == 0:  # python-mip does not pass a zero on
            model.solver.set_num_threads(0)
        for setting, value in before.items():
            setattr(model, setting, value)


def _result(model: mip.Model, report: Report | None, message: str) -> Result:
    has_solution, bound = model.status in (_Status.OPTIMAL, _Status.FEASIBLE), model.objective_bound
    has_tree = has_solution and model.num_int and cbc_api.has_c_api(model)
    return Result(
        _NAMES.get(model.status, "time_limit"),
        model.objective_value if has_solution else None,
        bound if bound is not None and abs(bound) < 1e20 else None,
        nodes=cbc_api.node_count(model) if has_tree else 0,
        report=report,
        solver=type(model.solver).__name__.removeprefix("Solver").lower(),
        message=message,
        model=model.name or None,
    )
