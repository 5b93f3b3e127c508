"""The pieces of a line in an LP file: labels, sums, columns and numbers."""

from __future__ import annotations

from flowcuts.errors import FlowcutsError

from ._draft import Draft
from ._errors import quote, unsupported
from ._lp_dialects import is_name, is_number, is_numeral
from ._lp_tokens import Section
from ._text import parse_number

SIGNS = {"+": 1.0, "-": -1.0}
SENSES = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "="}
_REFUSED_TOKENS = {
    "[": "quadratic terms",
    "^": "quadratic terms",
    "->": "indicator constraints",
}


class NumberAsName(FlowcutsError):
    def __init__(self, token: str) -> None:
        super().__init__(
            f"{quote(token)} may be a constant or a column's name, or come before a name with a sign; "
            "move a constant to the right side, or rename the column, or use MPS"
        )


def read_label(section: Section) -> str:
    if section.peek(1) == ":":
        section.at += 2
        return section.peek(-2)
    if section.at_label():
        return section.take()[:-1]
    if section.peek(2) == ":" and is_numeral(section.peek()):  # such as `2nd:`
        section.at += 3
        return section.peek(-3) + section.peek(-2)
    if ":" in section.peek() and section.dialect.is_spaced:
        raise expected("a space after the row's name", section)
    return ""


def read_sum(section: Section, draft: Draft, columns: list[int], values: list[float]) -> float:
    """Append the terms of a sum to `columns` and `values`, and return its constant."""
    constant, before = 0.0, len(columns)
    more = section.peek() != "" and section.peek() not in SENSES
    while more:
        value = _sign(section)
        has_number = is_numeral(section.peek())
        if has_number:
            value *= parse_number(section.peek())
            section.at += 1
        if has_number and not is_name(section.peek()):
            if section.dialect.is_spaced:
                _check_constant(section, is_empty_sum=not value and len(columns) == before)
            constant += value
        else:
            columns.append(read_column(section, draft))
            values.append(value)
        more = section.peek() in SIGNS
    return constant


def _check_constant(section: Section, is_empty_sum: bool) -> None:
    """The writers that space their terms put no constant in a row, but for the 0 of an empty one."""
    if is_numeral(section.peek()):
        raise NumberAsName(section.peek())
    if section.kind == "rows" and not (is_empty_sum and section.peek() in SENSES):
        section.at -= 1
        raise NumberAsName(section.peek())


def read_column(section: Section, draft: Draft) -> int:
    name = section.peek()
    column = draft.columns.get(name)
    if column is None:
        if is_numeral(name) and section.dialect.is_spaced:
            raise NumberAsName(name)
        if is_name(name) and is_number(name):
            raise FlowcutsError(f"{quote(name)} is not a finite number, and cannot name a column")
        if not is_name(name):
            raise expected("a column", section)
        column = draft.column(name)
    section.at += 1
    return column


def read_number(section: Section) -> float:
    sign = _sign(section)
    if not is_number(section.peek()):
        raise expected("a number", section)
    value = sign * parse_number(section.peek())
    section.at += 1
    return value


def _sign(section: Section) -> float:
    sign = 1.0
    while section.peek() in SIGNS:
        sign *= SIGNS[section.take()]
    return sign


def expected(what: str, section: Section) -> FlowcutsError:
    token = section.peek()
    if token in _REFUSED_TOKENS:
        return unsupported(_REFUSED_TOKENS[token])
    return FlowcutsError(f"expected {what}, found {quote(token) if token else 'the end of the section'}")
