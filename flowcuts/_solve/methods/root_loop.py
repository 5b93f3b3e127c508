"""Rounds of cuts from the separators."""

from __future__ import annotations

from dataclasses import replace

from flowcuts._feasibility import is_integral
from flowcuts._root.cutter import Cutter
from flowcuts._root.loop import RootLoop
from flowcuts._solve.methods.hull import hull
from flowcuts._solve.methods.pipes import pipe_bound
from flowcuts._solve.methods.rolling_horizon import before_first_lp
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import FAR_AHEAD, TREE_PRIOR
from flowcuts._solve.state import HULL, WAITING, State, Steps
from flowcuts.separators import Hull


def root_loop(state: State, solvers: Solvers) -> Steps:
    options, is_only_hull = state.options, state.is_whole and state.options.separators == (Hull(),)
    if options.has_hull:  # as a separator it serves only where the hull method cannot
        others = tuple(each for each in options.separators if each != Hull())
        options = replace(
            options, separators=(others or options.separators) if state.is_whole else (Hull(), *others)
        )
    state.root = root = RootLoop(Cutter(state.network, options), lambda: state.seconds)
    if not (state.network.num_nodes or options.needs_bound or state.bound is not None or not state.is_whole):
        root.has_ended = True
        return
    yield None
    state.account.prior = TREE_PRIOR  # its last rounds gain little, but a tree with the cuts waits for them
    yield from before_first_lp(state)
    while _are_plans_first(state):
        yield WAITING

    def is_settled() -> bool:
        return is_only_hull or (state.is_optimal and (options.is_auto or state.options.has_hull))

    for solution in root.rounds(state.relaxation, state.first_lp(), is_settled=is_settled):
        state.raise_bound(solution.objective)
        if not solution.is_partial and is_integral(state.model, solution.values):
            state.offer(solution.values)
        if options.progress and root.report.rounds and not state.is_over:
            options.progress(root.report)
        yield None
        while _are_plans_first(state) or _is_far_behind_hull(state) or state.is_running(pipe_bound):
            yield WAITING


def _are_plans_first(state: State) -> bool:
    """Before any cuts come a first plan, and the hull's first passes."""
    return state.accounts[HULL].is_planning or (state.values is None and bool(state.planners))


def _is_far_behind_hull(state: State) -> bool:
    """Its passes then gain more, and over a year of hours one round takes as long as all of them."""
    return state.is_running(hull) and state.lead(state.accounts[HULL].bound, state.account.bound) > FAR_AHEAD
