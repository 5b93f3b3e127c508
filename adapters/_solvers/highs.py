"""HiGHS, which takes no cuts in its tree."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from flowcuts._solve.protocols import News, SolverError, Tuning
from flowcuts._solve.settings import STRICT_TOLERANCE

from . import highs_api
from .job import Job, Link, finite

if TYPE_CHECKING:
    from flowcuts._types import Floats

_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt


def search(job: Job, link: Link) -> News:
    highs = highs_api.loaded(job.model, _options(job.tuning) | {"time_limit": job.seconds}, job.start)
    _connect(highs, link)
    highs_api.run(highs)
    return _last_news(highs, bool(job.model.integer.any()))


def _options(tuning: Tuning) -> dict[str, Any]:
    options: dict[str, Any] = {
        "threads": tuning.threads,
        "mip_rel_gap": tuning.gap,
        "random_seed": tuning.seed,
        "mip_feasibility_tolerance": min(tuning.tolerance, STRICT_TOLERANCE if tuning.is_strict else 1),
    }
    if tuning.absolute_gap:
        options |= {"mip_abs_gap": tuning.absolute_gap}
    if tuning.has_good_start:
        options |= dict.fromkeys(highs_api.ROOT_HEURISTICS, False)
    if not tuning.presolve:
        options |= {"presolve": "off"}
    if tuning.root_only:
        options |= {"mip_max_nodes": 1}
    return options


def _connect(highs: highspy.Highs, link: Link) -> None:
    """Its solutions and bound go out, and better solutions come in."""

    def tell(values: Floats | None, state: Any) -> None:
        link.tell(News(values, finite(state.mip_dual_bound), state.mip_node_count))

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
