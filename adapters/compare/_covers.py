"""Other libraries' lifted flow covers, as outside baselines. Each runs in a worker, as a solver may crash."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from flowcuts._solve.settings import POLL
from flowcuts.model import LinearModel

from .._solvers.job import Link
from .._solvers.workers import Call

CGL = "cgl"
SCIP_COVERS = "scip covers"
COVERS = (CGL, SCIP_COVERS)


class Round(NamedTuple):
    """How things stand after one LP solve."""

    bound: float
    cuts: int
    seconds: float


def rounds_of(baseline: str, model: LinearModel, seconds: float) -> list[Round]:
    """The relaxation, and then each round of cuts. Empty if the relaxation has no optimum within the time."""
    rounds: list[Round] = []
    lower, upper = model.relaxed_bounds()
    plain = replace(model, lower=lower, upper=upper, semicontinuous=False, row_names=(), column_names=())  # type: ignore[arg-type]
    deadline = perf_counter() + seconds
    with closing(Call(_loop_of(baseline), plain)) as call:
        while not call.has_ended and perf_counter() < deadline:
            if news := call.receive(POLL):
                rounds.append(Round(*news))
    return rounds


def _loop_of(baseline: str) -> Callable[[LinearModel, Link], None]:
    """It tells a `Round` after each LP solve. Its module loads a solver, which only the baselines need."""
    if baseline == CGL:
        from ._cgl import loop_cgl

        return loop_cgl
    from ._scip import loop_scip

    return loop_scip
