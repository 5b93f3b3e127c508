"""CBC, with the settings that python-mip gives it."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import mip
import numpy as np
from mip.cbc import cbclib
from scipy import sparse

from flowcuts._solve.protocols import News, SolverError, Tuning
from flowcuts._solve.settings import POLL, STRICT_TOLERANCE
from flowcuts.model import LinearModel

from . import cbc_api
from .cbc_shift import Shift
from .job import Job, Link, Milp, finite

_Status = mip.OptimizationStatus


def search(job: Job, link: Link) -> News:
    source = _minimised(job.model)
    model = cbc_api.load(source)
    if job.start is not None and len(integers := np.flatnonzero(source.integer)):
        cbc_api.set_start(model, integers, np.round(job.start[integers]))
    _tune(model, job.tuning)
    messenger = _Messenger(job, link, Shift(model, source, job.tuning.presolve))
    with cbc_api.watched(model, messenger.should_stop):
        status = model.optimize(max_seconds=job.seconds)
    return messenger.last_news(model, status)


def _minimised(model: Milp) -> LinearModel:
    """When it maximises without preprocessing, CBC may take a poor start for the optimum.

    It takes no objective constant, without which the relative gap would be of another number. So that is
    the cost of a last column.
    """
    sign, ones = -1 if model.maximize else 1, np.ones(int(model.offset != 0))
    return LinearModel(
        sparse.csr_array(tuple(model.matrix), (len(model.row_lower), len(model.cost) + len(ones))),
        model.row_lower,
        model.row_upper,
        lower=np.append(model.lower, ones),
        upper=np.append(model.upper, ones),
        integer=np.append(model.integer, 0 * ones),
        cost=sign * np.append(model.cost, model.offset * ones),
    )


def _tune(model: mip.Model, tuning: Tuning) -> None:
    model.max_mip_gap = tuning.gap
    model.max_mip_gap_abs = max(model.max_mip_gap_abs, tuning.absolute_gap)
    model.infeas_tol = tuning.tolerance
    model.seed = tuning.seed
    if not tuning.presolve:
        model.preprocess = 0
    if tuning.has_our_cuts:
        model.cut_passes = cbc_api.FEW_PASSES
    if tuning.has_good_start:
        mip.cbc.cbc_set_parameter(model.solver, "heuristicsOnOff", "off")
    if tuning.root_only:
        model.solver.set_max_nodes(0)
    if tuning.is_strict:
        model.integer_tol = STRICT_TOLERANCE
    if cbc_api.HAS_PROGRESS:
        mip.cbc.cbc_set_parameter(model.solver, "progressInterval", str(POLL))
    if tuning.threads > 1:
        model.threads = tuning.threads


class _Messenger:
    """CBC's progress callback, which shows its bound but no solution."""

    def __init__(self, job: Job, link: Link, shift: Shift) -> None:
        self._job, self._link, self._shift = job, link, shift
        self._bound: float | None = None
        self._deadline = perf_counter() + job.seconds
        self._near_the_limit = perf_counter() + 0.9 * job.seconds

    def should_stop(self, progress: Any) -> bool:
        self._shift.hear(progress)
        if cbc_api.has_sound_bound(progress, perf_counter() >= self._near_the_limit, self._is_stopped):
            self._bound = progress.dual
        if progress.kind != cbc_api.FINAL:  # or its bound could end the solve before its solution is known
            bound = None if self._shift.is_possible else self._users(self._bound)
            self._link.tell(News(None, bound, progress.nodes))
        return self._is_stopped

    def last_news(self, model: mip.Model, status: mip.OptimizationStatus) -> News:
        if status in (_Status.INFEASIBLE, _Status.UNBOUNDED):
            if self._is_stopped:  # CBC calls a model infeasible when time ends its preprocessing
                return News(status="time_limit")
            return News(status="infeasible" if status == _Status.INFEASIBLE else "unbounded")
        if status == _Status.ERROR and not self._is_stopped:
            raise SolverError("CBC gave up on numerical difficulties")
        values, nodes, shift = None, 0, self._shift.size()
        if status in (_Status.OPTIMAL, _Status.FEASIBLE):
            values = cbc_api.floats(cbclib.Cbc_getColSolution(model.solver._model), len(self._job.model.cost))
            nodes = cbc_api.node_count(model) if model.num_int else 0
        is_optimal = status == _Status.OPTIMAL and not self._is_stopped
        if cbc_api.HAS_PROGRESS:
            bound = model.solver.get_objective_bound() if is_optimal and shift == 0 else self._bound
        else:
            bound = model.solver.get_objective_bound()
            if not is_optimal and values is not None and bound >= model.objective_value:
                bound = None  # the incumbent's value stands in for a bound that was lost
        bound = None if bound is None or shift is None else self._users(bound - shift)
        return News(values, bound, nodes, "optimal" if is_optimal else "time_limit")

    @property
    def _is_stopped(self) -> bool:
        return self._link.is_stopped or perf_counter() >= self._deadline

    def _users(self, bound: float | None) -> float | None:
        return finite(-bound if bound is not None and self._job.model.maximize else bound)
