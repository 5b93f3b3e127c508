"""Read the CPLEX LP format.

HiGHS's reader is not used: it drops a constant on the left of a row, and refuses names that SCIP writes.
"""

from __future__ import annotations

import re
from math import inf

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._draft import Draft
from ._errors import LineError, quote, unsupported
from ._lp_tokens import Section, is_name, sections
from ._text import parse_number

_TITLE = re.compile(r"^\\ *Problem name *: *(.*)", re.MULTILINE)
_SIGNS = {"+": 1.0, "-": -1.0}
_SENSES = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "="}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_NUMBER_START = frozenset("0123456789.")
_NUMBER_WORDS = {"inf", "infinity", "nan"}
_REFUSED_TOKENS = {
    "[": "quadratic terms",
    "^": "quadratic terms",
    "->": "indicator constraints",
}
_REFUSED_SECTIONS = {
    "sos": "SOS constraints",
    "gen": "general constraints",
    "laz": "lazy constraints",
    "use": "user cuts",
    "pwl": "piecewise-linear terms",
    "sce": "scenarios",
}


def parse_lp(text: str) -> LinearModel:
    title = _TITLE.search(text)
    draft = Draft(name=title[1].strip() if title else "")
    binary: set[int] = set()
    previous = ""
    for section in sections(text, draft.columns):
        try:
            _check_order(previous, section)
            _read_section(section, draft, binary)
        except FlowcutsError as error:
            raise LineError(section.line(), error) from None
        previous = section.kind
    for column in binary:  # tighter bounds stay, as on a binary that is fixed
        draft.lower[column] = max(draft.lower.get(column, 0.0), 0.0)
        draft.upper[column] = min(draft.upper.get(column, 1.0), 1.0)
    draft.integer |= binary
    return draft.model()


def _check_order(previous: str, section: Section) -> None:
    must_follow = {"objective": "", "rows": "objective"}
    if previous == "end" or must_follow.get(section.kind, previous) != previous:
        raise FlowcutsError(f"the section {quote(section.title)} is out of place")


def _read_section(section: Section, draft: Draft, binary: set[int]) -> None:
    lists = {"binary": binary, "integer": draft.integer, "semicontinuous": draft.semicontinuous}
    if section.kind == "objective":
        _objective(section, draft)
    while section.peek():
        if section.kind == "rows":
            _row(section, draft)
        elif section.kind == "bounds":
            _bound(section, draft)
        elif section.kind in lists:
            lists[section.kind].add(_column(section, draft))
        elif section.kind == "refused":
            raise unsupported(f"{_REFUSED_SECTIONS[section.title[:3].lower()]} (section {section.title})")
        else:
            raise _expected("nothing after End" if section.kind == "end" else "+, - or Subject To", section)


def _objective(section: Section, draft: Draft) -> None:
    draft.maximize = section.title.lower().startswith("max")
    if "".join(section.tokens[:3]).lower().startswith("multi-objective"):
        raise unsupported("multiple objectives")
    _label(section)
    columns: list[int] = []
    values: list[float] = []
    draft.offset = _expression(section, draft, columns, values)
    for column, value in zip(columns, values, strict=True):
        draft.cost[column] = draft.cost.get(column, 0.0) + value


def _row(section: Section, draft: Draft) -> None:
    name = _label(section)
    if section.peek(1) == ":" and section.peek().upper() in ("S1", "S2"):
        raise unsupported("SOS constraints")
    limits = _leading_limit(section) if _starts_with_limit(section) and not _is_constant_row(section) else {}
    before = len(draft.entry_columns)
    constant = _expression(section, draft, draft.entry_columns, draft.entry_values)
    draft.entry_rows += [len(draft.row_names)] * (len(draft.entry_columns) - before)
    if not limits or section.peek() in _SENSES:
        _trailing_limit(section, limits)
    # Otherwise the `y` of `x <= 5 y` would pass for the start of the next row.
    if not section.at_line_start() and section.peek(1) != ":":
        raise _expected("only a number on the right side", section)
    draft.add_row(name, limits.get(">=", -inf) - constant, limits.get("<=", inf) - constant)


