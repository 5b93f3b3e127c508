"""Model files: choose the format, and hand over to its reader or writer."""

from __future__ import annotations

import gzip
import os
import re

from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from ._errors import PathLike, naming, quote
from ._lp_reader import parse_lp
from ._lp_writer import lp_lines
from ._mps_reader import parse_mps
from ._mps_writer import mps_lines
from ._output import check_model_suffix, write_atomically
from ._text import encoded, read_text

_FIRST_STATEMENT = re.compile(r"^[^\S\n]*+([^\s*\\$].*)", re.MULTILINE)
_MPS_START = re.compile(r"(name|rows|objsense?|objname)(\s|$)", re.IGNORECASE)
_LP_START = re.compile(r"(min|max)(imi[sz]e|imum)?(\s|\\|$)", re.IGNORECASE)


def read_model(path: PathLike) -> LinearModel:
    """Read an LP or MPS file, gzipped or not. Its content decides the format, not its name.

    Raises `FlowcutsError`, with the file and the cause, for anything that cannot be read in full.
    """
    with naming(path, "read"):
        text = read_text(path)
        first = _FIRST_STATEMENT.search(text)
        if first is None:
            raise FlowcutsError("the file holds only comments")
        if _MPS_START.match(first[1]):
            return parse_mps(text)
        if _LP_START.match(first[1]):
            return parse_lp(text)
        raise FlowcutsError(f"not an LP or MPS model: it starts with {quote(first[1])}")


def write_model(model: LinearModel, path: PathLike) -> None:
    """Write a .mps, .lp, .mps.gz or .lp.gz file, whole or not at all.

    Numbers keep every digit. Names change only where a solver could not read them.
    """
    lines = mps_lines if check_model_suffix(path) == "mps" else lp_lines
    with naming(path, "write"):
        if not model.num_columns:
            raise FlowcutsError("the model has no columns")
    data = encoded("\n".join(lines(model)) + "\n")
    if os.fspath(path).lower().endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    write_atomically(path, data)
