"""HiGHS, CBC and SCIP behind one protocol, and the worker process in which they search."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from .job import BackEnd

SOLVERS = ("cbc", "highs", "scip")


def back_end(solver: str) -> BackEnd:
    """Load a solver, and only that one."""
    return cast("BackEnd", import_module(f"{__name__}.{solver}"))


def import_solver(solver: str, _: object) -> None:
    """The same, as a job for a worker."""
    back_end(solver)
