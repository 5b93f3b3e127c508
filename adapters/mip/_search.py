"""One search by the model's own solver, with what we hand it. All of that is taken back when it ends."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import mip
import numpy as np

from flowcuts._budget import Budget
from flowcuts._feasibility import is_integral
from flowcuts._gap import relative_gap
from flowcuts._options import Options
from flowcuts._solve.handover import Handover
from flowcuts._solve.protocols import Tuning
from flowcuts._solve.settings import SAME
from flowcuts._structure.scale import cost_scale
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsWarning
from flowcuts.model import LinearModel

from .._solvers import cbc_api
from .._solvers.cbc_shift import Shift
from .._solvers.solve import solve
from ._answer import bound_getter, getters, pool_of
from ._handover import Offer
from ._hook import Hook, Optimize
from ._model import inequalities, is_plain, restate_start

_Status = mip.OptimizationStatus
_LAST_WORDS = _Status.OPTIMAL, _Status.INFEASIBLE, _Status.INT_INFEASIBLE
NO_LIMIT = 1e9  # seconds; solvers have their own large numbers for it
_START_DROPPED = (
    "flowcuts: model.start is not used, because CBC can stop at a wrong optimum when it maximises from a "
    "start without preprocessing: minimise the negated objective, or set model.preprocess = 1"
)


def search(
    model: mip.Model, arrays: LinearModel, optimize: Optimize, offer: Offer, errors: list[BaseException]
) -> mip.OptimizationStatus:
    """`optimize()` with what we offer. CBC stops as soon as `errors` has an entry."""
    if offer.solution is not None and _may_skip_search(model, arrays, offer):
        _show(model, arrays, offer.solution, offer.bound)
        return _Status.OPTIMAL
    rows = offer.handover.rows
    with _with_rows(model, rows):
        if cbc_api.is_cbc(model):
            return _search_in_cbc(model, arrays, optimize, offer, errors)
        status = optimize()
        if len(rows) and status in (_Status.OPTIMAL, _Status.FEASIBLE, _Status.NO_SOLUTION_FOUND):
            _keep_answer(model, arrays, status != _Status.NO_SOLUTION_FOUND)
        return status


def is_preprocessed(model: mip.Model) -> bool:
    """Whether CBC will preprocess in its next search."""
    if model.preprocess == 0 or model.lazy_constrs_generator is not None:
        return False
    return model.preprocess == 1 or cbc_api.preprocessing(model) != b"off"


def may_skip_preprocessing(model: mip.Model) -> bool:
    """The user's own choice stands."""
    return cbc_api.has_c_api(model) and model.preprocess == -1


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
    Hook.on(model).show(
        getters(arrays, values, objective, model.solver.get_objective_bound(), pool=pool_of(model))
    )


def _search_in_cbc(
    model: mip.Model, arrays: LinearModel, optimize: Optimize, offer: Offer, errors: list[BaseException]
) -> mip.OptimizationStatus:
    heard: list[float] = []
    shift = Shift(model, arrays, is_preprocessed(model))
    limit = Budget(time_limit=model.max_seconds)
    most_of_limit = limit.part(time_limit=0.9 * model.max_seconds)

    def should_stop(progress: Any) -> bool:
        if cbc_api.has_sound_bound(progress, most_of_limit.is_late, limit.is_late):
            heard.append(progress.dual + arrays.offset)
        shift.hear(progress)
        return bool(errors)

    with ExitStack() as stack:
        if cbc_api.has_c_api(model):
            if model.cuts_generator is not None or not offer.is_empty:
                stack.enter_context(_with_start(model, arrays, offer.handover))
            if offer.has_slow_lp and model.max_seconds < NO_LIMIT:
                stack.enter_context(cbc_api.keeping_the_limit(model))
            stack.enter_context(cbc_api.watched(model, should_stop))
            stack.callback(cbc_api.drop_cut_callback, model)
        status = optimize()
    if status == _Status.INFEASIBLE and (errors or most_of_limit.is_late):
        status = _Status.NO_SOLUTION_FOUND  # CBC calls a model infeasible when time ends its preprocessing
    elif status in (_Status.FEASIBLE, _Status.NO_SOLUTION_FOUND) and not cbc_api.HAS_PROGRESS:
        heard.append(model.solver.get_objective_bound())
    if status not in (_Status.FEASIBLE, _Status.NO_SOLUTION_FOUND):
        return _checked_last_word(model, arrays, offer, status, limit)
    error = shift.size()
    bounds = [offer.bound, *(bound - error for bound in heard if error is not None)]
    if offer.solution is not None and _is_better_answer(model, arrays, offer.solution):
        _show(model, arrays, offer.solution, _best_bound(model, arrays.objective(offer.solution), bounds))
        return _Status.FEASIBLE
    Hook.on(model).show(bound_getter(_best_bound(model, model.objective_value, bounds), arrays.maximize))
    return status


