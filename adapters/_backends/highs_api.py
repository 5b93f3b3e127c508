"""Load a model into HiGHS, and run it."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .._lp.worker import Worker
from ._semicontinuous import with_binaries, with_binary_values
from .job import SolverError

_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost", "zi_round", "shifting")
NO_HEURISTICS: dict[str, Any] = {"mip_heuristic_effort": 0.0, "mip_find_analytic_centre": False} | {
    f"mip_heuristic_run_{name}": False for name in _HEURISTICS
}


def loaded(original: LinearModel, options: dict[str, Any], start: Floats | None) -> highspy.Highs:
    """Silent, and on one thread by default. An older HiGHS skips the options that it lacks."""
    highs = highspy.Highs()
    for option, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(option, value)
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
        raise SolverError("HiGHS refuses the model's numbers")
    if start is not None:
        values = with_binary_values(original, start)
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    return highs


def run(highs: highspy.Highs) -> None:
    """On a new thread: a thread's first run fixes the size of HiGHS's pool there, and another size fails."""
    thread = Worker()
    try:
        thread.submit(highs.run).result()
    except KeyboardInterrupt:
        highs.setOptionValue("time_limit", 0.0)
        raise
    finally:
        thread.close()


def solution(highs: highspy.Highs) -> Floats | None:
    has_point = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if has_point else None
