"""One search by the model's own solver, with what we hand it. All of that is taken back when it ends."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from time import perf_counter
from typing import Any

import mip
import numpy as np

from flowcuts._solve.settings import GOOD_START_GAP, SAME
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsWarning
from flowcuts.model import LinearModel

from .._solvers import cbc_api
from .._solvers.cbc_shift import Shift
from ._answer import bound_getter, getters
from ._handover import Handover
from ._hook import Hook, Optimize
from ._model import inequalities, is_plain, restate_start

_Status = mip.OptimizationStatus
NO_LIMIT = 1e9  # seconds; solvers have their own large numbers for it
_START_DROPPED = (
    "flowcuts: model.start is not used, because CBC can stop at a wrong optimum when it maximises from a "
    "start without preprocessing: minimise the negated objective, or set model.preprocess = 1"
)


def search(
    model: mip.Model, arrays: LinearModel, optimize: Optimize, handover: Handover, errors: list[BaseException]
) -> mip.OptimizationStatus:
    """`optimize()` with the handover. CBC stops as soon as `errors` has an entry."""
    plan = handover.plan if handover.may_answer else None
    if plan is not None and _may_answer(model) and _is_proved(model, arrays, handover):
        Hook.on(model).show(getters(arrays, plan, arrays.objective(plan), handover.bound))
        return _Status.OPTIMAL
    with _with_rows(model, handover.rows):
        if cbc_api.is_cbc(model):
            return _search_in_cbc(model, arrays, optimize, handover, errors)
        status = optimize()
        if len(handover.rows) and status in (_Status.OPTIMAL, _Status.FEASIBLE, _Status.NO_SOLUTION_FOUND):
            _keep_answer(model, arrays, status != _Status.NO_SOLUTION_FOUND)
        return status


def is_preprocessed(model: mip.Model) -> bool:
    """Whether CBC will preprocess in its next search."""
    if model.preprocess == 0 or model.lazy_constrs_generator is not None:
        return False
    return model.preprocess == 1 or cbc_api.preprocessing(model) != b"off"


def may_skip_preprocessing(model: mip.Model) -> bool:
    """The user's own choice stands."""
    return cbc_api.is_behind(model) and model.preprocess == -1


def must_skip_preprocessing(model: mip.Model) -> bool:
    """With SOS, CBC's preprocessing can end in a wrong optimum, and more rows can bring that about."""
    return may_skip_preprocessing(model) and cbc_api.has_sos(model)


@contextmanager
def without_preprocessing(model: mip.Model) -> Iterator[None]:
    before = model.preprocess, cbc_api.preprocessing(model)
    model.preprocess = 0
    try:
        yield
    finally:
        model.preprocess = before[0]
        cbc_api.set_preprocessing(model, before[1])


@contextmanager
def _with_rows(model: mip.Model, cuts: Cuts) -> Iterator[None]:
    """The solver has the cuts as rows, in time for its presolve. `model.constrs` never lists them."""
    solver, first = model.solver, model.solver.num_rows()
    try:
        for cut, row in enumerate(inequalities(model, cuts)):
            solver.add_constr(row, f"flowcuts_root_{cut}")
        if len(cuts) and not cbc_api.is_cbc(model):
            restate_start(model)
        yield
    finally:
        if added := list(range(first, solver.num_rows())):
            solver.remove_constrs(added)


def _keep_answer(model: mip.Model, arrays: LinearModel, has_solution: bool) -> None:
    """Solvers other than CBC forget their answer when they lose rows."""
    values = np.array([var.x for var in model.vars]) if has_solution else None
    objective = model.objective_value if has_solution else None
    Hook.on(model).show(getters(arrays, values, objective, model.solver.get_objective_bound()))


