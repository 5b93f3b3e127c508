"""HiGHS, CBC and SCIP behind one protocol, and the worker process in which they search."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, cast

from flowcuts._solve.protocols import Traits

if TYPE_CHECKING:
    from .job import BackEnd

TRAITS = {
    "cbc": Traits(
        "CBC", exchanges_solutions=False, has_flow_cuts=False, largest_coefficient=1e20, is_fragile=True
    ),
    "highs": Traits("HiGHS", exchanges_solutions=True, has_flow_cuts=True, largest_coefficient=1e15),
    "scip": Traits("SCIP", exchanges_solutions=True, has_flow_cuts=True, largest_coefficient=1e20),
}
SOLVERS = tuple(TRAITS)


def back_end(solver: str) -> BackEnd:
    """Load a solver, and only that one."""
    return cast("BackEnd", import_module(f"{__name__}.{solver}"))


def import_solver(solver: str, _: object) -> None:
    """The same, as a job for a worker."""
    back_end(solver)
