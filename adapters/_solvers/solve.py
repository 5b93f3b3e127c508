"""A whole solve: our root loop, then a solver's search, on one clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._feasibility import infeasibility, is_integral
from flowcuts._options import Options
from flowcuts._primal.dive import dive
from flowcuts._primal.small_tree import SmallTree
from flowcuts._root.loop import Root, cut_root
from flowcuts._types import Floats
from flowcuts._warmup import load_kernels
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

from .._lp.blocks import BlockRelaxation
from .._lp.highs import HighsRelaxation
from . import back_end
from .job import Job, Outcome, Tuning

_ROOT_SHARE = 0.4  # of a time limit, at most, for the root loop
_START_SHARE = 0.6  # and for all our work


def solve(
    model: LinearModel,
    solver: str,
    options: Options,
    tuning: Tuning = Tuning(),  # noqa: B008
    on_progress: Callable[[float | None, float | None], None] | None = None,
    *,
    start: Floats | None = None,
    started: float | None = None,
) -> Outcome:
    """With no separators this is the solver alone. Start-up is outside `Outcome.seconds`."""
    run = back_end(solver)
    if options.separators:
        load_kernels()
    started = perf_counter() if started is None else started
    if start is not None and (np.isnan(start).any() or infeasibility(model, start)):
        start = None
    job = Job(model, started + options.time_limit, start, tuning=tuning, on_progress=on_progress)
    outcome = _with_cuts(job, run, options, started) if options.separators else run(job)
    if outcome.values is not None and (fault := infeasibility(model, outcome.values)):
        raise FlowcutsError(f"the final point from {solver} breaks the model, as {fault}: try another solver")
    return replace(outcome, seconds=perf_counter() - started)


def _with_cuts(job: Job, run: Callable[[Job], Outcome], options: Options, started: float) -> Outcome:
    model, start, outcome = job.model, job.start, None
    with HighsRelaxation(model) as relaxation, BlockRelaxation(model, relaxation) as blocks:
        root = cut_root(model, blocks, replace(options, time_limit=_ROOT_SHARE * options.time_limit), started)
        values, bound = root.values, root.report.bound
        if values is not None and bound is not None and job.tuning.heuristics and _is_promising(root):
            deadline = started + _START_SHARE * options.time_limit
            start = dive(model, relaxation, values, deadline)
            if start is not None and not job.tuning.root_only:
                tree = SmallTree(model, relaxation, start, job.tuning.gap, deadline)
                proof, start = tree.prove(values, bound), tree.best
                outcome = proof and Outcome("optimal", model.objective(start), *proof, start)
    if outcome is None:
        job = replace(job, model=model.with_cuts(root.cuts), start=start)
        outcome = run(job)
        if start is not None and outcome.status == "infeasible":  # the solver tripped over the start
            outcome = run(replace(job, start=None))
    return replace(outcome, bound=_best_bound(outcome, root, model.maximize), report=root.report)


def _is_promising(root: Root) -> bool:
    """Whether the root's point is worth rounding. Without cuts, the solver has the same point itself."""
    if root.values is None or not root.report.detected.nodes:
        return False
    return len(root.cuts) > 0 or is_integral(root.cutter.network.model, root.values)


def _best_bound(outcome: Outcome, root: Root, maximize: bool) -> float | None:
    """A solver that is stopped early may not have reached the root loop's bound."""
    bounds = [bound for bound in (outcome.bound, root.report.bound) if bound is not None]
    if outcome.status != "time_limit" or not bounds:
        return outcome.bound
    return min(bounds) if maximize else max(bounds)
