"""The keywords of `solve`, checked once."""

from __future__ import annotations

import inspect
import math
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real
from time import perf_counter
from typing import Any, TextIO, TypeVar

from flowcuts._feasibility import TOLERANCE
from flowcuts._gap import RELATIVE_GAP
from flowcuts._jit import compile_seconds
from flowcuts._options import Options
from flowcuts.errors import FlowcutsError
from flowcuts.result import Progress

from .._solvers import SOLVERS
from .._solvers.solvers import load
from .keywords import CutKeywords, options_of, spelled_out
from .known import KnownPoint

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DEFAULTS: dict[str, Any] = {
    "solver": "highs",
    "gap": RELATIVE_GAP,
    "absolute_gap": None,
    "threads": None,
    "verbose": False,
    "duals": False,
    "executor": None,
    "on_progress": None,
}


class SolveKeywords(CutKeywords, total=False):
    gap: float
    absolute_gap: float | None
    threads: int | None
    verbose: bool
    duals: bool
    executor: Executor | None
    on_progress: Callable[[Progress], object] | None


@dataclass(frozen=True)
class Request:
    options: Options
    solver: str
    gap: float
    absolute_gap: float | None  # None leaves the solver its own, which is tiny
    threads: int | None  # None leaves the number to us, or to the library if it solves the model itself
    log: TextIO | None  # for the progress and the result
    duals: bool
    executor: Executor | None
    on_progress: Callable[[Progress], object] | None
    check_solution: KnownPoint
    tolerance: float  # by which a solution may break a row
    started: float  # the `perf_counter` from which the time limit and `Result.seconds` count
    compiled: float  # `compile_seconds` at that moment

    @property
    def verbose(self) -> bool:
        return self.log is not None

    def absolute_gap_as(self, option: str) -> dict[str, float]:
        """The option for a library's own solve, if the user has asked for it."""
        return {} if self.absolute_gap is None else {option: self.absolute_gap}

    def seconds(self) -> float:
        """As on the clock of the time limit, which stands still while kernels compile."""
        return perf_counter() - self.clock_start()

    def clock_start(self) -> float:
        return self.started + compile_seconds() - self.compiled

    def seconds_left(self) -> float:
        return max(self.options.time_limit - self.seconds(), 0.0)


def request_of(
    keywords: Mapping[str, Any], tied_to: str | None = None, tolerance: float | None = None
) -> Request:
    """Check the keywords, load the solver, and start the clock. Call it before any work."""
    options = options_of({key: keywords[key] for key in keywords.keys() - _DEFAULTS}, SolveKeywords)
    given = _DEFAULTS | dict(keywords)
    solver = _checked_solver(keywords.get("solver"), tied_to)
    _check(given)
    load(solver)
    return Request(
        options,
        solver,
        gap=float(given["gap"]),
        absolute_gap=None if given["absolute_gap"] is None else float(given["absolute_gap"]),
        threads=given["threads"] and int(given["threads"]),
        log=sys.stdout if given["verbose"] else None,
        duals=bool(given["duals"]),
        executor=given["executor"],
        on_progress=given["on_progress"],
        check_solution=given.get("check_solution"),
        tolerance=tolerance or TOLERANCE,
        started=perf_counter(),
        compiled=compile_seconds(),
    )


def _check(given: Mapping[str, Any]) -> None:
    gap = given["gap"]
    distance = given["absolute_gap"]
    threads = given["threads"]
    executor = given["executor"]
    if isinstance(gap, bool) or not (isinstance(gap, Real) and 0 <= float(gap) <= 1):
        raise FlowcutsError(f"gap must be a number from 0 to 1, such as 0.01 for 1%, not {gap!r}")
    is_distance = isinstance(distance, Real) and not isinstance(distance, bool)
    if distance is not None and not (is_distance and 0 <= float(distance) < math.inf):
        raise FlowcutsError(f"absolute_gap must be a finite number of at least 0, not {distance!r}")
    if given["on_progress"] is not None and not callable(given["on_progress"]):
        raise FlowcutsError(f"on_progress takes a function of a Progress, not {given['on_progress']!r}")
    is_count = isinstance(threads, Integral) and not isinstance(threads, bool) and int(threads) >= 1
    if threads is not None and not is_count:
        raise FlowcutsError(f"threads must be a whole number of at least 1, not {threads!r}")
    for key in ("verbose", "duals"):
        if given[key] not in (True, False):
            raise FlowcutsError(f"{key} must be True or False, not {given[key]!r}")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise FlowcutsError(f"executor takes a concurrent.futures.Executor, not {executor!r}")


def _checked_solver(given: object, tied_to: str | None) -> str:
    if given is None:
        return tied_to or _DEFAULTS["solver"]
    if not isinstance(given, str) or given.lower() not in SOLVERS:
        raise FlowcutsError(f"unknown solver {given!r}: choose from {', '.join(SOLVERS)}")
    if tied_to not in (None, given.lower()):
        raise FlowcutsError(f"this adapter solves with {tied_to}, so solver cannot be {given!r}")
    return given.lower()


def solve_signature(**own_defaults: Any) -> Callable[[_Function], _Function]:
    """Show the keywords of `solve` and their defaults in a function's signature."""

    def decorate(function: _Function) -> _Function:
        signature, only = inspect.signature(spelled_out()(function)), inspect.Parameter.KEYWORD_ONLY
        shared = [parameter for key, parameter in signature.parameters.items() if key not in _DEFAULTS]
        defaults = _DEFAULTS | own_defaults
        own = [inspect.Parameter(key, only, default=default) for key, default in defaults.items()]
        function.__signature__ = signature.replace(parameters=shared + own)  # type: ignore[attr-defined]
        return function

    return decorate
