"""Cut the lines of an MPS file into sections and fields."""

from __future__ import annotations

import re
from collections.abc import Callable, Container

from flowcuts.errors import FlowcutsError

from ._text import decoded, encoded

Splitter = Callable[[str, str, Container[str]], list[str]]  # from a line, its section and the rows

SECTIONS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
REFUSED_SECTIONS = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "QUADOBJ": "quadratic objectives",
    "QMATRIX": "quadratic objectives",
    "QSECTION": "quadratic terms",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "PWLCON": "piecewise-linear constraints",
    "LAZYCONS": "lazy constraints",
    "DELAYEDROWS": "lazy constraints",
    "USERCUTS": "user cuts",
    "MODELCUTS": "user cuts",
    "SCENARIOS": "scenarios",
}

_ALL_SECTIONS = SECTIONS | set(REFUSED_SECTIONS)
_WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH = 61
_TYPE_FIELD = re.compile(r" (\S\S?) ")
_FROM_CBC = re.compile(r"NAME.*\sFREE\s")
_CBC_NUMBER = re.compile(r"-?[0-9]*[.e][-+0-9e]*")  # never bare digits, which may end a name
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]+)?|[-+]?inf(inity)?", re.IGNORECASE)
_FIXED_COMMENT_COLUMNS = (14, 39)  # where the third and the fifth field start
_MOST_WORDS = 50  # in one name
_WIDE_GAP = re.compile(r"\s{2,}|\t")


def section_at(line: str, words: list[str], current: str) -> str | None:
    """The section that this line opens, if any. Data need not be indented, and a column may be `name`."""
    word = words[0].upper()
    if word not in _ALL_SECTIONS:
        return None
    if len(words) == 1:
        return word
    if current in ("", "NAME") or (word in _WITH_ARGUMENT and not line[0].isspace()):
        return None if word == "NAME" and current == "COLUMNS" else word
    return None


def is_comment(line: str, words: list[str], rows: Container[str]) -> bool:
    return line[0] == "*" or (words[0] == "$" and not _is_entry(words[1:], rows))


def _is_entry(words: list[str], rows: Container[str]) -> bool:
    return len(words) > 1 and words[0] in rows and bool(_NUMBER.fullmatch(words[1]))


def _starts_comment(before: list[str], after: list[str], section: str, rows: Container[str]) -> bool:
    """A `$` may also start a name, so it opens a comment only where the line is complete without it."""
    if len(before) < 2:
        return False
    if section == "BOUNDS":
        return len(before) > 2 or (after[0] == "$" and len(after) > 1 and not _NUMBER.fullmatch(after[1]))
    if section == "ROWS" or "'MARKER'" in before:
        return True
    return bool(_NUMBER.fullmatch(before[-1])) and not _is_entry(after, rows)


def _split_free(line: str, section: str, rows: Container[str]) -> list[str]:
    words = line.split()
    if "$" in line:
        for at, word in enumerate(words[:7]):
            if word[0] == "$" and _starts_comment(words[:at], words[at:], section, rows):
                return words[:at]
    return words


def _split_fixed(line: str, section: str, rows: Container[str]) -> list[str]:
    """An editor counts the columns in characters, and a solver in bytes."""
    for at in (*_FIXED_COMMENT_COLUMNS, line.find("$", _FIXED_WIDTH)):
        is_name = section == "BOUNDS" and at == _FIXED_COMMENT_COLUMNS[0]
        if at > 0 and line[at : at + 1] == "$" and not is_name and line[at : at + 8].strip() not in rows:
            line = line[:at]
    if match := _FIXED_FIELDS.fullmatch(line.ljust(_FIXED_WIDTH)):
        texts = list(match.groups())
    elif match := _FIXED_FIELDS.fullmatch(encoded(line).decode("latin-1").ljust(_FIXED_WIDTH)):
        texts = [decoded(text.encode("latin-1")) for text in match.groups()]
    else:
        raise FlowcutsError("a name has spaces, but the fields are not in the columns of fixed MPS")
    return [field for text in texts if (field := text.strip())]


def _split_wide(line: str, section: str, rows: Container[str]) -> list[str]:
    """SCIP widens the fixed fields to fit long names, and keeps two spaces between them."""
    if match := _TYPE_FIELD.match(line):
        return [match[1], *_WIDE_GAP.split(line[match.end() :].strip())]
    return _WIDE_GAP.split(line.strip())


def _split_by_rows(line: str, section: str, rows: Container[str]) -> list[str]:
    """CBC leaves spaces in the names of a free file. Only the declared rows show where a name ends."""
    words = line.split()
    if section == "ROWS":
        return [words[0], " ".join(words[1:])]
    if section == "BOUNDS":
        return [*words[:2], " ".join(words[2:-1]), words[-1]]
    pairs: list[str] = []
    while len(pairs) < 4 and _CBC_NUMBER.fullmatch(words[-1]):
        starts = [at for at in range(1, len(words) - 1)[-_MOST_WORDS:] if " ".join(words[at:-1]) in rows]
        if len(starts) > 1:
            raise FlowcutsError("names with spaces make this line ambiguous; write the model without them")
        if not starts:
            break
        pairs[:0] = " ".join(words[starts[0] : -1]), words[-1]
        del words[starts[0] :]
    return [" ".join(words), *pairs]


def layouts(text: str) -> list[Splitter]:
    """The ways to split a line that are worth a try. All but the first allow spaces in names."""
    if _FROM_CBC.match(text):
        return [_split_free, _split_by_rows, _split_fixed]
    return [_split_free, _split_fixed, *([_split_wide] if text.startswith("* SCIP STATISTICS") else [])]