def _bound(section: Section, draft: Draft) -> None:
    limits = _leading_limit(section) if _starts_with_limit(section) else {}
    column = _column(section, draft)
    if not limits and section.peek().lower() == "free":
        section.take()
        limits = {">=": -inf}  # an upper bound stays: CBC writes `x <= 1` and then `x Free`
    elif not limits or section.peek() in _SENSES:
        _trailing_limit(section, limits)
    if ">=" in limits:
        draft.lower[column] = limits[">="]
    if "<=" in limits:
        draft.upper[column] = limits["<="]


def _label(section: Section) -> str:
    if section.peek(1) == ":":
        section.at += 2
        return section.peek(-2)
    if section.peek(2) == ":" and section.peek()[:1] in _NUMBER_START:  # such as `2nd:`
        section.at += 3
        return section.peek(-3) + section.peek(-2)
    return ""


def _expression(section: Section, draft: Draft, columns: list[int], values: list[float]) -> float:
    """Append the terms of a sum to `columns` and `values`, and return its constant."""
    constant = 0.0
    more = section.peek() != "" and section.peek() not in _SENSES
    while more:
        value = _sign(section)
        has_number = section.peek()[:1] in _NUMBER_START
        if has_number:
            value *= parse_number(section.peek())
            section.at += 1
        if has_number and not is_name(section.peek()):
            constant += value
        else:
            columns.append(_column(section, draft))
            values.append(value)
        more = section.peek() in _SIGNS
    return constant


def _column(section: Section, draft: Draft) -> int:
    name = section.peek()
    column = draft.columns.get(name)
    if column is None:
        if name.lower() in _NUMBER_WORDS:
            raise FlowcutsError(f"{quote(name)} is not a finite number, and cannot name a column")
        if not is_name(name):
            raise _expected("a column", section)
        column = draft.column(name)
    section.at += 1
    return column


def _starts_with_limit(section: Section) -> bool:
    """Whether a number and a sense come next, as in `-1 <= x`."""
    signs = int(section.peek() in _SIGNS)
    return section.peek(signs + 1) in _SENSES and _is_number(section.peek(signs))


def _is_constant_row(section: Section) -> bool:
    """Whether the line ends with the number after the sense, as in `0 <= 5`."""
    ahead = int(section.peek() in _SIGNS) + 2
    ahead += section.peek(ahead) in _SIGNS
    return _is_number(section.peek(ahead)) and section.at_line_start(ahead + 1)


def _leading_limit(section: Section) -> dict[str, float]:
    value = _number(section)
    return _limits(_MIRRORED[_SENSES[section.take()]], value)


def _trailing_limit(section: Section, limits: dict[str, float]) -> None:
    if section.peek() not in _SENSES:
        raise _expected("+, -, <=, >= or =", section)
    sense = _SENSES[section.peek()]
    if limits and sense in ("=", *limits):
        raise FlowcutsError("the two sides of a range must both be <= or both be >=")
    section.at += 1
    limits.update(_limits(sense, _number(section)))


def _limits(sense: str, value: float) -> dict[str, float]:
    return {">=": value, "<=": value} if sense == "=" else {sense: value}


def _number(section: Section) -> float:
    sign = _sign(section)
    if not _is_number(section.peek()):
        raise _expected("a number", section)
    value = sign * parse_number(section.peek())
    section.at += 1
    return value


def _sign(section: Section) -> float:
    sign = 1.0
    while section.peek() in _SIGNS:
        sign *= _SIGNS[section.take()]
    return sign


def _is_number(token: str) -> bool:
    return token[:1] in _NUMBER_START or token.lower() in _NUMBER_WORDS


def _expected(what: str, section: Section) -> FlowcutsError:
    token = section.peek()
    if token in _REFUSED_TOKENS:
        return unsupported(_REFUSED_TOKENS[token])
    return FlowcutsError(f"expected {what}, found {quote(token) if token else 'the end of the section'}")
