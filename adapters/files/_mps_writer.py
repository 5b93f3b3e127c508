"""Write free MPS, in the forms that CBC, HiGHS and SCIP read alike."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from math import inf

from flowcuts.model import LinearModel

from ._names import column_names, mps_names, row_names, title
from ._ranges import mps_row, split_rows
from ._text import format_number


def mps_lines(model: LinearModel) -> Iterator[str]:
    model = split_rows(model, model.row_lower > model.row_upper)  # a range cannot be empty
    *rows, objective = mps_names(row_names(model), "r")
    columns = mps_names(column_names(model), "c")
    forms = list(map(mps_row, model.row_lower.tolist(), model.row_upper.tolist()))
    yield f"NAME          {title(model)} FREE"  # without FREE, CBC looks for short names in fixed columns
    if model.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {kind}  {name}" for name, (kind, _, _) in zip(rows, forms, strict=True))
    yield "COLUMNS"
    yield from _entries(model, columns, rows, objective)
    sides = [(name, format_number(side)) for name, (_, side, _) in zip(rows, forms, strict=True) if side]
    if model.offset:
        sides.append((objective, format_number(-model.offset)))
    yield from _row_values("RHS", sides, {*rows, objective})
    if widths := [(name, width) for name, (_, _, width) in zip(rows, forms, strict=True) if width]:
        yield from _row_values("RANGES", widths, {*rows, objective})
    yield "BOUNDS"
    yield from _bounds(model, columns)
    yield "ENDATA"


def _entries(model: LinearModel, columns: list[str], rows: list[str], objective: str) -> Iterator[str]:
    matrix = model.matrix.tocsc()
    starts, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    in_integers = False
    for column, name in enumerate(columns):
        if model.integer[column] != in_integers:
            in_integers = not in_integers
            yield _marker(in_integers)
        entries = range(starts[column], starts[column + 1])
        if model.cost[column] or not entries:  # a column exists only through an entry
            yield _fields("", name, objective, format_number(model.cost[column]))
        for entry in entries:
            yield _fields("", name, rows[indices[entry]], format_number(values[entry]))
    if in_integers:
        yield _marker(False)


def _marker(opens: bool) -> str:
    return _fields("", "MARKER", "'MARKER'", "'INTORG'" if opens else "'INTEND'")


def _row_values(section: str, values: list[tuple[str, str]], rows: set[str]) -> Iterator[str]:
    yield section
    label = _unused(section, rows)
    yield from (_fields("", label, name, value) for name, value in values)


def _bounds(model: LinearModel, columns: list[str]) -> Iterator[str]:
    label = _unused("BND", set(columns))
    arrays = model.lower, model.upper, model.integer, model.semicontinuous
    for name, *column in zip(columns, *(array.tolist() for array in arrays), strict=True):
        for kind, value in _column_bounds(*column):
            yield _fields(kind, label, name, "" if value is None else format_number(value))


def _column_bounds(lower: float, upper: float, integer: bool, semi: bool) -> list[tuple[str, float | None]]:
    """Leaves nothing to the defaults on which solvers differ: for integers, and under a negative bound."""
    below = ("MI", None) if lower == -inf else ("LO", lower)
    if semi:
        return [below, ("SI" if integer else "SC", upper)]
    if integer and (lower, upper) == (0, 1):
        return [("BV", None)]
    if lower == upper:
        return [("FX", lower)]
    if (lower, upper) == (-inf, inf):
        return [("FR", None)]
    bounds: list[tuple[str, float | None]] = [below] if lower or upper < 0 or integer else []
    if upper < inf:
        bounds.append(("UP", upper))
    elif integer:
        bounds.append(("PL", None))
    return bounds


def _unused(label: str, taken: set[str]) -> str:
    """HiGHS thinks that the name of a set is left out if a row or column has the same name."""
    return next(name for number in count() if (name := f"{label}{number or ''}") not in taken)


def _fields(kind: str, first: str, second: str, value: str) -> str:
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip()
