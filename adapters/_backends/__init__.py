"""CBC, HiGHS and SCIP behind one call each, for `solve`, comparisons and benchmarks."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .job import Search

NAMES = {"cbc": "CBC", "highs": "HiGHS", "scip": "SCIP"}
SOLVERS = tuple(NAMES)


def back_end(solver: str) -> Search:
    """Load a solver, and only that one."""
    return import_module(f"{__name__}.{solver}").search
