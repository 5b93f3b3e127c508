"""Cut the text of an LP file into sections and tokens."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterator

from flowcuts.errors import FlowcutsError

from ._errors import LineError, quote
from ._lp_dialects import Dialect

_HEADERS = {
    "objective": r"(?:min|max)(?:imi[sz]e|imum)?",
    "rows": r"subject +to|such +that|s\.t\.?|st\.?",
    "bounds": r"bounds?",
    "binary": r"bin(?:ary|aries)?",
    "refused": r"sos[12]?|general +constraints?|gencons|lazy +constraints|user +cuts|pwl(?:obj)?|scenario",
    "integer": r"gen(?:erals?)?|int(?:egers?)?",
    "semicontinuous": r"semi-continuous|semis?",
    "end": r"end",
}
# A keyword opens a section at the start of a line, unless what follows makes it a row's or column's name.
_HEADER = re.compile(
    r"^[^\S\n]*+(?:{})(?!\S)(?![^\S\n]*+(?:[:<>=]|free\b))".format(
        "|".join(f"(?P<{kind}>{words})" for kind, words in _HEADERS.items()).replace(" +", r"[^\S\n]+")
    ),
    re.IGNORECASE | re.MULTILINE,
)
_SPACED_SIGN = re.compile(r"[^\S\n]+[+-]\s")


class Section:
    """The tokens under one header, and a position `at` among them. Empty tokens mark the end."""

    def __init__(self, header: re.Match[str], end: int, dialect: Dialect) -> None:
        self.dialect = dialect
        self.kind = header.lastgroup or ""
        self.title = " ".join(header[0].split())
        self.tokens: list[str] = []
        self.at = 0
        self._header = header
        self._line_ends: list[int] = []
        for line in header.string[header.end() : end].split("\n"):
            self.tokens += dialect.token.findall(line)
            self._line_ends.append(len(self.tokens))
        self.tokens += ["", "", ""]

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1]

    def at_label(self) -> bool:
        return self.peek(1) == ":" or (self.peek().endswith(":") and self.peek() != ":")

    def at_line_start(self, ahead: int = 0) -> bool:
        return self._line_ends[bisect_left(self._line_ends, self.at + ahead)] == self.at + ahead

    def line(self) -> int:
        """The line of the current token, or else of the last one."""
        return _line_of(self._header) + bisect_right(self._line_ends, min(self.at, self._line_ends[-1] - 1))


def sections(text: str, dialect: Dialect, columns: Container[str]) -> Iterator[Section]:
    """Each section in turn. `columns` grows meanwhile, and tells a column `bin` from the keyword."""
    text = dialect.comment.sub("", text)
    headers = list(_HEADER.finditer(text))
    if dialect.is_spaced:  # `gen + x` starts a sum
        headers = [header for header in headers if not _SPACED_SIGN.match(text, header.end())]
    if not any(header.lastgroup == "end" for header in headers):
        raise FlowcutsError("the file is truncated: it has no End line")
    current = headers[0]
    if current.lastgroup != "objective" or text[: current.start()].strip():
        raise FlowcutsError("not an LP model: it must start with Minimize or Maximize")
    for header in headers[1:]:
        if header is headers[-1] or not _is_column(header, current, columns):
            yield Section(current, header.start(), dialect)
            current = header
    yield Section(current, len(text), dialect)


def _is_column(header: re.Match[str], current: re.Match[str], columns: Container[str]) -> bool:
    word = header[0].strip()
    if word not in columns or current.lastgroup in ("objective", "rows"):
        return False
    if _indent(header) > _indent(current) or header.lastgroup in ("objective", "rows", "end"):
        return True
    if current.lastgroup == "bounds":
        return False  # a column never stands alone here
    raise LineError(_line_of(header), f"{quote(word)} may be a column or a section; rename it, or use MPS")


def _line_of(header: re.Match[str]) -> int:
    return header.string.count("\n", 0, header.start()) + 1


def _indent(header: re.Match[str]) -> int:
    return len(header[0]) - len(header[0].lstrip())
