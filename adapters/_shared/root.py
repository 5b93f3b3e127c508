"""The methods without a tree, on HiGHS: the one step that every `tighten` and the generator share."""

from __future__ import annotations

from time import perf_counter
from typing import Any, cast

from flowcuts._options import Options
from flowcuts._root.relaxation import Relaxation
from flowcuts._solve.cutting import cut
from flowcuts._solve.handover import Root, paying
from flowcuts._solve.state import State
from flowcuts.model import LinearModel

from .._solvers.solvers import RealSolvers


def run_root(
    model: LinearModel,
    options: Options,
    started: float | None = None,
    takes_start: bool = False,
    relaxation: Relaxation | None = None,
) -> Root:
    """`started` is the `perf_counter` from which the time limit and `Report.seconds` count.

    For a library that `takes_start`, the methods also look for a plan. A `relaxation` is that of a larger
    problem, with rows or costs that `model` lacks, so only cuts can come from the model.
    """
    solvers = RealSolvers(options.solver or "highs")
    started = perf_counter() if started is None else started
    state = State(model, options, solvers, started, relaxation=cast(Any, relaxation))
    needs_plan = bool(options.solver)  # to judge the cuts by
    root = cut(state, solvers, wants_plan=(takes_start or needs_plan) and options.max_rounds != 0)
    return paying(root, state, solvers.traits) if options.solver else root
