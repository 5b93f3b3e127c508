"""Load a model into HiGHS, and run it."""

from __future__ import annotations

from threading import Thread
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from flowcuts._solve.protocols import SolverError

from .job import Milp

if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcuts._types import Floats

_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost", "zi_round", "shifting")
NO_HEURISTICS: dict[str, Any] = {"mip_heuristic_effort": 0.0, "mip_find_analytic_centre": False} | {
    f"mip_heuristic_run_{name}": False for name in _HEURISTICS
}
# From a good start, these take most of its root's time and find little. RINS goes on in its tree.
ROOT_HEURISTICS = [f"mip_heuristic_run_{name}" for name in ("feasibility_jump", "rens", "root_reduced_cost")]


def silent(options: dict[str, Any]) -> highspy.Highs:
    """On one thread by default. An older HiGHS skips the options that it lacks."""
    highs = highspy.Highs()
    for option, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(option, value)
    return highs


def loaded(model: Milp, options: dict[str, Any], start: Floats | None = None) -> highspy.Highs:
    highs = silent(options)
    matrix, rowwise, sense = model.matrix, 2, -1 if model.maximize else 1
    status = highs.passModel(
        *(len(model.cost), len(model.row_lower), len(matrix.data), rowwise, sense, model.offset, model.cost),
        *(model.lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, model.integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refuses the model's numbers")
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    return highs


def run(highs: highspy.Highs, task: Callable[[], object] | None = None) -> None:
    """On a new thread: a thread's first run fixes the size of HiGHS's pool there, and another size fails."""
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            (task or highs.run)()
        except BaseException as error:
            errors.append(error)
        finally:
            end_pool()

    thread = Thread(target=attempt, name="flowcuts-highs")
    thread.start()
    try:
        thread.join()
    except BaseException:
        highs.setOptionValue("time_limit", 0.0)
        raise
    if errors:
        raise errors[0]


def end_pool() -> None:
    """Call it last on a thread of ours. On Windows, a thread that ends with a live pool can wait for ever."""
    getattr(highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler)(False)


def solution(highs: highspy.Highs) -> Floats | None:
    has_point = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if has_point else None
