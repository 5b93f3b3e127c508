"""What we use of Pyomo that it does not promise."""

from __future__ import annotations

import inspect
import shlex
from collections.abc import Container
from typing import Any

from pyomo.opt import OptSolver

_ROWS = "_pyomo_con_to_solver_con_map"  # in each of Pyomo's three generations of persistent solvers


def parsed_options(text: str) -> dict[str, Any]:
    """Options such as "sec=60 ratioGap=0.01", by the rules of Pyomo's own solvers if it still has them."""
    if parse := getattr(OptSolver, "_options_string_to_dict", None):
        return dict(parse(text))
    return dict(option.partition("=")[::2] for option in shlex.split(text))


def attach_symbols(results: Any, symbols: Any) -> None:
    """`model.solutions.load_from` finds the components by them. Without them it goes by name."""
    results._smap = symbols
    results._smap_id = None


def reading_solver() -> Any:
    """The persistent solver that is reading the model, if any. Only the stack tells."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__", "").startswith(("pyomo.solvers.", "pyomo.contrib.")):
            caller = frame.f_locals.get("self")
            can_remove = hasattr(caller, "remove_constraint") or hasattr(caller, "remove_constraints")
            if can_remove and hasattr(caller, _ROWS):
                return caller
        frame = frame.f_back
    return None


def rows_of(solver: Any) -> Container[Any]:
    """The constraints that a persistent solver holds."""
    return getattr(solver, _ROWS)