def _search_in_cbc(
    model: mip.Model, arrays: LinearModel, optimize: Optimize, handover: Handover, errors: list[BaseException]
) -> mip.OptimizationStatus:
    heard: list[float] = []
    has_callback, shift = model.cuts_generator is not None, Shift(model, arrays, is_preprocessed(model))
    near_the_limit, limit = (perf_counter() + share * model.max_seconds for share in (0.9, 1))

    def should_stop(progress: Any) -> bool:
        if cbc_api.has_sound_bound(progress, perf_counter() >= near_the_limit, perf_counter() >= limit):
            heard.append(progress.dual + arrays.offset)
        shift.hear(progress)
        return bool(errors)

    with ExitStack() as stack:
        if cbc_api.is_behind(model):
            if has_callback or not handover.is_empty:
                stack.enter_context(_with_start(model, arrays, handover))
            stack.enter_context(cbc_api.watched(model, should_stop))
            stack.callback(cbc_api.drop_cut_callback, model)
        status = optimize()
    if status == _Status.INFEASIBLE and (errors or perf_counter() >= near_the_limit):
        status = _Status.NO_SOLUTION_FOUND  # CBC calls a model infeasible when time ends its preprocessing
    elif status in (_Status.FEASIBLE, _Status.NO_SOLUTION_FOUND) and not cbc_api.HAS_PROGRESS:
        heard.append(model.solver.get_objective_bound())
    if status in (_Status.FEASIBLE, _Status.NO_SOLUTION_FOUND):
        error = shift.size()
        bounds = [handover.bound, *(bound - error for bound in heard if error is not None)]
        if handover.plan is not None and _is_better_answer(model, arrays, handover.plan):
            objective = arrays.objective(handover.plan)
            Hook.on(model).show(
                getters(arrays, handover.plan, objective, _best_bound(model, objective, bounds))
            )
            return _Status.FEASIBLE
        Hook.on(model).show(bound_getter(_best_bound(model, model.objective_value, bounds), arrays.maximize))
    return status


def _is_better_answer(model: mip.Model, arrays: LinearModel, plan: Floats) -> bool:
    sign, theirs = -1 if arrays.maximize else 1, model.objective_value
    is_better = theirs is None or sign * (theirs - arrays.objective(plan)) > SAME * abs(theirs)
    return is_better and _may_answer(model)


def _may_answer(model: mip.Model) -> bool:
    """Whether a plan of ours can stand in for the solver's."""
    return not model.start and is_plain(model) and abs(model.cutoff) >= 1e20


def _is_proved(model: mip.Model, arrays: LinearModel, handover: Handover) -> bool:
    return replace(handover, start=handover.plan).gap(arrays) <= model.max_mip_gap


def _best_bound(model: mip.Model, objective: float | None, bounds: list[float | None]) -> float | None:
    """Of a search that proved nothing. CBC gives the incumbent's value in place of a bound beyond it."""
    sign = -1 if model.sense == mip.MAXIMIZE else 1
    ceiling = np.inf if objective is None else sign * objective - 1e-9 * max(abs(objective), 1)
    ours, *heard = (-np.inf if bound is None or abs(bound) > 1e20 else sign * bound for bound in bounds)
    best = max([min(ours, ceiling), *(bound for bound in heard if bound < ceiling)])
    return sign * best if np.isfinite(best) else None


@contextmanager
def _with_start(model: mip.Model, arrays: LinearModel, handover: Handover) -> Iterator[None]:
    """Without preprocessing, CBC gives the value of a start to a maximisation the wrong sign."""
    ours, is_near = handover.start, False
    if arrays.maximize and not is_preprocessed(model):
        if model.start:
            warnings.warn(_START_DROPPED, FlowcutsWarning, stacklevel=2)
        cbc_api.drop_start(model)
    elif ours is not None and _can_take_start(model) and not _has_better(model, arrays, ours):
        cbc_api.set_start(model, np.flatnonzero(arrays.integer), ours[arrays.integer])
        is_near = handover.gap(arrays) <= GOOD_START_GAP  # they then make up for its heuristics and cuts
    else:
        yield
        return
    try:
        with cbc_api.proving(model) if is_near else nullcontext():
            yield
    finally:
        if model.objective_value is None:  # otherwise CBC keeps its solution as the next start, as ever
            cbc_api.drop_start(model)
            restate_start(model)


def _can_take_start(model: mip.Model) -> bool:
    """The older CBC crashes if it has a start when a time limit ends its preprocessing."""
    may_crash = not cbc_api.HAS_PROGRESS and is_preprocessed(model) and model.max_seconds < NO_LIMIT
    return not model.start and is_plain(model) and not may_crash


def _has_better(model: mip.Model, arrays: LinearModel, ours: Floats) -> bool:
    """Whether CBC's last solution, from which it starts by itself, is at least as good."""
    if model.status != _Status.FEASIBLE:
        return False
    last = np.array([var.x for var in model.vars], np.float64)
    return (arrays.objective(last) - arrays.objective(ours)) * (-1 if arrays.maximize else 1) <= 0
