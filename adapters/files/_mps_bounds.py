"""The BOUNDS section of an MPS file."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import inf

from flowcuts.errors import FlowcutsError

from ._draft import Draft
from ._errors import quote
from ._text import parse_number

_WITH_VALUE = {"LO", "UP", "FX", "LI", "UI"}
_KINDS = _WITH_VALUE | {"FR", "MI", "PL", "BV", "SC", "SI"}
_LONGEST_NAME = 255


class BoundsReader:
    def __init__(self, draft: Draft, check_set: Callable[[str], None], expects_new_columns: bool) -> None:
        self._draft = draft
        self._check_set = check_set
        self._expects_new_columns = expects_new_columns

    def read(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        if kind not in _KINDS:
            raise FlowcutsError(f"unknown bound type or section {quote(fields[0])}")
        value = inf
        if rest and self._ends_in_value(kind, rest):
            value = parse_number(rest.pop())
        if len(rest) not in (1, 2):
            raise FlowcutsError(f"expected a column and its bound, found {quote(' '.join(fields))}")
        if len(rest) == 2:
            self._check_set(rest[0])
        if rest[-1] not in self._draft.columns and not self._expects_new_columns:
            self._check_new_column(rest)
        _set_bound(self._draft, kind, self._draft.column(rest[-1]), value)

    def _ends_in_value(self, kind: str, rest: list[str]) -> bool:
        if kind in _WITH_VALUE or len(rest) > 2:
            return True
        return len(rest) == 2 and rest[0] in self._draft.columns and rest[1] not in self._draft.columns

    def _check_new_column(self, names: list[str]) -> None:
        """A column may have only a bound. But a misspelt or missing name would lose another's bound."""
        near = next((self._declared[key] for key in _spellings(names[-1]) if key in self._declared), None)
        if near or len(names) == 1:
            doubt = f"may be a slip for {quote(near)}" if near else "may be the name of the set"
            raise FlowcutsError(
                f"column {quote(names[-1])} is not declared in COLUMNS, and {doubt}; "
                "correct it, or give it a zero cost there"
            )

    @cached_property
    def _declared(self) -> dict[str, str]:
        return {key: name for name in self._draft.columns for key in _spellings(name)}


def _spellings(name: str) -> list[str]:
    """Two names share one of these if they differ in case, or by one wrong, extra or moved character."""
    name = name.lower()[:_LONGEST_NAME]
    return [name, *(name[:at] + name[at + 1 :] for at in range(len(name)))]


def _set_bound(draft: Draft, kind: str, column: int, value: float) -> None:
    if kind in ("LO", "LI", "FX"):
        draft.lower[column] = value
    if kind in ("UP", "UI", "FX", "SC", "SI"):
        draft.upper[column] = value
    if kind in ("FR", "MI"):
        draft.lower[column] = -inf
    if kind in ("FR", "PL"):
        draft.upper[column] = inf
    if kind == "BV":
        draft.lower[column], draft.upper[column] = 0.0, 1.0
    if kind in ("BV", "LI", "UI", "SI"):
        draft.integer.add(column)
    if kind in ("SC", "SI"):
        draft.semicontinuous.add(column)


def apply_default_bounds(draft: Draft) -> None:
    """By the format's old rules, a bare integer is binary, and a lone negative upper bound frees below."""
    for column in draft.integer - draft.lower.keys() - draft.upper.keys():
        draft.upper[column] = 1.0
    for column, upper in draft.upper.items():
        if upper < 0:
            draft.lower.setdefault(column, -inf)
