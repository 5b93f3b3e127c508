"""Rounds of cuts from the separators."""

from __future__ import annotations

from dataclasses import replace

from flowcuts._feasibility import is_integral
from flowcuts._options import Options
from flowcuts._root.cutter import Cutter
from flowcuts._root.loop import RootLoop
from flowcuts._solve.state import State, Steps
from flowcuts.separators import Decomposition, Hull

NAME = "root loop"


def applies(state: State) -> bool:
    return state.lp is not None


def steps(state: State) -> Steps:
    assert state.lp is not None
    options = state.options
    budget = state.budget
    loop = RootLoop(Cutter(state.network, _loop_options(state)), budget, state.structure.big_m)
    state.root = loop

    def is_settled() -> bool:
        is_only_hull = state.is_whole and options.separators == (Hull(),)
        is_only_items = state.items is not None and options.separators == (Decomposition(),)
        return (
            is_only_hull
            or is_only_items
            or (_has_enough_cuts(state) and (options.is_frugal or options.has_hull))
        )

    for solution in loop.rounds(state.relaxation, state.lp, is_settled):
        state.raise_bound(solution.objective)
        if not solution.is_partial and is_integral(state.model, solution.values):
            state.offer(solution.values)
        if options.progress and loop.report.rounds and not budget.is_late:
            options.progress(loop.report)
        if state.is_optimal and not state.needs_cuts:
            break
    if loop.values is not None and state.account.bound >= state.own_lower:
        state.guide = loop.values
    yield


def _has_enough_cuts(state: State) -> bool:
    """A proof by a tree of our own gives no cuts, so it does not serve a user who has asked for them."""
    if not state.needs_cuts:
        return state.is_optimal
    bounds = [account.cuts_bound for account in state.accounts.copy().values()]
    return state.is_whole and state.is_proved_by(max(state.account.bound, *bounds))


def _loop_options(state: State) -> Options:
    """As a separator, the hull serves only where its methods cannot: in a part of a larger problem."""
    options = state.options
    if state.items is not None and len(options.separators) > 1:
        options = replace(
            options, separators=tuple(each for each in options.separators if each != Decomposition())
        )
    if not options.has_hull:
        return options
    others = tuple(each for each in options.separators if each != Hull())
    return replace(
        options, separators=(others or options.separators) if state.is_whole else (Hull(), *others)
    )
