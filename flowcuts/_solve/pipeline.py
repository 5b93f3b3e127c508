"""The order of the methods, and the work that each may do. Every entry point runs `prepare`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from flowcuts._budget import SECOND, Budget
from flowcuts._gap import FAR_AHEAD, SMALL_GAP, closed_share
from flowcuts._solve.improving import improve
from flowcuts._solve.methods import (
    annealing,
    batch_dive,
    commodity_bound,
    commodity_dive,
    commodity_tree,
    design,
    dive,
    first_lp,
    first_solution,
    fix_and_optimize,
    flips,
    hull,
    item_dives,
    items,
    last_solve,
    pipe_bound,
    pipe_tree,
    priced_hull,
    relax_and_fix,
    rerouting,
    resize,
    rolling_horizon,
    root_loop,
    sealing,
    sizing,
    slope_scaling,
    transport,
    whole_quantities,
)
from flowcuts._solve.running import Method, dropped_if_failing, run
from flowcuts._solve.settings import SLOW_LP_NONZEROS
from flowcuts._solve.state import State
from flowcuts._structure.big_m import HUGE_M, big_entries
from flowcuts.model import LinearModel

IMPROVERS: list[Method] = [resize, flips, fix_and_optimize]

_DEFAULT_WORK = 4 * SECOND
_NONZERO_WORK = 4  # more for each nonzero of the model
_WORK_PER_SECOND = 0.8 * SECOND  # of a time limit. On most machines the work then runs out before the time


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
    if not wants_solution or state.is_optimal or is_left_to_items(state, wants_solution):
        return
    if has_structure(state):
        improve(state, IMPROVERS, budget)


@dataclass(frozen=True)
class _Runner:
    """Each method may use a share of the work that is left. What it does not use goes to the later ones."""

    state: State
    budget: Budget
    wants_solution: bool

    def bound(self, method: Method, share: float) -> None:
        state = self.state
        # A family that the user has named runs until its bound stalls, so that comparisons are fair.
        work = share * self.budget.work_left if state.options.is_frugal else math.inf
        if state.needs_cuts or not state.is_optimal:
            run(method, state, self.budget.extra(work))

    def search(self, method: Method, share: float) -> None:
        if self.wants_solution and not self.state.is_optimal:
            run(method, self.state, self.budget.part(share * self.budget.work_left))

    def has_found(self, method: Method) -> bool:
        account = self.state.accounts.get(method.NAME)
        return account is not None and account.solutions > 0

    def searching_if(self, may_pay: bool) -> _Runner:
        return replace(self, wants_solution=self.wants_solution and may_pay)


def find_cuts_and_solution(state: State, budget: Budget, wants_solution: bool) -> None:
    """First the methods for one kind of model, and then those that follow the LP."""
    runner = _Runner(state, budget, wants_solution)
    runner.search(last_solve, 0.5)

    # Many items. On such a model, even finding the network takes as long as these do.
    runner.bound(items, 0.6 if wants_solution else 1.0)
    runner.search(item_dives, 0.9)
    if is_left_to_items(state, wants_solution):
        return

    # Exact methods.
    runner.bound(hull, 1.0)
    runner.search(transport, 0.9)
    if state.is_optimal and not state.needs_cuts:
        return

    # Without a network or a store our heuristics are generic ones, which the solver has too.
    # Branching on the design runs even so, as no solver settles what to build before how to run it.
    structured = runner.searching_if(wants_solution and has_structure(state))
    runner.search(design, 0.9)
    _by_commodities(structured)

    # Where the methods for networks have a solution, the general searches would not come near it.
    general = structured.searching_if(not (runner.has_found(transport) or runner.has_found(rerouting)))
    _before_the_lp(general)
    _from_the_lp(general)


def _by_commodities(runner: _Runner) -> None:
    runner.bound(commodity_bound, 0.45 if runner.wants_solution else 0.9)
    runner.search(rerouting, 0.8 if runner.state.commodities is None else 0.45)
    if runner.has_found(rerouting):
        runner.search(commodity_tree, 0.95)


def _before_the_lp(runner: _Runner) -> None:
    runner.search(annealing, 0.8)
    runner.search(commodity_dive, 0.6)
    runner.search(pipe_tree, 0.2)
    # Where no tree is a solution, the pipes may be a small part of the problem. The LP will tell.
    if runner.has_found(pipe_tree) or not runner.wants_solution:
        runner.bound(pipe_bound, 0.5)
    runner.search(sizing, 0.8)  # most of its work is the first LP's too
    runner.search(rolling_horizon, 0.6)


def _from_the_lp(runner: _Runner) -> None:
    state = runner.state
    if runner.has_found(sizing):  # it has begun this LP, and half an LP is worth nothing
        run(first_lp, state, runner.budget.extra(max(runner.budget.work_left, runner.budget.spent / 2)))
    elif has_structure(state) or state.options.needs_bound:
        runner.bound(first_lp, 0.8 if runner.wants_solution else 1.0)
    runner.search(batch_dive, 1.0)
    runner.search(dive, 0.25)

    # Bounds and cuts, each while it pays.
    runner.bound(pipe_bound, 0.5)
    runner.bound(priced_hull, 0.8)
    runner.search(relax_and_fix, 0.6)
    runner.search(slope_scaling, 0.25)
    is_ahead = closed_share(state.lp_bound, state.own_lower, state.upper) > FAR_AHEAD
    runner.bound(root_loop, 1.0 if not runner.wants_solution else 0.35 if is_ahead else 0.6)
    run(sealing, state, runner.budget.extra())

    # Solutions that follow the cuts, and the last resorts.
    runner.search(dive, 0.5)
    runner.search(rolling_horizon, 1.0)
    runner.search(first_solution, 1.0)


def is_left_to_items(state: State, wants_solution: bool) -> bool:
    """Whether the decomposition by item has left a small gap, in a model whose LP is slow."""
    if state.items is None or not state.options.is_frugal or len(big_entries(state.model, HUGE_M)):
        return False
    gap = state.relative_gap if wants_solution else state.items.gap
    return gap <= SMALL_GAP and state.model.matrix.nnz > SLOW_LP_NONZEROS


def has_structure(state: State) -> bool:
    """Whether the model has a flow network or a store."""
    with dropped_if_failing("detection", state):
        return state.network.num_nodes > 0 or hull.NAME in state.accounts or priced_hull.has_store(state)
    return False
