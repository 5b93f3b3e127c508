"""Solution files: `name value` lines, and what CBC, CPLEX, Gurobi, HiGHS and SCIP write."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._cplex_solution import cplex_entries
from ._errors import LineError, PathLike, naming, no_solution, quote
from ._lp_constant import GUROBI_CONSTANT, constant_name
from ._names import column_names, lp_names, mps_names, row_names
from ._output import write_atomically
from ._text import encoded, format_number, parse_number, read_text

_Lines = list[tuple[int, str]]  # those that are not blank, each with its number
_Entries = Iterator[tuple[int, str, str]]  # line number, column name, value

_PLAIN_LINE = re.compile(r"(.*?\S)\s+(\S+)(?:\s+\(obj:[^)]*\))?")
_PLAIN_HEADER = re.compile(r"solution status:|objective value:|=obj=\s")
_CBC_HEADER = re.compile(r"[A-Z].* - objective ")
_CBC_LINE = re.compile(r"(?:\*\*)?\s*([0-9]+)\s+(.*?\S)\s+(\S+)\s+\S+")
_HIGHS_COUNT = re.compile(r"# Columns (-?[0-9]{1,12})( sparse)?")
_HIGHS_SPARSE_LINE = re.compile(r"(.*?\S)\s+(\S+)\s+[0-9]+")
_HIGHS_TABLE_LINE = re.compile(
    r"[0-9]+\s+(?:[A-Z]{2}\s+)?\S+\s+\S+\s+(\S+)\s+(?:[-+.0-9e]+\s+)?(?:(?:Continuous|Integer|Semi-\w+)\s+)?(.+)"
)
_XML_START = re.compile(r"<(\?xml|!|[\w:]+(/?>|\s+[\w:]+\s*=|$))")
_NO_SOLUTION = re.compile(r"infeasible|unbounded|no (integer )?solution", re.IGNORECASE)


def read_solution(path: PathLike, model: LinearModel) -> Floats:
    """The value of each column of `model`. Those that the file leaves out are zero."""
    columns = _columns_by_name(model)
    added = _added_columns(model) - columns.keys()
    with naming(path, "read"):
        values: dict[int, float] = {}
        for number, name, text in _entries(read_text(path), model, columns):
            try:
                if name not in added:
                    _store(values, columns, name, text)
            except FlowcutsError as error:
                raise LineError(number, error) from None
    point = np.zeros(model.num_columns)
    own = columns.get(GUROBI_CONSTANT)
    if own is not None and model.lower[own] == model.upper[own] == 1:
        point[own] = 1  # Gurobi takes it for the constant, and leaves it out
    point[list(values)] = list(values.values())
    return point


def write_solution(model: LinearModel, values: Floats, path: PathLike) -> None:
    """Write the objective as a comment, then a `name value` line for each column that is not zero."""
    values = np.asarray(values, np.float64)
    with naming(path, "write"):
        if values.shape != (model.num_columns,):
            raise FlowcutsError(f"the values have shape {values.shape}, but must have ({model.num_columns},)")
        if not np.isfinite(values).all():
            raise FlowcutsError("a value is NaN or infinite")
    names = mps_names(column_names(model), "c")
    lines = [f"# objective {format_number(model.objective(values))}\n"]
    lines += [f"{names[column]} {format_number(values[column])}\n" for column in np.flatnonzero(values)]
    write_atomically(path, encoded("".join(lines)))


def _columns_by_name(model: LinearModel) -> dict[str, int]:
    """Each column under its own name, and under those that `write_model` gives it."""
    given = column_names(model)
    columns: dict[str, int] = {}
    for names in (mps_names(given, "c"), given, lp_names(given, "c")):
        for column, name in enumerate(names):
            columns.setdefault(name, column)
    return columns


def _added_columns(model: LinearModel) -> set[str]:
    """What a solver lists beyond the model: an LP file's constant, and Gurobi's slack for each MPS range."""
    ranges = np.isfinite(model.row_lower) & np.isfinite(model.row_upper) & (model.row_lower < model.row_upper)
    rows = mps_names(row_names(model), "r") if ranges.any() else []
    added = {f"MPS_Rg{rows[row]}" for row in np.flatnonzero(ranges)}
    return added | {constant_name(lp_names(column_names(model), "c"))} if model.offset else added


def _store(values: dict[int, float], columns: dict[str, int], name: str, text: str) -> None:
    if name not in columns:
        raise FlowcutsError(f"the model has no column {quote(name)}")
    value = parse_number(text)
    if not np.isfinite(value):
        raise FlowcutsError(f"{quote(text)} is not a finite number")
    if values.setdefault(columns[name], value) != value:
        raise FlowcutsError(f"column {quote(name)} has two values")


def _entries(text: str, model: LinearModel, columns: dict[str, int]) -> _Entries:
    lines = [line for line in enumerate(map(str.strip, text.split("\n")), 1) if line[1]]
    first = lines[0][1]
    if _XML_START.match(first) and first.rsplit(maxsplit=1)[0] not in columns:
        return cplex_entries(text, model, columns)
    if first == "Model status":
        return _highs_entries(lines)
    if first == "Columns":
        return _highs_table_entries(lines)
    if _CBC_HEADER.match(first):
        return _cbc_entries(lines)
    return _plain_entries(lines, columns)


def _plain_entries(lines: _Lines, columns: dict[str, int]) -> _Entries:
    """`name value` lines. SCIP adds two header lines, and each column's cost."""
    for number, line in lines:
        if line.startswith(("no solution available", "=infeas=")):
            raise no_solution(line)
        is_remark = line[0] == "#" or _PLAIN_HEADER.match(line)
        if not is_remark or line.rsplit(maxsplit=1)[0] in columns:
            name, value = _fields(_PLAIN_LINE, number, line)
            yield number, name, value


def _cbc_entries(lines: _Lines) -> _Entries:
    if _NO_SOLUTION.search(lines[0][1]):
        raise no_solution(lines[0][1])
    entries: list[tuple[int, str, str]] = []
    for number, line in lines[1:]:
        index, name, value = _fields(_CBC_LINE, number, line)
        if index == "0":  # if CBC lists the rows too, they come first and the count starts again
            entries.clear()
        entries.append((number, name, value))
    yield from entries


def _highs_entries(lines: _Lines) -> _Entries:
    texts = [line for _, line in lines[:12]]
    for start, text in enumerate(texts, 1):
        if (count := _HIGHS_COUNT.fullmatch(text)) and texts[3] == "Feasible":
            size = abs(int(count[1]))
            if len(lines) < start + size:
                raise FlowcutsError(f"the file is truncated: it should list {size} columns")
            pattern = _HIGHS_SPARSE_LINE if count[1].startswith("-") else _PLAIN_LINE
            for number, line in lines[start : start + size]:
                name, value = _fields(pattern, number, line)
                yield number, name, value
            return
    raise no_solution(" ".join(texts[:2]))


def _highs_table_entries(lines: _Lines) -> _Entries:
    for _, line in lines:
        if line.startswith("Model status:") and _NO_SOLUTION.search(line):
            raise no_solution(line)
    for number, line in lines[2:]:
        if line == "Rows":
            return
        value, name = _fields(_HIGHS_TABLE_LINE, number, line)
        yield number, name, value
    raise FlowcutsError("the file is truncated: it has no Rows line")


def _fields(pattern: re.Pattern[str], number: int, line: str) -> tuple[str, ...]:
    match = pattern.fullmatch(line)
    if match is None:
        raise LineError(number, f"expected a column and its value, found {quote(line)}")
    return match.groups()
