"""CBC, with the settings that python-mip gives it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

import mip
import numpy as np
from mip.cbc import cbclib
from scipy import sparse

from flowcuts.model import LinearModel

from . import cbc_api
from ._child import run_in_child
from ._semicontinuous import with_binaries, with_binary_values
from .cbc_shift import Shift
from .job import STRICT_TOLERANCE, Job, Outcome, SolverError, Tell

_STALLED_ROUNDS = 10  # Cgl's loop ends after this many rounds that hardly move the bound
_TICK_SECONDS = 0.1  # between two reports of progress
_Status = mip.OptimizationStatus


def search(job: Job, tell: Tell) -> Outcome:
    source, sets = with_binaries(job.model)
    source = _with_constant_column(_minimised(source))
    model = cbc_api.load(source)
    cbc = model.solver._model
    for pair in sets:
        cbclib.Cbc_addSOS(cbc, 1, [0, 2], list(pair), [1.0, 2.0], 1)
    if job.start is not None and len(integers := np.flatnonzero(source.integer)):
        start = np.round(with_binary_values(job.model, job.start)[integers])
        cbc_api.set_start(model, integers, start)
    _tune(model, job)
    messenger = _Messenger(job, tell, Shift(model, source, job.tuning.presolve))
    with cbc_api.watched(model, messenger.should_stop):
        status = model.optimize(max_seconds=job.seconds_left())
    outcome = _outcome(job, model, status, messenger.stop or perf_counter() >= job.deadline)
    if (shift := messenger.shift.size()) == 0 and outcome.status != "time_limit":
        return outcome
    bound = messenger.bound if cbc_api.HAS_PROGRESS else _users(job, outcome.bound)
    return replace(outcome, bound=None if bound is None or shift is None else _users(job, bound - shift))


def _minimised(model: LinearModel) -> LinearModel:
    """When it maximises without preprocessing, CBC may take a poor start for the optimum."""
    return replace(model, cost=-model.cost, offset=-model.offset, maximize=False) if model.maximize else model


def _users(job: Job, value: float | None) -> float | None:
    """A value of the minimised objective, in the user's sense."""
    return -value if value is not None and job.model.maximize else value


def _with_constant_column(model: LinearModel) -> LinearModel:
    """CBC takes no objective constant, and without it the relative gap would be of another number."""
    if not model.offset:
        return model
    return LinearModel(
        sparse.hstack([model.matrix, sparse.csr_array((model.num_rows, 1))]),
        model.row_lower,
        model.row_upper,
        lower=np.append(model.lower, 1),
        upper=np.append(model.upper, 1),
        integer=np.append(model.integer, False),
        cost=np.append(model.cost, model.offset),
    )


def _tune(model: mip.Model, job: Job) -> None:
    model.max_mip_gap = job.tuning.gap
    tuning = job.tuning
    if not tuning.own_cuts:
        model.cuts = 0
    if not tuning.presolve:
        model.preprocess = 0
    if not tuning.heuristics:
        mip.cbc.cbc_set_parameter(model.solver, "heuristicsOnOff", "off")
    if tuning.root_only:
        model.solver.set_max_nodes(0)
    if tuning.is_strict:
        model.integer_tol = STRICT_TOLERANCE
    if cbc_api.HAS_PROGRESS:
        mip.cbc.cbc_set_parameter(model.solver, "progressInterval", str(_TICK_SECONDS))
    if tuning.threads > 1:
        model.threads = tuning.threads


