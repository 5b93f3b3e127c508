"""Read the CPLEX LP format, in the dialect of the program that wrote the file.

HiGHS's reader is not used: it drops a constant on the left of a row, and refuses names that SCIP writes.
"""

from __future__ import annotations

import re
from math import inf

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._draft import Draft
from ._errors import LineError
from ._lp_constant import check_gurobi_constant, restore_constant
from ._lp_dialects import SPACED, SPACED_WRITERS, STANDARD, writer_of
from ._lp_doubts import ambiguous, check_standard, edited_word, has_odd_names, typed_word, with_advice
from ._lp_grammar import read_draft
from ._lp_terms import NumberAsName
from ._text import parse_number

_TITLE = re.compile(r"^\\ *Problem name *: *(.*)", re.MULTILINE)
_GLPK_CONSTANT = re.compile(r"^\\\*\sconstant\sterm\s=\s(\S+)\s\*\\", re.MULTILINE)


def parse_lp(text: str) -> LinearModel:
    writer = writer_of(text)
    draft = _read_spaced(text, writer) if writer in SPACED_WRITERS else _read_standard(text)
    if title := _TITLE.search(text):
        draft.name = title[1].strip()
    if writer == "GLPK" and not draft.offset and (constant := _GLPK_CONSTANT.search(text)):
        draft.offset = parse_number(constant[1])
    if writer == "Gurobi":
        check_gurobi_constant(draft, text)
    if writer == "OR-Tools":  # it states every finite lower bound, even zero
        draft.lower = dict.fromkeys(draft.upper, -inf) | draft.lower
    restore_constant(draft, text)
    return draft.model()


def _read_standard(text: str) -> Draft:
    try:
        draft = read_draft(text, STANDARD)
    except LineError as error:
        raise with_advice(error, text) from None
    check_standard(text)
    return draft


def _read_spaced(text: str, writer: str) -> Draft:
    try:
        draft = read_draft(text, SPACED)
    except FlowcutsError as error:
        # A person may have added lines without spaces. That reading is safe if it cuts up no name.
        if _names_a_number(error) or has_odd_names(text) or (edited := _try_standard(text)) is None:
            raise
        return edited
    if word := edited_word(text, draft.columns):
        raise ambiguous(text, word)
    if (word := typed_word(text, draft.columns)) and _try_standard(text):
        raise ambiguous(text, word)
    return draft


def _names_a_number(error: FlowcutsError) -> bool:
    return isinstance(error, LineError) and isinstance(error.cause, NumberAsName)


def _try_standard(text: str) -> Draft | None:
    try:
        return read_draft(text, STANDARD)
    except FlowcutsError:
        return None
