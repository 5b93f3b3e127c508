"""Write the LP format, in the forms that CBC, CPLEX, GLPK, Gurobi, HiGHS and SCIP read alike."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from flowcuts.model import LinearModel

from ._lp_constant import constant_name, constant_note
from ._names import column_names, lp_names, row_names, title
from ._ranges import split_rows
from ._text import format_number

_LINE_WIDTH = 100


def lp_lines(model: LinearModel) -> Iterator[str]:
    # None of the three reads `1 <= x + y <= 2`.
    is_range = (model.row_lower > -inf) & (model.row_upper < inf) & (model.row_lower != model.row_upper)
    model = split_rows(model, is_range)
    *rows, objective = lp_names(row_names(model), "r")
    columns = lp_names(column_names(model), "c")
    yield f"\\Problem name: {title(model)}"
    constant = constant_name(columns)
    if model.offset:
        yield constant_note(constant)
    yield "Maximize" if model.maximize else "Minimize"
    # Columns are ordered by first mention, so the objective names them all.
    terms = list(map(_term, model.cost.tolist(), columns))
    yield from _wrap([f"{objective}:", *terms, *([_term(model.offset, constant)] if model.offset else [])])
    yield "Subject To"
    yield from _rows(model, rows, columns)
    yield "Bounds"
    if model.offset:
        yield _bound(constant, 1, 1)
    yield from _declarations(model, columns)
    yield "End"


def _rows(model: LinearModel, rows: list[str], columns: list[str]) -> Iterator[str]:
    starts = model.matrix.indptr.tolist()
    names = [columns[column] for column in model.matrix.indices.tolist()]
    terms = list(map(_term, model.matrix.data.tolist(), names))
    limits = map(_limit, model.row_lower.tolist(), model.row_upper.tolist())
    for row, limit in enumerate(limits):
        left = terms[starts[row] : starts[row + 1]] or [_term(0, columns[0])]
        yield from _wrap([f"{rows[row]}:", *left, limit])


def _limit(lower: float, upper: float) -> str:
    if upper == inf:
        return f">= {format_number(lower)}"
    return f"{'=' if lower == upper else '<='} {format_number(upper)}"


def _declarations(model: LinearModel, columns: list[str]) -> Iterator[str]:
    binary = model.integer & (model.lower == 0) & (model.upper == 1) & ~model.semicontinuous
    for column in np.flatnonzero(((model.lower != 0) | (model.upper != inf)) & ~binary):
        yield _bound(columns[column], model.lower[column], model.upper[column])
    kinds = {"Binaries": binary, "Generals": model.integer & ~binary, "Semi-Continuous": model.semicontinuous}
    for header, which in kinds.items():
        if which.any():
            yield header
            yield from _wrap([columns[column] for column in np.flatnonzero(which)])


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {format_number(lower)}"
    if upper == inf:
        return f" {name} free" if lower == -inf else f" {name} >= {format_number(lower)}"
    return f" {'-inf' if lower == -inf else format_number(lower)} <= {name} <= {format_number(upper)}"


def _term(value: float, name: str) -> str:
    return f"{'+' if value >= 0 else ''}{format_number(value)} {name}"


def _wrap(pieces: list[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= _LINE_WIDTH:
            yield line
            line = " "
        line += " " + piece
    yield line
