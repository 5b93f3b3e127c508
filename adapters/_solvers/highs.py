"""HiGHS, which takes no cuts in its tree."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from time import perf_counter
from typing import Any

import highspy
import numpy as np

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._semicontinuous import with_binaries, with_binary_values
from ._supervisor import Tell, seconds_left, so_far, supervise
from .job import Job, Outcome, Tuning

_NEWS_SECONDS = 0.1  # between two reports of the bound
_Status = highspy.HighsModelStatus
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost", "zi_round", "shifting")


def run(job: Job) -> Outcome:
    return supervise(_search_on_a_new_thread, job)


def _search_on_a_new_thread(job: Job, tell: Tell) -> Outcome:
    # A thread's first run fixes the size of HiGHS's pool there, and a run with another size fails.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_search, job, tell).result()


def _search(job: Job, tell: Tell) -> Outcome:
    highs = highspy.Highs()
    for option, value in _options(job.tuning).items():
        highs.setOptionValue(option, value)
    is_mip = _load(highs, job.model)
    if job.start is not None:
        start = with_binary_values(job.model, job.start)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _subscribe(highs, job, tell)
    highs.setOptionValue("time_limit", seconds_left(job))
    highs.run()
    return _outcome(job, highs, is_mip)


def _options(tuning: Tuning) -> dict[str, Any]:
    options: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_rel_gap": tuning.gap}
    if not tuning.own_cuts:  # HiGHS has no switch for the cuts at its root
        options |= {"mip_allow_cut_separation_at_nodes": False}
    if not tuning.heuristics:
        options |= {"mip_heuristic_effort": 0.0} | {
            f"mip_heuristic_run_{name}": False for name in _HEURISTICS
        }
    if not tuning.presolve:
        options |= {"presolve": "off"}
    if tuning.root_only:
        options |= {"mip_max_nodes": 1}
    return options


def _load(highs: highspy.Highs, original: LinearModel) -> bool:
    """Whether the model has anything to branch on."""
    model, sets = with_binaries(original)
    kinds, lower = model.integer.astype(np.int32), model.lower.copy()
    for column, _ in sets:  # HiGHS has no SOS, but has such columns: kinds 2 and 3
        kinds[column] += 2
        lower[column] = original.lower[column]
    matrix, rowwise, sense = model.matrix, 2, -1 if model.maximize else 1
    status = highs.passModel(
        *(model.num_columns, model.num_rows, matrix.nnz, rowwise, sense, model.offset, model.cost),
        *(lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, kinds),
    )
    if status == highspy.HighsStatus.kError:
        raise FlowcutsError("HiGHS refuses the model's numbers as too large: try another solver")
    return bool(kinds.any())


def _subscribe(highs: highspy.Highs, job: Job, tell: Tell) -> None:
    next_news = 0.0

    def on_point(event: Any) -> None:
        state = event.data_out
        tell(so_far(job, np.array(state.mip_solution), state.mip_dual_bound, state.mip_node_count))

    def on_pause(event: Any) -> None:
        nonlocal next_news
        if perf_counter() >= next_news:
            next_news = perf_counter() + _NEWS_SECONDS
            tell(so_far(job, None, event.data_out.mip_dual_bound, event.data_out.mip_node_count))

    highs.cbMipImprovingSolution.subscribe(on_point)
    highs.cbMipInterrupt.subscribe(on_pause)


def _outcome(job: Job, highs: highspy.Highs, is_mip: bool) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    nodes = max(info.mip_node_count, 0)
    if status in (_Status.kInfeasible, _Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return Outcome("infeasible" if status == _Status.kInfeasible else "unbounded", nodes=nodes)
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        raise FlowcutsError(f"HiGHS failed ({highs.modelStatusToString(status)}): try another solver")
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if has_point else None
    outcome = so_far(job, values, info.mip_dual_bound if is_mip else None, nodes)
    if status != _Status.kOptimal:
        return outcome
    return replace(outcome, status="optimal", bound=outcome.bound if is_mip else outcome.objective)
