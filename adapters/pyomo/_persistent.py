"""A persistent solver keeps the rows that it was given, so it is made to check our cuts before each solve."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

from .._shared.lifetime import warn_stale
from ._private import rows_of

_WATCHED = "_flowcuts_cut_lists"


def watch(solver: Any, cuts: Any) -> None:
    """`cuts` is the constraint list that `solver` is reading."""
    if _WATCHED not in vars(solver):
        vars(solver)[_WATCHED] = {}
        for name in ("solve", "write"):
            if hasattr(solver, name):
                setattr(solver, name, _checking(solver, getattr(solver, name)))
    vars(solver)[_WATCHED][id(cuts)] = cuts


def _checking(solver: Any, method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Any:
        watched = vars(solver)[_WATCHED]
        for key, cuts in list(watched.items()):
            if not _keeps(solver, cuts):
                del watched[key]
        return method(*arguments, **keywords)

    return call


def _keeps(solver: Any, cuts: Any) -> bool:
    """Remove the cuts if the model is looser, or if a row that they rest on has left the solver alone."""
    rows = rows_of(solver)
    held = [cut for cut in cuts.values() if cut in rows]
    if not held:
        return False
    is_active = cuts.active  # which gives the warning for a looser model
    if is_active and all(row in rows for row in cuts.source.binding_rows()):
        return True
    if hasattr(solver, "remove_constraints"):
        solver.remove_constraints(held)
    else:
        for cut in held:
            solver.remove_constraint(cut)
    if is_active:
        warn_stale()
    return False
