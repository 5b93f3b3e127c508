"""What a solver back end is asked, and what it answers. Each back end has `run(job) -> Outcome`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from flowcuts.result import Result, Step

if TYPE_CHECKING:
    from flowcuts._root.loop import Root
    from flowcuts._types import Floats
    from flowcuts.model import LinearModel
    from flowcuts.report import Report

RELATIVE_GAP = 1e-4


@dataclass(frozen=True)
class Tuning:
    """Departures from the solver's defaults."""

    own_cuts: bool = True
    heuristics: bool = True
    presolve: bool = True
    root_only: bool = False  # stop before branching: `Outcome.bound` is the solver's own root bound
    gap: float = RELATIVE_GAP
    threads: int = 1


@dataclass(frozen=True)
class Job:
    model: LinearModel  # with any root cuts as its last rows
    deadline: float = math.inf  # a `perf_counter` value
    start: Floats | None = None  # a feasible point
    tuning: Tuning = Tuning()
    root: Root | None = None  # given when the back end should go on separating in its tree
    on_progress: Callable[[float | None, float | None], None] | None = None  # best objective, bound


@dataclass(frozen=True)
class Outcome:
    """Objective and bound are the user's, with sense and constant; None where there is none."""

    # A root-only stop is a time_limit.
    status: Literal["optimal", "time_limit", "infeasible", "unbounded", "interrupted", "failed"]
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    values: Floats | None = None
    seconds: float = 0.0  # filled in by `solve`, as is the report
    report: Report | None = None
    message: str = ""  # why it failed
    history: tuple[Step, ...] = ()

    def result(self, solver: str, model: str | None) -> Result:
        figures = self.objective, self.bound, self.nodes, self.seconds
        return Result(self.status, *figures, self.report, solver, self.message, list(self.history), model)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with what had been found by then."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self.outcome = outcome
