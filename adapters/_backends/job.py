"""What a solver back end is asked, and what it answers. Each has `search(job, tell) -> Outcome`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Literal, NamedTuple

from flowcuts.errors import FlowcutsError
from flowcuts.result import Result, Step

if TYPE_CHECKING:
    from flowcuts._types import Floats
    from flowcuts.model import LinearModel
    from flowcuts.report import Report

RELATIVE_GAP = 1e-4
NEWS_SECONDS = 0.05  # between two reports of the bound
STRICT_TOLERANCE = 1e-9
RESTART_GAP = 0.005  # from within this gap a restart fixes enough integers to pay for a second root

Status = Literal["optimal", "time_limit", "infeasible", "unbounded", "interrupted", "failed"]


@dataclass(frozen=True)
class Tuning:
    """Departures from the defaults."""

    own_cuts: bool = True
    heuristics: bool = True
    presolve: bool = True
    root_only: bool = False  # stop before branching: `Outcome.bound` is the solver's own root bound
    cuts_only: bool = False  # to compare families: the solver gets every cut, and there is no primal search
    is_led: bool = False  # the search finds the solutions: costly heuristics rest until a `Reply` asks
    is_near: bool = False  # led, and our bound and start promise a small tree
    gap: float = RELATIVE_GAP
    threads: int = 1
    is_strict: bool = False  # integers must be whole to within `STRICT_TOLERANCE`


@dataclass(frozen=True)
class Job:
    model: LinearModel  # with any root cuts as its last rows
    deadline: float = math.inf  # a `perf_counter` value
    start: Floats | None = None  # a feasible point
    tuning: Tuning = Tuning()

    def seconds_left(self) -> float:
        return min(max(self.deadline - perf_counter(), 1e-3), 1e9)

    def so_far(self, values: Floats | None, bound: float | None, nodes: int) -> Outcome:
        """A solver's state, without its extra columns and its stand-ins for infinity."""
        values = None if values is None else values[: self.model.num_columns]
        objective = None if values is None else self.model.objective(values)
        bound = bound if bound is not None and abs(bound) < 1e19 else None
        return Outcome("time_limit", objective, bound, nodes, values)


@dataclass(frozen=True)
class Outcome:
    """Objective and bound are the user's, with sense and constant; None where there is none."""

    # A root-only stop is a time_limit. A back end says unbounded whenever the relaxation may be.
    status: Status
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    values: Floats | None = None
    seconds: float = 0.0  # filled in by `solve`, as are the report and the history
    report: Report | None = None
    message: str = ""  # why it failed
    history: tuple[Step, ...] = ()
    is_hearsay: bool = False  # the bound may be off by a constant: it shows the pace, and proves nothing

    def result(self, solver: str, model: str | None) -> Result:
        figures = self.objective, self.bound, self.nodes, self.seconds
        return Result(self.status, *figures, self.report, solver, self.message, list(self.history), model)


class Reply(NamedTuple):
    values: Floats | None = None  # an incumbent that the asker has not seen
    stop: bool = False
    needs_heuristics: bool = False  # to a solver that `Tuning.is_led`


# A back end tells what it has so far as a `time_limit` outcome. The reply comes when it is its turn again.
Tell = Callable[[Outcome], Reply]
Search = Callable[[Job, Tell], Outcome]


class SolverError(FlowcutsError):
    """The solver crashed or gave up. What was found before still holds."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with what had been found by then."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self.outcome = outcome
