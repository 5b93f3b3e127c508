"""Cut the lines of an MPS file into sections and fields."""

from __future__ import annotations

import re
from collections.abc import Callable

from flowcuts.errors import FlowcutsError

Splitter = Callable[[str], list[str]]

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


def _split_fixed(line: str) -> list[str]:
    match = _FIXED_FIELDS.fullmatch(line.ljust(_FIXED_WIDTH))
    if match is None:
        raise FlowcutsError("the fields are not in the columns of fixed MPS")
    return [field for text in match.groups() if (field := text.strip())]


def _split_wide(line: str) -> list[str]:
    """SCIP widens the fixed fields to fit long names, and keeps two spaces between them."""
    if match := _TYPE_FIELD.match(line):
        return [match[1], *_WIDE_GAP.split(line[match.end() :].strip())]
    return _WIDE_GAP.split(line.strip())


# A file does not say how it is laid out. Only the last two layouts allow spaces in names.
LAYOUTS: tuple[Splitter, ...] = (str.split, _split_fixed, _split_wide)
