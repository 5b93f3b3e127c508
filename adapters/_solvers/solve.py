"""A whole solve: our root loop, then a solver's search, on one clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from flowcuts._options import Options
from flowcuts._warmup import load_kernels
from flowcuts.model import LinearModel

from .._root import run_root
from . import back_end
from .job import Job, Outcome, Tuning


def solve(
    model: LinearModel,
    solver: str,
    options: Options,
    tuning: Tuning = Tuning(),  # noqa: B008
    on_progress: Callable[[float | None, float | None], None] | None = None,
) -> Outcome:
    """With no separators this is the solver alone. Start-up is outside `Outcome.seconds`."""
    run = back_end(solver)
    if options.separators:
        load_kernels()
    started = perf_counter()
    job = Job(model, started + options.time_limit, tuning=tuning, on_progress=on_progress)
    report = None
    if options.separators:
        root = run_root(model, options, started)
        job, report = replace(job, model=model.with_cuts(root.cuts)), root.report
    return replace(run(job), seconds=perf_counter() - started, report=report)
