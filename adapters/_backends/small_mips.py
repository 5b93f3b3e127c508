"""The search's small MIPs, in HiGHS whichever solver has the whole model."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import highspy

from flowcuts._primal.mips import Found
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from . import highs_api
from .job import SolverError

_OPTIONS: dict[str, Any] = {
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,  # no strong branching
}
_FROM_A_START = highs_api.NO_HEURISTICS | {"mip_rel_gap": 1e-5}
_FROM_NOTHING = {"mip_max_improving_sols": 1, "mip_find_analytic_centre": False}
_Status = highspy.HighsModelStatus


def solve_small(model: LinearModel, deadline: float, start: Floats | None = None) -> Found:
    seconds = deadline - perf_counter()
    if seconds <= 0:
        return Found(None, False)
    options = _OPTIONS | (_FROM_NOTHING if start is None else _FROM_A_START)
    try:
        highs = highs_api.loaded(model, options | {"time_limit": min(seconds, 1e9)}, start)
    except SolverError:  # the solver of the whole model may still take these numbers
        return Found(None, False)
    highs_api.run(highs)
    values = highs_api.solution(highs)
    is_finished = highs.getModelStatus() in (_Status.kOptimal, _Status.kInfeasible)
    return Found(None if values is None else values[: model.num_columns], is_finished)
