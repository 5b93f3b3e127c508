"""Cut the text of an LP file into sections and tokens."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterator

from flowcuts.errors import FlowcutsError

from ._errors import LineError, quote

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
_COMMENT = re.compile(r"\\.*")
_NUMBER = (
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:[.,][0-9][0-9.,]*)?"  # 1,5 stays whole, to fail
)
_NAME_START = r"[^\s0-9.+\-*^<>=:\[\]]"
_SUBSCRIPT = r"\[(?:, |[^\s\[\]*^])*+\]|\((?:, |[^\s()<>=:])*+\)"
_OPERATOR = r"->|[<>]=?|=[<>]?|\S"
_STANDARD_TOKEN = re.compile(rf"{_NUMBER}|{_NAME_START}(?:{_SUBSCRIPT}|[^\s+\-*^<>=:\[\]])*+|{_OPERATOR}")
# SCIP and PuLP put spaces between terms, and write names as they are: there, `a-b` is no difference
# and `2nd` is no product.
_SPACED_WRITER = re.compile(r"\\ SCIP STATISTICS|\\\* \S+ \*\\\n(Min|Max)imize\n")
_SPACED_TOKEN = re.compile(rf"(?:[0-9.]|{_NAME_START})(?:{_SUBSCRIPT}|[^\s*^<>=:\[\]])*+|{_OPERATOR}")
_NOT_A_NAME = frozenset(["", *"0123456789.+-*^<>=:[]"])


class Section:
    """The tokens under one header, and a position `at` among them. Empty tokens mark the end."""

    def __init__(self, header: re.Match[str], end: int, pattern: re.Pattern[str]) -> None:
        self.kind = header.lastgroup or ""
        self.title = " ".join(header[0].split())
        self.tokens: list[str] = []
        self.at = 0
        self._header = header
        self._line_ends: list[int] = []
        for line in header.string[header.end() : end].split("\n"):
            self.tokens += pattern.findall(line)
            self._line_ends.append(len(self.tokens))
        self.tokens += ["", "", ""]

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1]

    def at_line_start(self, ahead: int = 0) -> bool:
        return self._line_ends[bisect_left(self._line_ends, self.at + ahead)] == self.at + ahead

    def line(self) -> int:
        """The line of the current token, or else of the last one."""
        return _line_of(self._header) + bisect_right(self._line_ends, min(self.at, self._line_ends[-1] - 1))


def is_name(token: str) -> bool:
    return token[:1] not in _NOT_A_NAME


def sections(text: str, columns: Container[str]) -> Iterator[Section]:
    """Each section in turn. `columns` grows meanwhile, and tells a column `bin` from the keyword."""
    pattern = _SPACED_TOKEN if _SPACED_WRITER.match(text) else _STANDARD_TOKEN
    text = _COMMENT.sub("", text)
    headers = list(_HEADER.finditer(text))
    if not any(header.lastgroup == "end" for header in headers):
        raise FlowcutsError("the file is truncated: it has no End line")
    current = headers[0]
    if current.lastgroup != "objective" or text[: current.start()].strip():
        raise FlowcutsError("not an LP model: it must start with Minimize or Maximize")
    for header in headers[1:]:
        if header is headers[-1] or not _is_column(header, current, columns):
            yield Section(current, header.start(), pattern)
            current = header
    yield Section(current, len(text), pattern)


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
