"""One measurement of the paper's study."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

from benchmarks.families import Cell
from benchmarks.optimum import optimum
from benchmarks.records import Result
from benchmarks.runner import timed_solve
from flowcuts._options import Options
from flowcuts._warmup import load_kernels
from flowcuts.adapters._backends.job import RELATIVE_GAP, Tuning
from flowcuts.adapters._shared.root import run_root
from flowcuts.model import LinearModel


@dataclass(frozen=True)
class Run:
    """The root loop alone or, given a `solver`, a solve without heuristics and presolve, as in the paper."""

    cuts: str
    separation: str = "default"
    longest: int | None = None
    solver: str | None = None
    own_cuts: bool = False
    root_only: bool = False
    time_limit: float | None = None

    def options(self) -> Options:
        return Options.of(self.cuts, self.longest, time_limit=self.time_limit, separation=self.separation)


@cache
def _prepared(cell: Cell) -> tuple[LinearModel, float, float]:
    """The model, its LP bound and its optimum."""
    instance = cell.instance()
    model = instance.model()
    lp_bound = run_root(model, Options.of("none")).report.lp_bound
    assert lp_bound is not None
    return model, lp_bound, optimum(instance)


def measure(cell: Cell, run: Run) -> Result:
    """Figures by name. Those that a crashed or stopped solver did not give are missing."""
    model, lp_bound, best = _prepared(cell)
    result = {"initial gap": 100 * (best - lp_bound) / best}
    if run.solver is None:
        load_kernels()
        report = run_root(model, run.options()).report
        bound, objective = report.bound, None
        result["cuts"] = report.cuts
    else:
        tuning = Tuning(
            own_cuts=run.own_cuts, heuristics=False, presolve=False, root_only=run.root_only, cuts_only=True
        )
        outcome = timed_solve(model, run.solver, run.options(), tuning)
        if outcome is None:
            return result | {"unsolved": 1, "crashed": 1}
        bound, objective = outcome.bound, outcome.objective
        result |= {
            "nodes": outcome.nodes,
            "seconds": outcome.seconds,
            "unsolved": outcome.status != "optimal",
        }
    slack = RELATIVE_GAP * best
    too_high, too_low = bound is not None and bound > best + slack, (objective or math.inf) < best - slack
    result["wrong"] = too_high or too_low
    if bound is not None and best > lp_bound:
        result["gap closed"] = 100 * (bound - lp_bound) / (best - lp_bound)
    return result
