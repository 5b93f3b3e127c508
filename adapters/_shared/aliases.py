"""For `solve` as a library's solver: the options that scripts pass to other solvers, and a log file."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from typing import Any, TextIO, cast

from flowcuts.errors import FlowcutsError

from .request import Request

# Of HiGHS, CBC, SCIP, GLPK, Gurobi and CPLEX, in lower case and without underscores.
_ALIASES = {
    "time_limit": "timelimit sec seconds limits/time tmlim",
    "gap": "gap miprelgap ratiogap ratio limits/gap mipgap relgap gaprel",
    "absolute_gap": "mipabsgap allowablegap allow limits/absgap mipgapabs absgap absmipgap gapabs",
    "threads": "threads",
    "verbose": "outputflag logtoconsole",
}
_KEYWORD_OF = {alias: keyword for keyword, aliases in _ALIASES.items() for alias in aliases.split()}
_NUMBERS = {"time_limit": float, "gap": float, "absolute_gap": float, "threads": int}


def keywords_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """Any other option keeps its name, and is an error unless it is a keyword of `solve`."""
    keywords = {}
    for name, value in options.items():
        keyword = _KEYWORD_OF.get(str(name).lower().replace("_", ""), name)
        if isinstance(value, str) and keyword in _NUMBERS:
            with suppress(ValueError):
                value = _NUMBERS[keyword](value)
        if value is not None and (keyword, value) != ("threads", 0):
            keywords[keyword] = value
    return keywords


@contextmanager
def logging_to(path: str | PathLike[str] | None, request: Request) -> Iterator[Request]:
    """The request with its log in that file, and still on the screen if it was there."""
    if path is None:
        yield request
        return
    try:
        file = open(path, "w", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise FlowcutsError(f"{path}: the log cannot be written: {error.strerror}") from None
    with file:
        yield replace(request, log=cast(TextIO, _Tee(file, request.log)) if request.log else file)


class _Tee(io.TextIOBase):
    def __init__(self, *streams: TextIO) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            print(text, end="", file=stream, flush=True)
        return len(text)
