"""Solves in a process of their own, one at a time, so that a solver's crash costs one result."""

from __future__ import annotations

import math
import multiprocessing
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import cache

from flowcuts._options import Options
from flowcuts.adapters._backends.job import Outcome, Tuning
from flowcuts.adapters._backends.solve import solve
from flowcuts.model import LinearModel

_GRACE = 30  # seconds past the time limit, start-up included, after which a solve counts as crashed


@cache
def _worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def isolated(function, *arguments, seconds: float = math.inf):
    """`function(*arguments)` in the worker, which stays warm between calls. None if it crashed or hung."""
    try:
        return _worker().submit(function, *arguments).result(seconds + _GRACE if seconds < math.inf else None)
    except (BrokenExecutor, TimeoutError):
        for child in multiprocessing.active_children():
            child.kill()
        _worker.cache_clear()
        return None


def timed_solve(
    model: LinearModel, solver: str, options: Options, tuning: Tuning | None = None
) -> Outcome | None:
    return isolated(solve, model, solver, options, tuning or Tuning(), seconds=options.time_limit)
