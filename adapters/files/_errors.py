"""Errors that name a file, and the line in it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from flowcuts.errors import FlowcutsError

PathLike = str | os.PathLike[str]

_LONGEST_QUOTE = 60


class LineError(FlowcutsError):
    """A fault at one line of a file."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line
        self.cause = cause


@contextmanager
def naming(path: PathLike, action: str) -> Iterator[None]:
    """Turn any failure to `action` this file into one line that starts with its path."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in os.fspath(path)) or "''"
    try:
        if "\0" in os.fspath(path) or not os.fspath(path):
            raise FlowcutsError("not a file name")
        yield
    except FlowcutsError as error:
        raise FlowcutsError(f"{shown}: {error}") from None
    except OSError as error:
        raise FlowcutsError(f"{shown}: cannot {action}: {(error.strerror or str(error)).lower()}") from None


def quote(text: str) -> str:
    """A piece of a file, short and safe to print."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def no_solution(status: str) -> FlowcutsError:
    return FlowcutsError(f"the file holds no solution: {quote(status)}")


def unsupported(what: str) -> FlowcutsError:
    return FlowcutsError(f"{what} are not supported")
