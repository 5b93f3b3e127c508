"""An answer that HiGHS did not find itself, where its getters read it.

HiGHS takes a solution, but a status and a bound only from a run, and any run that ends in "optimal" solves
the root LP and may move on to another point. So we stand in for those few getters until the next change.
"""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from flowcuts._types import Floats

from .._shared.duals import Duals
from .._shared.pool import with_own_pool
from ._model import read, set_start, start_of
from ._options import unobserved, with_options

_GETTERS = (
    "getModelStatus",
    "getInfo",
    "getInfoValue",
    "getObjectiveValue",
    "getSavedMipSolutions",
    "writeSolution",
)


def store(
    highs: highspy.Highs,
    status: Any,
    info: Mapping[str, Any],
    values: Floats | None,
    duals: Duals | None,
    saved: Sequence[Any] = (),
) -> None:
    """`info` has the fields of `HighsInfo` that are known, and `saved` the solutions that a run has saved."""
    hide(highs)
    with unobserved(highs):
        _run_from(highs, values)
        held = start_of(highs)  # HiGHS cuts a semi-continuous column's range, and may refuse the point
        if values is not None and (duals or held is None or not np.array_equal(held, values)):
            solution = highspy.HighsSolution()
            solution.col_value, solution.value_valid = values, True
            if duals:
                solution.row_dual, solution.dual_valid = duals.rows, True
            highs.setSolution(solution)
    states = {"primal_solution_status": 2 * (values is not None), "dual_solution_status": 2 * bool(duals)}
    shown = _Shown(highs, status, {**info, **states, "valid": True}, saved)
    vars(highs).update({name: partial(shown.call, name) for name in _GETTERS})


def _run_from(highs: highspy.Highs, values: Floats | None) -> None:
    with with_options(highs, time_limit=0.0, presolve="off"):
        highs.clearSolver()
        set_start(highs, values)
        with_own_pool(highs.run)


def hide(highs: highspy.Highs) -> None:
    for name in _GETTERS:
        vars(highs).pop(name, None)


class _Shown:
    def __init__(
        self, highs: highspy.Highs, status: Any, info: Mapping[str, Any], saved: Sequence[Any]
    ) -> None:
        self._highs = weakref.ref(highs)
        self._status = status
        self._info = info
        self._saved = saved
        self._state = _state(highs)

    def call(self, name: str, *arguments: Any) -> Any:
        highs: Any = self._highs()
        own = partial(getattr(type(highs), name), highs, *arguments)
        if _state(highs) != self._state:
            hide(highs)
            return own()
        if name == "getModelStatus":
            return self._status
        if name == "getSavedMipSolutions":
            return list(self._saved)
        if name == "getObjectiveValue":
            return self._info["objective_function_value"]
        if name == "getInfoValue":
            return (
                (highspy.HighsStatus.kOk, self._info[arguments[0]]) if arguments[0] in self._info else own()
            )
        if name == "getInfo":
            info = own()
            for key, value in self._info.items():
                setattr(info, key, value)
            return info
        return self._write(highs, *arguments)

    def _write(self, highs: highspy.Highs, name: str, *style: Any) -> Any:
        """HiGHS writes only a point that a run has seen, so a copy of the model runs."""
        copy, lp = highspy.Highs(), highs.getLp()
        model, kind = read(lp), highspy.HighsVarType
        lp.col_lower_, lp.col_upper_ = model.relaxed_bounds()
        lp.integrality_ = [kind.kInteger if each else kind.kContinuous for each in model.integer]
        copy.silent()
        copy.passModel(lp)
        _run_from(copy, start_of(highs))
        outcome, path = copy.writeSolution(name, *style), Path(name)
        if path.is_file():
            held, true = (copy.modelStatusToString(each) for each in (copy.getModelStatus(), self._status))
            path.write_bytes(path.read_bytes().replace(held.encode(), true.encode(), 1))
        return outcome


def _state(highs: highspy.Highs) -> tuple[Any, ...]:
    """What any run, new start or change of the model alters."""
    solution = highs.getSolution()
    point = np.array(solution.col_value).tobytes()
    return type(highs).getModelStatus(highs), highs.getRunTime(), solution.value_valid, hash(point)
