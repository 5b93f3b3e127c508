"""`SolverFactory("flowcuts")`: `solve` behind the interface of Pyomo's solvers."""

from __future__ import annotations

from importlib.metadata import version
from operator import attrgetter
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core.base.label import NumericLabeler
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults

from flowcuts.result import Result

from .._shared.aliases import keywords_of, logging_to
from .._shared.request import SolveKeywords, request_of
from .._shared.solving import Answer
from ._model import Arrays, is_kernel
from ._private import attach_symbols, parsed_options
from ._solve import answering, load, results_of, suffix_values, wants_duals

# These concern the files of a solver that is a program, or ask for what is done anyway.
_NEEDLESS = {"solver_io", "keepfiles", "symbolic_solver_labels", "io_options", "file_determinism"}
_NEEDLESS |= {"warmstart", "report_timing", "solnfile", "executable", "validate"}


class Solver:
    """`options` takes the keywords of `solve`, and the usual solvers' names for time, gap and threads.

    After a solve, `result` is the `Result`.
    """

    name = "flowcuts"

    def __init__(self, options: Any = None, **others: Any) -> None:
        """As Pyomo's own solvers do, it ignores a keyword that it does not know."""
        known = {
            key: value for key, value in keywords_of(others).items() if key in SolveKeywords.__annotations__
        }
        self.options = Bunch(**known | dict(options or {}))
        self.result: Result | None = None

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        logfile: str | None = None,
        options: Any = None,
        options_string: str = "",
        suffixes: Any = None,
        **others: Any,
    ) -> SolverResults:
        given = {"duals": wants_duals(model) or bool({"dual", "rc"} & {*(suffixes or ())}), "verbose": tee}
        for more in (self.options, options or {}, parsed_options(options_string), _needed(others)):
            given |= keywords_of(parsed_options(more) if isinstance(more, str) else more)
        with logging_to(logfile, request_of(given)) as request, answering(model, request) as (arrays, answer):
            self.result, results = answer.result, results_of(arrays, answer.result)
            if load_solutions:
                load(model, arrays, answer)
            # The results of a kernel model keep the solution, whether or not it has been loaded.
            if answer.values is not None and (is_kernel(model) or not load_solutions):
                _attach(results, model, arrays, answer)
        return results

    def set_options(self, text: str) -> None:
        self.options.update(parsed_options(text))

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        return capability in ("linear", "integer")

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in version("flowcuts").split(".")[:3] if part.isdigit())

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held between solves."""


def _needed(keywords: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keywords.items() if key not in _NEEDLESS}


def _attach(results: SolverResults, model: Any, arrays: Arrays, answer: Answer) -> None:
    """The solution as `model.solutions.load_from` reads it, or a kernel model's `load_solution`."""
    assert answer.values is not None
    solution = Solution()
    # A kernel component finds its name by a search of its list, and may share it with another.
    symbols = SymbolMap(NumericLabeler("x") if is_kernel(model) else attrgetter("name"))
    is_optimal = answer.result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.stoppedByLimit
    for variable, value in zip(arrays.variables, answer.values.tolist(), strict=True):
        solution.variable[symbols.getSymbol(variable)] = {"Value": value}
    for objective in arrays.objectives:
        solution.objective[symbols.getSymbol(objective)] = {"Value": answer.result.objective}
    for name, (parts, values) in suffix_values(arrays, answer).items():
        entries = solution.variable if name == "rc" else solution.constraint
        for part, value in zip(parts, values.tolist(), strict=True):
            entries.setdefault(symbols.getSymbol(part), {})[name.capitalize()] = value
    results.solution.insert(solution)
    if is_kernel(model):
        results.solution(0).symbol_map = symbols
    else:
        attach_symbols(results, symbols)
