"""CBC, HiGHS and SCIP behind one call each, for `flowcuts solve`, comparisons and benchmarks."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .job import Job, Outcome

SOLVERS = ("cbc", "highs", "scip")


def back_end(solver: str) -> Callable[[Job], Outcome]:
    """Load a solver, and only that one."""
    return import_module(f"{__name__}.{solver}").run
