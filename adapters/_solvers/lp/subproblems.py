"""The methods' small MIPs, in HiGHS whichever solver has the whole model."""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np

from flowcuts._budget import Budget
from flowcuts._solve.protocols import SolverError, SubproblemResult
from flowcuts._solve.settings import SUBPROBLEM_GAP
from flowcuts._structure.big_m import LARGE_M
from flowcuts._structure.scale import cost_scale
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .. import highs_api
from ..job import Milp, finite
from ..standard_form import StandardForm
from .runs import Runs
from .work import Size

_Status = highspy.HighsModelStatus
_OPTIONS: dict[str, Any] = {
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,  # no strong branching
}


def subproblem(
    model: LinearModel,
    budget: Budget,
    start: Floats | None = None,
    gap: float = SUBPROBLEM_GAP,
    runs: Runs | None = None,
) -> SubproblemResult:
    runs = runs or Runs()
    options = _OPTIONS | ({"mip_max_improving_sols": 1} if math.isinf(gap) else {"mip_rel_gap": gap})
    if start is not None:
        options |= highs_api.NO_HEURISTICS
    form = StandardForm(model, cost_scale(model))
    milp = _with_bounded_integers(form.milp)
    try:
        highs = highs_api.loaded(milp, options, form.forth(start))
    except SolverError:  # the solver of the whole model may still take these numbers
        return SubproblemResult()
    before = budget.spent
    bound = None
    if milp.integer.any():
        status = runs.search(highs, Size.of(highs), budget)
        if status != _Status.kTimeLimit and milp is form.milp:
            bound = finite(highs.getInfo().mip_dual_bound)
    else:
        status = runs.simplex(highs, Size.of(highs), budget)
        if status == _Status.kOptimal:
            bound = highs.getObjectiveValue()
    is_finished = status in (_Status.kOptimal, _Status.kInfeasible)
    values = form.back(highs_api.solution(highs))
    return SubproblemResult(values, is_finished, form.users(bound), budget.spent - before)


def _with_bounded_integers(milp: Milp) -> Milp:
    """HiGHS can loop for ever on an integer with no bound, and in this process nothing could stop it."""
    if np.isfinite((milp.upper - milp.lower)[milp.integer]).all():
        return milp
    data = np.abs(np.concatenate([milp.row_lower, milp.row_upper, milp.lower, milp.upper]))
    most = min(np.ceil(LARGE_M * (1 + data[np.isfinite(data)].max(initial=0))), 1e9)
    lower = np.where(milp.integer & np.isinf(milp.lower), -most, milp.lower)
    return milp._replace(lower=lower, upper=np.where(milp.integer & np.isinf(milp.upper), most, milp.upper))


def subproblem_within(
    model: LinearModel, work: float, seconds: float, start: Floats, runs: Runs | None = None
) -> SubproblemResult:
    """For an executor's worker, which has a clock of its own and may be on another machine."""
    return subproblem(model, Budget(work, seconds), start, runs=runs)
