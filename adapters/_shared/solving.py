"""What every adapter's `solve` calls, so that the adapter itself only translates.

@solve_signature()
def solve(users_model, **keywords: Unpack[SolveKeywords]) -> Result:
    request = request_of(keywords)
    with solving(read(users_model), request, start_of(users_model), column_of) as (result, values):
        store(users_model, result, values)
    return result
"""

from __future__ import annotations

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral, Real
from time import perf_counter
from typing import Any, TypeVar

from flowcuts._feasibility import TOLERANCE
from flowcuts._options import Options
from flowcuts._solve.protocols import Tuning
from flowcuts._solve.settings import RELATIVE_GAP
from flowcuts._types import Floats
from flowcuts._warmup import load_kernels
from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.model import LinearModel
from flowcuts.result import Result

from .._backends import SOLVERS
from .._backends.solve import Interrupted, default_threads, solve
from .._backends.solvers import load
from .keywords import CutKeywords, options_of, spelled_out
from .known import ColumnOf, KnownPoint, with_known_point
from .wording import ProgressLog

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DEFAULTS: dict[str, Any] = {"solver": "highs", "gap": RELATIVE_GAP, "threads": None, "verbose": False}


class SolveKeywords(CutKeywords, total=False):
    gap: float
    threads: int | None
    verbose: bool


@dataclass(frozen=True)
class Request:
    """The checked keywords of one solve."""

    options: Options
    solver: str
    gap: float
    threads: int | None  # None leaves the number to us, or to the library if it solves the model itself
    verbose: bool
    check_solution: KnownPoint
    started: float  # the `perf_counter` from which the time limit and `Result.seconds` count
    tolerance: float = TOLERANCE  # by which a solution may break a row

    def seconds_left(self) -> float:
        return max(self.started + self.options.time_limit - perf_counter(), 0.0)


def request_of(
    keywords: Mapping[str, Any], tied_to: str | None = None, tolerance: float | None = None
) -> Request:
    """Check the keywords, load the solver and the kernels, and start the clock. Call it before any work."""
    options = options_of({key: keywords[key] for key in keywords.keys() - _DEFAULTS}, SolveKeywords)
    gap, threads, verbose = (keywords.get(key, _DEFAULTS[key]) for key in ("gap", "threads", "verbose"))
    solver = _checked_solver(keywords.get("solver"), tied_to)
    if isinstance(gap, bool) or not (isinstance(gap, Real) and 0 <= float(gap) <= 1):
        raise FlowcutsError(f"gap must be a number from 0 to 1, such as 0.01 for 1%, not {gap!r}")
    if threads is not None and (
        isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1
    ):
        raise FlowcutsError(f"threads must be a whole number of at least 1, not {threads!r}")
    if verbose not in (True, False):
        raise FlowcutsError(f"verbose must be True or False, not {verbose!r}")
    load(solver)
    if options.separators:
        load_kernels()
    known = keywords.get("check_solution")
    limits = float(gap), None if threads is None else int(threads)
    return Request(options, solver, *limits, bool(verbose), known, perf_counter(), tolerance or TOLERANCE)


def _checked_solver(given: object, tied_to: str | None) -> str:
    if given is None:
        return tied_to or _DEFAULTS["solver"]
    if not isinstance(given, str) or given.lower() not in SOLVERS:
        raise FlowcutsError(f"unknown solver {given!r}: choose from {', '.join(SOLVERS)}")
    if tied_to not in (None, given.lower()):
        raise FlowcutsError(f"this adapter solves with {tied_to}, so solver cannot be {given!r}")
    return given.lower()


@contextmanager
def solving(
    model: LinearModel, request: Request, start: Floats | None = None, column_of: ColumnOf = lambda _: None
) -> Iterator[tuple[Result, Floats | None]]:
    """Solve, and give the block the result and the best solution, if any, to store.

    `start` is the user's MIP start, with NaN where it has no value. After Ctrl-C the block still runs, with
    the status `interrupted`, and the interrupt goes on when it ends.
    """
    options = with_known_point(request.options, request.check_solution, model, column_of)
    log = ProgressLog(sys.stdout) if request.verbose else None
    tuning = Tuning(
        gap=request.gap, threads=request.threads or default_threads(), tolerance=request.tolerance
    )
    try:
        outcome = solve(model, request.solver, options, tuning, log, start=start, started=request.started)
    except Interrupted as interrupt:
        outcome = interrupt.outcome
    result = outcome.result(model.name or None)
    if log:
        print(result, flush=True)
    try:
        yield result, outcome.values
    finally:
        if result.status == "interrupted":
            raise KeyboardInterrupt
    if result.status == "failed":
        warnings.warn(f"flowcuts: {result.message}; the best solution so far is kept", FlowcutsWarning, 4)


def solve_signature(tied_to: str | None = None) -> Callable[[_Function], _Function]:
    """Show the keywords of `solve` and their defaults in a function's signature."""

    def decorate(function: _Function) -> _Function:
        signature, only = inspect.signature(spelled_out()(function)), inspect.Parameter.KEYWORD_ONLY
        shared = [parameter for key, parameter in signature.parameters.items() if key not in _DEFAULTS]
        defaults = _DEFAULTS | {"solver": tied_to or _DEFAULTS["solver"]}
        own = [inspect.Parameter(key, only, default=default) for key, default in defaults.items()]
        function.__signature__ = signature.replace(parameters=shared + own)  # type: ignore[attr-defined]
        return function

    return decorate
