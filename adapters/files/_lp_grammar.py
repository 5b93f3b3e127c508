"""The sections of an LP file: from tokens to a draft of the model."""

from __future__ import annotations

from math import inf

from flowcuts.errors import FlowcutsError

from ._draft import Draft
from ._errors import LineError, quote, unsupported
from ._lp_dialects import Dialect, is_number
from ._lp_terms import SENSES, SIGNS, expected, read_column, read_label, read_number, read_sum
from ._lp_tokens import Section, sections

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_REFUSED_SECTIONS = {
    "sos": "SOS constraints",
    "gen": "general constraints",
    "laz": "lazy constraints",
    "use": "user cuts",
    "pwl": "piecewise-linear terms",
    "sce": "scenarios",
}


def read_draft(text: str, dialect: Dialect) -> Draft:
    draft = Draft()
    binary: set[int] = set()
    previous = ""
    for section in sections(text, dialect, draft.columns):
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
    return draft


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
            lists[section.kind].add(read_column(section, draft))
        elif section.kind == "refused":
            raise unsupported(f"{_REFUSED_SECTIONS[section.title[:3].lower()]} (section {section.title})")
        else:
            raise expected("nothing after End" if section.kind == "end" else "+, - or Subject To", section)


def _objective(section: Section, draft: Draft) -> None:
    draft.maximize = section.title.lower().startswith("max")
    if "".join(section.tokens[:3]).lower().startswith("multi-objective"):
        raise unsupported("multiple objectives")
    read_label(section)
    columns: list[int] = []
    values: list[float] = []
    draft.offset = read_sum(section, draft, columns, values)
    for column, value in zip(columns, values, strict=True):
        draft.cost[column] = draft.cost.get(column, 0.0) + value


def _row(section: Section, draft: Draft) -> None:
    name = read_label(section)
    if "".join(section.tokens[section.at : section.at + 3]).upper().startswith(("S1::", "S2::")):
        raise unsupported("SOS constraints")
    limits = _leading_limit(section) if _starts_with_limit(section) and not _is_constant_row(section) else {}
    before = len(draft.entry_columns)
    constant = read_sum(section, draft, draft.entry_columns, draft.entry_values)
    draft.entry_rows += [len(draft.row_names)] * (len(draft.entry_columns) - before)
    if not limits or section.peek() in SENSES:
        _trailing_limit(section, limits)
    # Otherwise the `y` of `x <= 5 y` would pass for the start of the next row.
    if not section.at_line_start() and not section.at_label():
        raise expected("only a number on the right side", section)
    draft.add_row(name, limits.get(">=", -inf) - constant, limits.get("<=", inf) - constant)


def _bound(section: Section, draft: Draft) -> None:
    limits = _leading_limit(section) if _starts_with_limit(section) else {}
    column = read_column(section, draft)
    if not limits and section.peek().lower() == "free":
        section.take()
        limits = {">=": -inf}  # an upper bound stays: CBC writes `x <= 1` and then `x Free`
    elif not limits or section.peek() in SENSES:
        _trailing_limit(section, limits)
    if ">=" in limits:
        draft.lower[column] = limits[">="]
    if "<=" in limits:
        draft.upper[column] = limits["<="]


def _starts_with_limit(section: Section) -> bool:
    """Whether a number and a sense come next, as in `-1 <= x`."""
    signs = int(section.peek() in SIGNS)
    return section.peek(signs + 1) in SENSES and is_number(section.peek(signs))


def _is_constant_row(section: Section) -> bool:
    """Whether the line ends with the number after the sense, as in `0 <= 5`."""
    ahead = int(section.peek() in SIGNS) + 2
    ahead += section.peek(ahead) in SIGNS
    return is_number(section.peek(ahead)) and section.at_line_start(ahead + 1)


def _leading_limit(section: Section) -> dict[str, float]:
    value = read_number(section)
    return _limits(_MIRRORED[SENSES[section.take()]], value)


def _trailing_limit(section: Section, limits: dict[str, float]) -> None:
    if section.peek() not in SENSES:
        raise expected("+, -, <=, >= or =", section)
    sense = SENSES[section.peek()]
    if limits and sense in ("=", *limits):
        raise FlowcutsError("the two sides of a range must both be <= or both be >=")
    section.at += 1
    limits.update(_limits(sense, read_number(section)))


def _limits(sense: str, value: float) -> dict[str, float]:
    return {">=": value, "<=": value} if sense == "=" else {sense: value}
