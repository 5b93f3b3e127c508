"""`solve` for a framework that calls `model.solve()` itself.

linopy's names of solvers are a closed list. Its keyword `remote` is the one way to pass a model on.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, Unpack

import numpy as np

from flowcuts.result import Result

from .._shared.aliases import keywords_of, logging_to
from .._shared.request import SolveKeywords, request_of, solve_signature
from ._model import linopy
from ._solve import solve_request

# These concern the way in which linopy passes a model to a solver.
_NEEDLESS = {"io_api", "problem_fn", "solution_fn", "basis_fn", "warmstart_fn", "keep_files"}
_NEEDLESS |= {"sanitize_zeros", "reformulate_sos"}


class Solver:
    """For `model.solve(remote=Solver())` and PyPSA's `optimize(remote=Solver())`. It solves in this process.

    The options of that call may be the keywords of `solve`, or the usual solvers' names for time, gap and
    threads. After a solve, `result` is the `Result`.
    """

    @solve_signature()
    def __init__(self, **keywords: Unpack[SolveKeywords]) -> None:
        request_of(keywords)
        self._keywords = keywords
        self.result: Result | None = None

    def solve_on_remote(
        self, model: linopy.Model, solver_name: str | None = None, log_fn: Any = None, **options: Any
    ) -> Any:
        """linopy calls this."""
        # PyPSA names HiGHS unless it is told otherwise, so that name is no choice of the user's.
        named = {} if solver_name in (None, "highs", "flowcuts") else {"solver": solver_name}
        needed = {key: value for key, value in options.items() if key not in _NEEDLESS}
        given = named | self._keywords | keywords_of(needed)
        with logging_to(log_fn, request_of(given)) as request:
            self.result = solve_request(model, request, is_named=given.get("solver") is not None)
        return _as_solved(model)


def _as_solved(model: linopy.Model) -> SimpleNamespace:
    """What linopy copies into the model. From the model itself it would fail where there is no solution."""
    variables = {
        name: SimpleNamespace(solution=each.data.get("solution", each.labels * np.nan))
        for name, each in model.variables.items()
    }
    return SimpleNamespace(
        objective=model.objective,
        status=model.status,
        termination_condition=model.termination_condition,
        variables=variables,
        constraints=dict.fromkeys(model.constraints, ()),  # their duals are already stored
    )
