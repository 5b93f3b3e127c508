"""Read fixed and free MPS.

HiGHS's reader is not used: it passes over entries in undeclared rows and drops small coefficients.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._draft import Draft
from ._errors import LineError, quote, unsupported
from ._mps_bounds import BoundsReader, apply_default_bounds
from ._mps_dialects import Dialect, dialect_of
from ._mps_lines import REFUSED_SECTIONS, Splitter, is_comment, layouts, section_at
from ._ranges import row_limits
from ._text import parse_number

_OBJECTIVE = -1  # in place of a row index
_END = re.compile(r"^[^\S\n]*+ENDATA[^\S\n]*+$", re.IGNORECASE | re.MULTILINE)
_SENSE = re.compile(r"(MAX|MIN)(IMI[SZ]E|IMUM)?")


def parse_mps(text: str) -> LinearModel:
    if not _END.search(text):
        raise FlowcutsError("the file is truncated: it has no ENDATA line")
    dialect = dialect_of(text)
    lines = text.split("\n")
    failures = []
    for split in layouts(text):
        try:
            return _Reader(split, dialect).read(lines)
        except LineError as error:
            failures.append(error.with_traceback(None))
    raise max(failures, key=lambda error: error.line)  # the true layout gets furthest


class _Reader:
    def __init__(self, split: Splitter, dialect: Dialect) -> None:
        self.split = split
        self.dialect = dialect
        self.draft = Draft(maximize=dialect.maximize)
        self.section = ""
        self.objective: str | None = None
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.sides: dict[int, float] = {}
        self.ranges: dict[int, str] = {}
        self.set_names: dict[str, str] = {}
        self.in_integers = False
        self.column_name: str | None = None
        self.column_rows: set[int] = set()

    def read(self, lines: list[str]) -> LinearModel:
        handlers = {
            "ROWS": self._row,
            "COLUMNS": self._entries,
            "RHS": self._right_sides,
            "RANGES": self._ranges,
            "BOUNDS": BoundsReader(self.draft, self._check_set, self.dialect.omits_unused_columns).read,
        }
        for number, line in enumerate(lines, 1):
            words = line.split()
            if not words or is_comment(line, words, self.rows):
                continue
            try:
                if section := section_at(line, words, self.section):
                    self._open(section, words[1:])
                elif self.section not in handlers:
                    self._other(words)
                elif len(words) == 1 and not line[0].isspace():
                    raise FlowcutsError(f"unknown section {quote(words[0])}")
                else:
                    handlers[self.section](self.split(line, self.section, self.rows))
            except FlowcutsError as error:
                raise LineError(number, error) from None
        return self._finish()

    def _open(self, section: str, arguments: list[str]) -> None:
        if self.section == "ENDATA" and section not in REFUSED_SECTIONS:
            if section == "ROWS":
                raise FlowcutsError("a second model follows ENDATA")
            return  # branching priorities may follow, or a quadratic part under its own NAME
        self.section = section
        if section == "NAME":
            self.draft.name = " ".join(arguments).removesuffix(" FREE")
        elif arguments:
            self._other(arguments)

    def _other(self, words: list[str]) -> None:
        if self.section in REFUSED_SECTIONS:
            raise unsupported(f"{REFUSED_SECTIONS[self.section]} (section {self.section})")
        text = " ".join(words)
        if self.section.startswith("OBJSENS"):
            if not _SENSE.fullmatch(text.upper()):
                raise FlowcutsError(f"OBJSENSE must be MAX or MIN, not {quote(text)}")
            self.draft.maximize = text.upper().startswith("MAX")
        elif self.section == "OBJNAME" and not self.rows:
            self.objective = text
        elif self.section != "ENDATA":
            raise FlowcutsError(f"expected an MPS section, found {quote(text)}")

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == 6:
            raise unsupported("multiple objectives")
        if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise FlowcutsError(f"expected N, L, G or E and a row name, found {quote(' '.join(fields))}")
        name = fields[1]
        if name in self.rows:
            raise FlowcutsError(f"two rows are named {quote(name)}")
        if kind == "N" and self.objective in (None, name):
            self.objective = name
            self.rows[name] = _OBJECTIVE
        else:
            self.rows[name] = len(self.kinds)
            self.kinds.append(kind)

    def _entries(self, fields: list[str]) -> None:
        if "'MARKER'" in fields:
            self._marker(fields)
            return
        if len(fields) not in (3, 5):
            raise FlowcutsError(f"expected a column, a row and a number, found {quote(' '.join(fields))}")
        if fields[0] != self.column_name:
            self._start_column(fields[0])
        self._entry(fields[1], fields[2])
        if len(fields) == 5:
            self._entry(fields[3], fields[4])

    def _marker(self, fields: list[str]) -> None:
        if fields[-1] not in ("'INTORG'", "'INTEND'"):
            is_sos = any(field.startswith("'SOS") for field in fields)
            raise unsupported("SOS constraints" if is_sos else f"markers of type {quote(fields[-1])}")
        self.in_integers = fields[-1] == "'INTORG'"

    def _start_column(self, name: str) -> None:
        if name in self.draft.columns:
            raise FlowcutsError(f"two columns are named {quote(name)}, or its entries are not together")
        column = self.draft.column(name)
        if self.in_integers:
            self.draft.integer.add(column)
        self.column_name = name
        self.column_rows.clear()

    def _entry(self, row_name: str, number: str) -> None:
        draft, row = self.draft, self._row_index(row_name)
        if row in self.column_rows:
            raise FlowcutsError(f"column {quote(self.column_name or '')} is twice in row {quote(row_name)}")
        self.column_rows.add(row)
        if row == _OBJECTIVE:
            draft.cost[len(draft.columns) - 1] = parse_number(number)
        else:
            draft.entry_rows.append(row)
            draft.entry_columns.append(len(draft.columns) - 1)
            draft.entry_values.append(parse_number(number))

    def _row_index(self, name: str) -> int:
        try:
            return self.rows[name]
        except KeyError:
            raise FlowcutsError(f"row {quote(name)} is not declared in ROWS") from None

    def _right_sides(self, fields: list[str]) -> None:
        for name, row, number in self._row_values(fields):
            value = parse_number(number)
            if self.sides.setdefault(row, value) != value:
                raise FlowcutsError(f"row {quote(name)} has two right sides")

    def _ranges(self, fields: list[str]) -> None:
        for name, row, number in self._row_values(fields):
            parse_number(number)
            if row == _OBJECTIVE or self.ranges.setdefault(row, number) != number:
                raise FlowcutsError(f"row {quote(name)} cannot take this range")

    def _row_values(self, fields: list[str]) -> Iterator[tuple[str, int, str]]:
        if not 2 <= len(fields) <= 5:
            raise FlowcutsError(f"expected a row and a number, found {quote(' '.join(fields))}")
        if len(fields) % 2:  # the name of the set is optional
            self._check_set(fields[0])
        for at in range(len(fields) % 2, len(fields), 2):
            yield fields[at], self._row_index(fields[at]), fields[at + 1]

    def _check_set(self, name: str) -> None:
        first = self.set_names.setdefault(self.section, name)
        if name != first:  # some solvers read all sets, and others only the first
            raise unsupported(f"several {self.section} sets ({quote(first)}, {quote(name)})")

    def _finish(self) -> LinearModel:
        draft = self.draft
        if self.objective is not None and self.rows.get(self.objective) != _OBJECTIVE:
            raise FlowcutsError(f"the objective {quote(self.objective)} is not an N row")
        draft.offset = self.sides.get(_OBJECTIVE, 0.0) * (-1 if self.dialect.negates_constant else 1)
        if self.dialect.negates_costs:
            draft.cost, draft.offset = {column: -cost for column, cost in draft.cost.items()}, -draft.offset
        for name, row in self.rows.items():
            if row != _OBJECTIVE:
                limits = row_limits(self.kinds[row], self.sides.get(row, 0.0), self.ranges.get(row))
                draft.add_row(name, *limits)
        apply_default_bounds(draft)
        return draft.model()
