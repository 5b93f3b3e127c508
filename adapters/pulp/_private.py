"""Removing constraints, for which PuLP has no public call."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

_NO_LIMIT = 1e30  # PuLP 4 takes only finite numbers, and every solver reads this one as infinite


def named_rows(problem: Any) -> list[tuple[str, Any]]:
    """The constraints in order. PuLP 3 goes by their keys, as a constraint in a copy has lost its name."""
    if (table := _table(problem)) is not None:
        return list(table.items())
    return [(row.name or "", row) for row in problem.constraints()]


def remove_rows(problem: Any, rows: Iterable[tuple[str, Any]]) -> None:
    """PuLP 4 cannot remove a constraint, so there it loses its limit."""
    table = _table(problem)
    for name, row in rows:
        if table is None:
            row.changeRHS(_NO_LIMIT)
        else:
            del table[name]
    if table is not None:
        # A solver that keeps its own copy of the model must build it again.
        problem.resolveOK = False
        problem.modifiedConstraints = []


def _table(problem: Any) -> dict[str, Any] | None:
    """PuLP 3 has a dictionary, which was public before 3.3."""
    table = problem._constraints if hasattr(problem, "_constraints") else problem.constraints
    return table if isinstance(table, dict) else None
