"""HiGHS, which takes no cuts in its tree."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from flowcuts._solve.protocols import News, SolverError, Traits, Tuning
from flowcuts._solve.settings import STRICT_TOLERANCE

from . import highs_api
from .job import Job, Link, finite

if TYPE_CHECKING:
    from flowcuts._types import Floats

TRAITS = Traits("HiGHS", exchanges_solutions=True, has_flow_cuts=True, largest_coefficient=1e15)
_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt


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
        options |= dict.fromkeys(highs_api.ROOT_HEURISTICS, False)
    if not tuning.presolve:
        options |= {"presolve": "off"}
    if tuning.root_only:
        options |= {"mip_max_nodes": 1}
    if tuning.is_strict:
        options |= {"mip_feasibility_tolerance": STRICT_TOLERANCE}
    return options


def _connect(highs: highspy.Highs, link: Link, tuning: Tuning) -> None:
    """Its solutions and bound go out, and better solutions come in."""

    def tell(values: Floats | None, state: Any) -> None:
        link.tell(News(values, finite(state.mip_dual_bound), state.mip_node_count))
        if tuning.heuristics and not tuning.is_proving:  # it reads these each time that it could act on them
            for option in highs_api.ROOT_HEURISTICS:
                highs.setOptionValue(option, not link.skips_heuristics)

    def on_solution(event: Any) -> None:
        tell(np.array(event.data_out.mip_solution), event.data_out)

    def on_pause(event: Any) -> None:
        if link.is_due:
            tell(None, event.data_out)
        if link.is_stopped:
            event.interrupt()

    def on_request(event: Any) -> None:
        if (values := link.take_solution()) is not None:
            event.data_in.setSolution(values)
        event.data_in.user_has_solution = values is not None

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
