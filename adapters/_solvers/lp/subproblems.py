"""The methods' small MIPs, in HiGHS whichever solver has the whole model."""

from __future__ import annotations

import math
from time import perf_counter
from typing import Any

import highspy
import numpy as np

from flowcuts._solve.protocols import SolverError, SubproblemResult
from flowcuts._solve.settings import LARGE_M, SUBPROBLEM_GAP, SUBPROBLEM_NODES
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .. import highs_api
from ..job import Milp, finite
from ..standard_form import StandardForm
from .runs import Runs

_Status = highspy.HighsModelStatus


def subproblem(
    model: LinearModel,
    deadline: float,
    start: Floats | None = None,
    gap: float = SUBPROBLEM_GAP,
    runs: Runs | None = None,
) -> SubproblemResult:
    started = perf_counter()
    options: dict[str, Any] = {
        "mip_max_nodes": SUBPROBLEM_NODES,
        "mip_allow_restart": False,
        "mip_allow_cut_separation_at_nodes": False,
        "mip_detect_symmetry": False,
        "mip_find_analytic_centre": False,
        "mip_pscost_minreliable": 0,  # no strong branching
    }
    options |= {"mip_max_improving_sols": 1} if math.isinf(gap) else {"mip_rel_gap": gap}
    options |= {} if start is None else highs_api.NO_HEURISTICS
    form = StandardForm(model)
    milp = _with_bounded_integers(form.milp)
    try:
        highs = highs_api.loaded(milp, options, form.forth(start))
    except SolverError:  # the solver of the whole model may still take these numbers
        return SubproblemResult(seconds=perf_counter() - started)
    status = (runs or Runs()).run(highs, deadline)
    values, bound = form.back(highs_api.solution(highs)), None
    if form.milp.integer.any() and status != _Status.kTimeLimit:
        bound = finite(highs.getInfo().mip_dual_bound)
    elif status == _Status.kOptimal:
        bound = highs.getObjectiveValue()
    is_finished = status in (_Status.kOptimal, _Status.kInfeasible)
    return SubproblemResult(
        values, is_finished, bound if milp is form.milp else None, perf_counter() - started
    )


def _with_bounded_integers(milp: Milp) -> Milp:
    """HiGHS can loop for ever on an integer with no bound, and in this process nothing could stop it."""
    if np.isfinite((milp.upper - milp.lower)[milp.integer]).all():
        return milp
    data = np.abs(np.concatenate([milp.row_lower, milp.row_upper, milp.lower, milp.upper]))
    most = min(np.ceil(LARGE_M * (1 + data[np.isfinite(data)].max(initial=0))), 1e9)
    lower = np.where(milp.integer & np.isinf(milp.lower), -most, milp.lower)
    return milp._replace(lower=lower, upper=np.where(milp.integer & np.isinf(milp.upper), most, milp.upper))


def subproblem_within(
    model: LinearModel, seconds: float, start: Floats, runs: Runs | None = None
) -> SubproblemResult:
    """For an executor's worker, which has a clock of its own and may be on another machine."""
    return subproblem(model, perf_counter() + seconds, start, runs=runs)
