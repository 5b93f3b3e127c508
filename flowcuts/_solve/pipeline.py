"""The order of the methods, and the work that each may do. Every entry point runs `prepare`."""

from __future__ import annotations

import math

from flowcuts._budget import SECOND, Budget
from flowcuts._gap import closed_share
from flowcuts._solve.improving import improve
from flowcuts._solve.methods import (
    dive,
    first_lp,
    first_solution,
    fix_and_optimize,
    flips,
    hull,
    last_solve,
    pipe_bound,
    pipe_tree,
    priced_hull,
    relax_and_fix,
    resize,
    rolling_horizon,
    root_loop,
    sealing,
    sizing,
    slope_scaling,
    whole_quantities,
)
from flowcuts._solve.running import Method, dropped_if_failing, run
from flowcuts._solve.state import State
from flowcuts.model import LinearModel

IMPROVERS: list[Method] = [resize, flips, fix_and_optimize]

_DEFAULT_WORK = 4 * SECOND
_NONZERO_WORK = 4  # more for each nonzero of the model
_WORK_PER_SECOND = 0.8 * SECOND  # of a time limit. On most machines the work then runs out before the time
_FAR_AHEAD = 0.5  # of the gap that the LP leaves


def allowed_work(model: LinearModel, seconds: float, effort: float) -> float:
    """The most that the methods may do in this time, which may be infinite. Most models need far less."""
    if math.isinf(seconds):
        return effort * (_DEFAULT_WORK + _NONZERO_WORK * model.matrix.nnz)
    return effort * _WORK_PER_SECOND * seconds


def prepare(state: State, budget: Budget, wants_solution: bool) -> None:
    """Find cuts, a dual bound and, for a solver that takes a MIP start, a solution."""
    if wants_solution and (relaxed := whole_quantities.relaxed_state(state)):
        prepare(relaxed, budget.part(0.8 * budget.work_left), wants_solution)
        state.adopt(relaxed)
        run(whole_quantities, state, budget.extra(max(budget.work_left, budget.spent / 2)))
        return
    find_cuts_and_solution(state, budget, wants_solution)
    if wants_solution and not state.is_optimal and has_structure(state):
        improve(state, IMPROVERS, budget)


def find_cuts_and_solution(state: State, budget: Budget, wants_solution: bool) -> None:
    """Each method may use a share of the work that is left. What it does not use goes to the later ones."""

    def bound(method: Method, share: float) -> None:
        # A family that the user has named runs until its bound stalls, so that comparisons are fair.
        work = share * budget.work_left if state.options.is_frugal else math.inf
        if state.needs_cuts or not state.is_optimal:
            run(method, state, budget.extra(work))

    def search(method: Method, share: float) -> None:
        if wants_solution and not state.is_optimal:
            run(method, state, budget.part(share * budget.work_left))

    # Exact methods.
    search(last_solve, 0.5)
    bound(hull, 1.0)
    if state.is_optimal and not state.needs_cuts:
        return

    # Without a network or a store our heuristics are generic ones, which the solver has too.
    wants_solution = wants_solution and has_structure(state)

    # Methods that need no LP of the whole model.
    search(pipe_tree, 0.2)
    bound(pipe_bound, 0.5)
    search(sizing, 0.6)
    search(rolling_horizon, 0.6)

    # The first LP, and solutions that follow it.
    if has_structure(state) or state.options.needs_bound:
        bound(first_lp, 0.8 if wants_solution else 1.0)
    search(dive, 0.25)

    # Bounds and cuts, each while it pays.
    bound(priced_hull, 0.8)
    search(relax_and_fix, 0.6)
    search(slope_scaling, 0.25)
    is_ahead = closed_share(state.lp_bound, state.own_lower, state.upper) > _FAR_AHEAD
    bound(root_loop, 1.0 if not wants_solution else 0.35 if is_ahead else 0.6)
    run(sealing, state, budget.extra())

    # Solutions that follow the cuts, and the last resorts.
    search(dive, 0.5)
    search(rolling_horizon, 1.0)
    search(first_solution, 1.0)


def has_structure(state: State) -> bool:
    """Whether the model has a flow network or a store."""
    with dropped_if_failing("detection", state):
        return state.network.num_nodes > 0 or hull.NAME in state.accounts or priced_hull.has_store(state)
    return False
