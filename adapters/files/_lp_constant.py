"""The objective's constant in LP files.

Gurobi takes a bare number for a column and GLPK refuses it, so it is written as the cost of a last column
that is fixed at 1. Under the name `Constant`, Gurobi turns that back into a constant.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import count

from ._draft import Draft
from ._errors import LineError
from ._lp_dialects import leading_comments

GUROBI_CONSTANT = "Constant"

_NOTE = "\\Objective constant: the cost of column "
_NOTED_NAME = re.compile(re.escape(_NOTE) + r"(\S+)")
_GUROBI_TERM = re.compile(rf" {GUROBI_CONSTANT}\s+Subject To")


def constant_name(columns: Collection[str]) -> str:
    names = (f"{GUROBI_CONSTANT}_{number}" if number > 1 else GUROBI_CONSTANT for number in count(1))
    return next(name for name in names if name not in columns)


def constant_note(name: str) -> str:
    """The comment by which `restore_constant` tells this column from the model's own."""
    return _NOTE + name


def check_gurobi_constant(draft: Draft, text: str) -> None:
    """Gurobi writes a constant under this name even if a column has it too, and so fixes that column."""
    column = draft.columns.get(GUROBI_CONSTANT)
    if _is_one(draft, column) and column in draft.entry_columns and (term := _GUROBI_TERM.search(text)):
        raise LineError(
            text.count("\n", 0, term.start()) + 1,
            f"{GUROBI_CONSTANT!r} may be both a column and the objective's constant; rename it, or use MPS",
        )


def restore_constant(draft: Draft, text: str) -> None:
    """Turn the noted column back into a constant, unless an edit has given it another part to play."""
    note = _NOTED_NAME.search(leading_comments(text))
    column = draft.columns.get(note[1]) if note else None
    if note is None or column is None:
        return
    if _is_one(draft, column) and column not in draft.semicontinuous and column not in draft.entry_columns:
        draft.offset += draft.cost.get(column, 0.0)
        draft.remove_column(note[1])


def _is_one(draft: Draft, column: int | None) -> bool:
    return column is not None and draft.lower.get(column) == draft.upper.get(column) == 1
