"""The keywords that the adapters have in common, declared once.

An entry point takes `**keywords: Unpack[CutKeywords]`, which editors and mypy spell out, and hands them to
`options_of`. `@spelled_out` does the same for `help()`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar

from flowcuts._options import CutChoice, Options
from flowcuts.errors import FlowcutsError

from .._solvers import SOLVERS
from .known import KnownPoint

_Function = TypeVar("_Function", bound=Callable[..., Any])


class CutKeywords(TypedDict, total=False):
    cuts: CutChoice
    max_path_length: int | None
    max_rounds: int | None
    time_limit: float | None
    check_solution: KnownPoint
    solver: str | None
    effort: float
    seed: int


_DEFAULTS = {name: parameter.default for name, parameter in inspect.signature(Options.of).parameters.items()}


class _UnknownKeywordError(FlowcutsError, TypeError):
    """Bad input, and also what Python raises for a keyword that a function lacks."""


def options_of(keywords: Mapping[str, Any], declared: type = CutKeywords) -> Options:
    """The checked options. `check_solution` is left for when the model's columns are known."""
    for key in sorted(keywords.keys() - declared.__annotations__)[:1]:
        raise _UnknownKeywordError(
            f"unknown keyword {key!r}: choose from {', '.join(declared.__annotations__)}"
        )
    given = {key: keywords[key] for key in keywords.keys() & _DEFAULTS.keys() - {"check_solution"}}
    if (solver := given.get("solver")) is not None:
        given["solver"] = str(solver).lower()  # CVXPY's and python-mip's names are in capitals
        if given["solver"] not in SOLVERS:
            raise FlowcutsError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}")
    return Options.of(**given)


def spelled_out(declared: type = CutKeywords) -> Callable[[_Function], _Function]:
    """Show the keywords and their defaults in a function's signature."""

    def decorate(function: _Function) -> _Function:
        signature, only = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        *own, _ = signature.parameters.values()
        shared = [inspect.Parameter(key, only, default=_DEFAULTS[key]) for key in declared.__annotations__]
        function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        return function

    return decorate
