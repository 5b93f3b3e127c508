"""HiGHS, which takes no cuts in its tree."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from flowcuts._solve.protocols import News, SolverError, Traits, Tuning
from flowcuts._solve.settings import STRICT_TOLERANCE

from . import highs_api
from .job import Job, Link, finite

TRAITS = Traits("HiGHS", exchanges_solutions=True, has_flow_cuts=True, largest_coefficient=1e15)
_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt
_SUB_MIPS = "mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost"


def search(job: Job, link: Link) -> News:
    highs = highs_api.loaded(job.model, _options(job.tuning) | {"time_limit": job.seconds}, job.start)
    _connect(highs, link, job.tuning)
    highs_api.run(highs)
    return _last_news(highs, bool(job.model.integer.any()))


def _options(tuning: Tuning) -> dict[str, Any]:
    options: dict[str, Any] = {"threads": tuning.threads, "mip_rel_gap": tuning.gap}
    if not tuning.own_cuts:  # HiGHS has no switch for the cuts at its root
        options |= {"mip_allow_cut_separation_at_nodes": False}
    if not tuning.heuristics:
        options |= highs_api.NO_HEURISTICS
    if tuning.is_proving:
        options |= {"mip_allow_restart": False}  # with a good start, that would only repeat the root
    if not tuning.presolve:
        options |= {"presolve": "off"}
    if tuning.root_only:
        options |= {"mip_max_nodes": 1}
    if tuning.is_strict:
        options |= {"mip_feasibility_tolerance": STRICT_TOLERANCE}
    return options


def _connect(highs: highspy.Highs, link: Link, tuning: Tuning) -> None:
    """Its solutions and bound go out, and better solutions come in."""

    def steer(nodes: int) -> None:
        """HiGHS reads these options each time that it could act on them."""
        for option in _SUB_MIPS if tuning.heuristics else ():
            highs.setOptionValue(option, nodes > 0 or not (link.skips_heuristics or tuning.is_proving))

    def on_solution(event: Any) -> None:
        state = event.data_out
        link.tell(News(np.array(state.mip_solution), finite(state.mip_dual_bound), state.mip_node_count))
        steer(state.mip_node_count)

    def on_pause(event: Any) -> None:
        if link.is_due:
            link.tell(News(None, finite(event.data_out.mip_dual_bound), event.data_out.mip_node_count))
            steer(event.data_out.mip_node_count)
        if link.is_stopped:
            event.interrupt()

    def on_request(event: Any) -> None:
        if (values := link.take_solution()) is not None:
            event.data_in.setSolution(values)
        event.data_in.user_has_solution = values is not None

    steer(0)
    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    if hasattr(highs, "cbMipUserSolution"):
        highs.cbMipUserSolution.subscribe(on_request)


def _last_news(highs: highspy.Highs, is_mip: bool) -> News:
    status, info = highs.getModelStatus(), highs.getInfo()
    nodes = max(info.mip_node_count, 0)
    if status in (_Status.kInfeasible, _Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return News(nodes=nodes, status="infeasible" if status == _Status.kInfeasible else "unbounded")
    values, bound = highs_api.solution(highs), finite(info.mip_dual_bound) if is_mip else None
    if status == _Status.kOptimal:
        return News(values, bound if is_mip else info.objective_function_value, nodes, "optimal")
    if status in _STOPPED:
        return News(values, bound, nodes, "time_limit")
    raise SolverError(f"HiGHS gave up ({highs.modelStatusToString(status)})")