def _checked_last_word(
    model: mip.Model, arrays: LinearModel, offer: Offer, status: mip.OptimizationStatus, limit: Budget
) -> mip.OptimizationStatus:
    """HiGHS decides if a solution that we have checked refutes CBC, or if CBC's optimum is in doubt."""
    if not (cbc_api.has_c_api(model) and is_plain(model)) or status not in _LAST_WORDS:
        return status
    ours = offer.solution
    is_refuted = ours is not None and _is_better_answer(model, arrays, ours)
    if ours is not None and is_refuted and status == _Status.OPTIMAL:
        objective = arrays.objective(ours)
        bound = model.solver.get_objective_bound()
        if relative_gap(objective, model.objective_value) <= model.max_mip_gap:
            _show(model, arrays, ours, max(bound, objective) if arrays.maximize else min(bound, objective))
            return status
    if not is_refuted and not (status == _Status.OPTIMAL and _is_in_doubt(model, arrays, offer)):
        return status
    options = Options.of(time_limit=limit.seconds_left)
    outcome = solve(arrays, "highs", options, Tuning(gap=min(model.max_mip_gap, 1)), start=ours)
    _show(model, arrays, outcome.values, outcome.bound)
    if outcome.values is None:
        return _Status.INFEASIBLE if outcome.status == "infeasible" else _Status.NO_SOLUTION_FOUND
    return _Status.OPTIMAL if outcome.status == "optimal" else _Status.FEASIBLE


def _is_in_doubt(model: mip.Model, arrays: LinearModel, offer: Offer) -> bool:
    """Its tolerances hide tiny costs, and let flow through an arc that is closed under a big M."""
    if cost_scale(arrays) > 1:
        return True
    return offer.has_big_m and not is_integral(arrays, np.array([var.x for var in model.vars], np.float64))


def _show(model: mip.Model, arrays: LinearModel, values: Floats | None, bound: float | None) -> None:
    Hook.on(model).show(getters(arrays, values, None if values is None else arrays.objective(values), bound))


def _is_better_answer(model: mip.Model, arrays: LinearModel, ours: Floats) -> bool:
    """With SOS or lazy constraints our solution may not hold, and a cutoff may rule it out."""
    sign = -1 if arrays.maximize else 1
    objective = arrays.objective(ours)
    theirs = model.objective_value
    if theirs is None:
        return is_plain(model) and (abs(model.cutoff) >= 1e20 or sign * objective < sign * model.cutoff)
    return is_plain(model) and sign * (theirs - objective) > SAME * abs(theirs)


def _may_skip_search(model: mip.Model, arrays: LinearModel, offer: Offer) -> bool:
    """Whether our bound proves our solution, and the user has asked nothing else of the search."""
    assert offer.solution is not None
    is_proved = relative_gap(arrays.objective(offer.solution), offer.bound) <= model.max_mip_gap
    is_free = not model.start and is_plain(model) and abs(model.cutoff) >= 1e20
    return offer.may_skip_search and is_proved and is_free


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
    ours = handover.start
    is_good = False
    if arrays.maximize and not is_preprocessed(model):
        if model.start:
            warnings.warn(_START_DROPPED, FlowcutsWarning, stacklevel=2)
        cbc_api.drop_start(model)
    elif ours is not None and _can_take_start(model) and not _has_better(model, arrays, ours):
        cbc_api.set_start(model, np.flatnonzero(arrays.integer), ours[arrays.integer])
        is_good = handover.is_start_good
    else:
        yield
        return
    try:
        with cbc_api.proving(model) if is_good else nullcontext():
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
