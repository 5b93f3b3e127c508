"""HiGHS, which takes no cuts in its tree."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any

import highspy
import numpy as np

from flowcuts._types import Floats

from . import highs_api
from ._semicontinuous import gapped_columns, with_binary_values
from .job import NEWS_SECONDS, RESTART_GAP, STRICT_TOLERANCE, Job, Outcome, SolverError, Tell, Tuning

_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt
# With a good start, an early restart would only repeat the root. Rounding in the tree is cheap, and stays on.
_LED = highs_api.NO_HEURISTICS | {"mip_heuristic_effort": 0.05, "mip_allow_restart": False}


def search(job: Job, tell: Tell) -> Outcome:
    highs = highs_api.loaded(job.model, _options(job.tuning), job.start)
    _Messenger(job, tell, highs).subscribe()
    highs.setOptionValue("time_limit", job.seconds_left())
    highs_api.run(highs)
    return _outcome(job, highs)


def _options(tuning: Tuning) -> dict[str, Any]:
    options: dict[str, Any] = {"threads": tuning.threads, "mip_rel_gap": tuning.gap}
    if not tuning.own_cuts:  # HiGHS has no switch for the cuts at its root
        options |= {"mip_allow_cut_separation_at_nodes": False}
    if not tuning.heuristics:
        options |= highs_api.NO_HEURISTICS
    if tuning.is_led:
        options |= _LED
    if not tuning.presolve:
        options |= {"presolve": "off"}
    if tuning.root_only:
        options |= {"mip_max_nodes": 1}
    if tuning.is_strict:
        options |= {"mip_feasibility_tolerance": STRICT_TOLERANCE}
    return options


class _Messenger:
    """HiGHS's callbacks: its solutions and bound go out, and better solutions come in."""

    def __init__(self, job: Job, tell: Tell, highs: highspy.Highs) -> None:
        self._job, self._tell, self._highs = job, tell, highs
        self._next_news, self._stop = 0.0, False
        self._offered: Floats | None = None

    def subscribe(self) -> None:
        highs = self._highs
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        highs.cbMipInterrupt.subscribe(self._on_pause)
        if hasattr(highs, "cbMipUserSolution"):
            highs.cbMipUserSolution.subscribe(self._on_request)

    def _on_solution(self, event: Any) -> None:
        self._report(event.data_out, np.array(event.data_out.mip_solution))

    def _on_pause(self, event: Any) -> None:
        if perf_counter() >= self._next_news:
            self._report(event.data_out, None)
        if self._stop:
            event.interrupt()

    def _on_request(self, event: Any) -> None:
        if self._offered is not None:
            event.data_in.setSolution(with_binary_values(self._job.model, self._offered))
        event.data_in.user_has_solution, self._offered = self._offered is not None, None

    def _report(self, state: Any, values: Floats | None) -> None:
        reply = self._tell(self._job.so_far(values, state.mip_dual_bound, state.mip_node_count))
        self._next_news, self._stop = perf_counter() + NEWS_SECONDS, self._stop or reply.stop
        self._offered = self._offered if reply.values is None else reply.values
        if self._job.tuning.is_led:
            # HiGHS reads these options each time that it could act on them.
            self._highs.setOptionValue("mip_allow_restart", bool(state.mip_gap < RESTART_GAP))
            for name in ("rins", "rens"):
                self._highs.setOptionValue(f"mip_heuristic_run_{name}", reply.needs_heuristics)


def _outcome(job: Job, highs: highspy.Highs) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    nodes = max(info.mip_node_count, 0)
    if status in (_Status.kInfeasible, _Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return Outcome("infeasible" if status == _Status.kInfeasible else "unbounded", nodes=nodes)
    if status != _Status.kOptimal and status not in _STOPPED:
        raise SolverError(f"HiGHS gave up ({highs.modelStatusToString(status)})")
    is_mip = job.model.integer.any() or len(gapped_columns(job.model))
    outcome = job.so_far(highs_api.solution(highs), info.mip_dual_bound if is_mip else None, nodes)
    if status != _Status.kOptimal:
        return outcome
    return replace(outcome, status="optimal", bound=outcome.bound if is_mip else outcome.objective)
