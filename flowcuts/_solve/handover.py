"""What a solver gets from the methods: cuts, a MIP start and a report."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from flowcuts._root.cutter import Cutter
from flowcuts._root.loop import RootLoop
from flowcuts._root.verdict import is_near
from flowcuts._solve.methods import BOUNDING, CONSTRUCTION
from flowcuts._solve.methods.pipes import pipe_bound
from flowcuts._solve.protocols import Traits, Tuning
from flowcuts._solve.settings import FAR_AHEAD, LEAST_CLOSED, LEFT_BY_CUTS, NARROW_GAP
from flowcuts._solve.state import SOLVER, State, name_of
from flowcuts._structure.network.reasons import empty_network
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report


@dataclass(frozen=True)
class Root:
    """The cuts worth keeping, and what is needed to go on in a tree."""

    cuts: Cuts
    report: Report
    cutter: Cutter
    repairs: Cuts  # those of `cuts` that hold a big M, and always pay
    values: Floats | None  # the relaxation's last optimum
    start: Floats | None  # the incumbent
    bound: float | None  # the best that any method has proved
    gap: float  # between those two, as a fraction
    lp_seconds: float  # that the first LP took
    is_left_out: bool = False  # cuts were found, but would not pay in the solver that they are for


def has_root_ended(state: State) -> bool:
    """Whether the cuts and a first solution are as good as a solver should wait for."""
    is_late = state.seconds > state.options.time_limit
    return is_late or not any(map(state.is_running, [*BOUNDING, *CONSTRUCTION]))


def is_ready_for_tree(state: State, traits: Traits) -> bool:
    """A solver that takes no solution later also waits while ours still improve."""
    if not has_root_ended(state) or not state.model.integer.any():
        return False
    if traits.exchanges_solutions:
        return state.values is not None
    finders = [each for name, each in state.accounts.copy().items() if name != SOLVER and each.finds_plans]
    return bool(finders) and all(each.has_stalled for each in finders if each.is_working)


def tree_cuts_pay(state: State, traits: Traits) -> bool:
    return not state.has_tree_with_cuts and (
        _has_pipes(state) or rows_pay(state, traits, least_by_root_loop(state))
    )


def with_tree_cuts(state: State, traits: Traits, tuning: Tuning) -> tuple[LinearModel, Tuning]:
    """A hull cut would give a tree no bound that the state lacks, and its dense row would slow every node."""
    if not (state.root and tree_cuts_pay(state, traits)):
        return state.model, tuning
    tuning, state.has_tree_with_cuts = replace(tuning, has_our_cuts=True), True
    if _has_pipes(state):
        return with_our_cuts(state), replace(tuning, network_rows=state.model.num_rows)
    return state.model._with_unnamed(state.root.cuts), tuning


def _has_pipes(state: State) -> bool:
    """The root loop may then have left the cuts to their own method."""
    pipes = state.accounts.get(name_of(pipe_bound))
    return pipes is not None and pipes.bound > least_by_root_loop(state) and len(pipes.cuts) > 0


def rows_pay(state: State, traits: Traits, least: float) -> bool:
    """Whether cuts with this bound should speed the solver up. They are rows that it cannot age out."""
    plain = state.accounts.get(SOLVER)
    if not least > state.least_by_lp > -math.inf or is_near(state.least_by_lp, least):
        return False
    if plain and plain.seen_bound >= least:
        return False
    closed = state.lead(least, state.least_by_lp)
    if state.objective is None or not state.is_whole:  # rows slow its heuristics, which must then find a plan
        return not (state.options.is_auto and state.is_whole)
    if not traits.has_flow_cuts:
        return closed > LEAST_CLOSED
    if closed >= 1 - LEFT_BY_CUTS:
        return True
    if plain and plain.nodes > 1:  # its own root is over, and is the best test
        return state.lead(least, plain.bound) > FAR_AHEAD
    is_narrow = state.sign * state.objective - least <= NARROW_GAP * abs(state.objective)
    is_hull = state.lead(least, least_by_root_loop(state)) > FAR_AHEAD  # it has nothing of that kind
    return closed > FAR_AHEAD and (is_narrow or is_hull)


def least_by_root_loop(state: State) -> float:
    bound = state.root.report.bound if state.root else None
    return -math.inf if bound is None else state.sign * bound


def with_our_cuts(state: State) -> LinearModel:
    return state.model._with_unnamed(root_of(state).cuts)


def root_of(state: State, ended_by: str = "the time limit") -> Root:
    """As things stand. `ended_by` is what the report names if the root loop has not ended by itself."""
    loop = state.root or _idle_loop(state, state.failures[0] if state.failures else f"{ended_by} came first")
    cuts, report = loop.cuts, replace(loop.report, history=list(loop.report.history))
    for account in state.accounts.copy().values():
        is_ahead = report.bound is None or account.cuts_bound > state.sign * report.bound
        is_needless = state.options.is_auto and is_near(report.bound, state.sign * account.cuts_bound)
        if len(account.cuts) and is_ahead and math.isfinite(account.cuts_bound) and not is_needless:
            more = loop.cutter.made_safe(account.cuts)
            cuts = Cuts.join([more, cuts])
            if len(more) == len(account.cuts):
                report.bound, report.rounds = state.sign * account.cuts_bound, report.rounds + 1
                report.history.append(report.bound)
    repairs = loop.repairs()
    cuts = Cuts.join([repairs, cuts])
    is_settled = state.is_optimal and is_near(report.bound, state.objective)
    loop.cutter.is_settled = is_settled and not len(loop.big_m.leaking_rows)
    loop.describe(report, cuts, ended_by)
    if state.failures and not len(cuts):
        report.status, report.message = "failed", f"no cuts were added, as {state.failures[0]}"
    report.seconds = state.seconds
    start = state.values if state.is_whole else None
    bound, gap = state.bound, state.relative_gap
    return Root(cuts, report, loop.cutter, repairs, loop.values, start, bound, gap, state.lp_seconds)


def _idle_loop(state: State, reason: str) -> RootLoop:
    return RootLoop(Cutter(empty_network(state.model, {}, reason), state.options), lambda: state.seconds)


def paying(root: Root, state: State, traits: Traits) -> Root:
    """Without the cuts that would only slow the solver."""
    report = root.report
    if rows_pay(state, traits, state.sign * (report.bound or 0)):
        return root
    if is_near(report.lp_bound, report.bound):
        reason = "they raise the bound by less than 0.01%"
    elif root.start is None:
        reason = "they would slow its search for a first solution"
    elif traits.has_flow_cuts:
        reason = "its own cuts should do as well"
    else:
        reason = "they close little of the gap"
    return with_cuts_left_out(root, traits.name, reason)


def with_cuts_left_out(root: Root, solver: str, reason: str) -> Root:
    """All but the repairs. The report says so, and why."""
    report, count = root.report, len(root.cuts) - len(root.repairs)
    if not count:
        return root
    remark = f"{count} cut{'s' * (count > 1)} left out for {solver}, as {reason}"
    report.message = "; ".join([remark, *report.message.split("; ")[1:]])
    report.cuts, report.by_family = len(root.repairs), root.repairs.by_family()
    if not report.cuts:
        report.status, report.bound = "no_cuts", report.lp_bound
    return replace(root, cuts=root.repairs, is_left_out=True)
