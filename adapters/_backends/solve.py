"""A whole solve on one clock: our root loop and a first solution, then the solver and the primal search."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from time import perf_counter

from flowcuts._options import Options
from flowcuts._primal.incumbent import Incumbent, OnProgress
from flowcuts._types import Floats
from flowcuts._warmup import load_kernels
from flowcuts.model import LinearModel

from . import back_end
from ._finish import Finish
from ._loose import solve_loosely
from ._opening import Opening
from .job import Interrupted, Outcome, Tuning


def solve(
    model: LinearModel,
    solver: str,
    options: Options,
    tuning: Tuning = Tuning(),  # noqa: B008
    on_progress: OnProgress | None = None,
    *,
    start: Floats | None = None,
    started: float | None = None,
) -> Outcome:
    """With no separators this is the solver alone. Start-up is outside `Outcome.seconds`.

    `start` is the user's MIP start, with NaN where it has no value. Ctrl-C comes out as `Interrupted`.
    """
    back_end(solver)
    if options.separators:
        load_kernels()
    started = perf_counter() if started is None else started
    best = Incumbent(model, tuning.gap, started, on_progress)
    opening, finish = Opening(best, solver, options, tuning, started), None
    deadline, nodes = started + options.time_limit, 0
    try:
        opening.run(start)
        if not opening.is_settled and not best.is_optimal:
            nodes = solve_loosely(best, opening.root, solver, options, tuning, deadline)
        if opening.is_settled or best.is_optimal:
            outcome = Outcome("optimal")
        else:
            with closing(Finish(best, opening, solver, tuning, deadline)) as finish:
                outcome = finish.run()
    except KeyboardInterrupt:
        outcome = Outcome("interrupted", nodes=finish.nodes if finish else 0)
    outcome = replace(
        outcome, nodes=nodes + outcome.nodes, seconds=perf_counter() - started, report=opening.report
    )
    if outcome.status not in ("infeasible", "unbounded"):
        found = {"objective": best.objective, "bound": best.bound, "values": best.values}
        outcome = replace(outcome, history=tuple(best.history), **found)  # type: ignore[arg-type]
    if outcome.status == "interrupted":
        raise Interrupted(outcome)
    return outcome