def _outcome(job: Job, model: mip.Model, status: mip.OptimizationStatus, was_stopped: bool) -> Outcome:
    cbc = model.solver._model
    has_point = status in (_Status.OPTIMAL, _Status.FEASIBLE)
    nodes = cbc_api.node_count(model) if has_point and model.num_int else 0
    if status in (_Status.INFEASIBLE, _Status.UNBOUNDED):
        if was_stopped:  # CBC calls a model infeasible when time ends its preprocessing
            return Outcome("time_limit", nodes=nodes)
        return Outcome("infeasible" if status == _Status.INFEASIBLE else "unbounded", nodes=nodes)
    if status == _Status.ERROR and not was_stopped:
        raise SolverError("CBC gave up on numerical difficulties")
    values = cbc_api.floats(cbclib.Cbc_getColSolution(cbc), job.model.num_columns) if has_point else None
    outcome = job.so_far(values, _users(job, model.solver.get_objective_bound()), nodes)
    return replace(outcome, status="optimal") if status == _Status.OPTIMAL else outcome


class _Messenger:
    """CBC's progress callback, which shows the objective of a solution but not its values."""

    def __init__(self, job: Job, tell: Tell, shift: Shift) -> None:
        self._job, self._tell, self.shift, self.stop = job, tell, shift, False
        self.bound: float | None = None
        self._near_the_limit = perf_counter() + 0.9 * job.seconds_left()

    def should_stop(self, state: Any) -> bool:
        job = self._job
        self.shift.hear(state)
        self.bound = state.dual if cbc_api.has_sound_bound(state, self._near_the_limit) else self.bound
        news = job.so_far(None, _users(job, self.bound), state.nodes)
        if self.shift.is_possible:
            news = replace(news, is_hearsay=True)
        elif state.has_incumbent:
            news = replace(news, objective=_users(job, state.primal))
        self.stop = self.stop or self._tell(news).stop
        return self.stop or perf_counter() >= job.deadline


def cgl_flow_cover_bound(model: LinearModel, seconds: float) -> tuple[float | None, int, int, list[float]]:
    """Loop Cgl's lifted flow covers to a stall: the bound, cuts, rounds, and the bound at each round.

    The bound is None if the relaxation has no optimum, or none within the time.
    """
    rounds: list[tuple[float, int]] = []
    run_in_child(lambda tell: _loop_cgl(model, tell), rounds.append, perf_counter() + seconds)
    if not rounds:
        return None, 0, 0, []
    return *rounds[-1], len(rounds) - 1, [bound for bound, _ in rounds]


def _loop_cgl(model: LinearModel, tell: Callable[[tuple[float, int]], object]) -> None:
    """Tell the bound and the number of cuts after each LP solve."""
    model = _in_odd_units(model)
    relaxed = cbc_api.load(model)
    relaxed.vars.update_vars(model.num_columns)
    relaxed.constrs.update_constrs(model.num_rows)
    history: list[float] = []
    while relaxed.optimize(relax=True) == _Status.OPTIMAL:
        history.append(relaxed.objective_value + model.offset)
        tell((history[-1], relaxed.num_rows - model.num_rows))
        if _has_stalled(history) or not (cuts := relaxed.generate_cuts([mip.CutType.FLOW_COVER]).cuts):
            break
        for cut in cuts:
            relaxed.add_constr(cut)


def _in_odd_units(model: LinearModel) -> LinearModel:
    """The same relaxation. Cgl skips a row whose flows are whole numbers, as most are with whole data."""
    unit = np.where(model.integer, 1, np.sqrt(0.5))
    lower, upper = model.relaxed_bounds()
    matrix = model.matrix @ sparse.diags_array(unit)
    return replace(model, matrix=matrix, lower=lower / unit, upper=upper / unit, cost=model.cost * unit)


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= _STALLED_ROUNDS:
        return False
    return abs(history[-1] - history[-1 - _STALLED_ROUNDS]) <= 1e-4 * abs(history[-1] - history[0])


def _parse_c_types() -> None:
    """cffi parses each C type on first use. Done at import, it is not done again in every child."""
    mip.Model(solver_name=mip.CBC)
    cbc_api.ffi.callback(cbc_api.PROGRESS_CALLBACK, print)
    cbc_api.c_ints(np.zeros(1))
    cbc_api.c_floats(np.zeros(1))


_parse_c_types()
