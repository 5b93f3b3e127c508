"""The methods without a tree, for the generator and `tighten`. The user's solver waits for all of it."""

from __future__ import annotations

import math

from flowcuts._solve.handover import Root, root_of
from flowcuts._solve.loop import Method, take_turns, until
from flowcuts._solve.methods import BOUNDING, OPENING, PRIMAL
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.methods.sealing import sealing
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import FAR_AHEAD, GRACE, HEAD_START, POLL, WAIT, WAIT_LPS
from flowcuts._solve.state import WAITING, State, Steps, name_of
from flowcuts._solve.threads import StepThread, raise_or_warn, watch


def cut(state: State, solvers: Solvers, wants_plan: bool) -> Root:
    thread = StepThread(state, _steps(state, solvers, wants_plan and state.is_whole))
    try:
        watch(state, lambda: thread.has_ended or state.seconds > _budget(state))
    finally:
        ended_by = "the time limit" if state.is_over else "the limit on work"
        state.stop()
        solvers.interrupt()
    thread.join(GRACE / 2)
    raise_or_warn(state, [thread])
    return root_of(state, ended_by)


def _budget(state: State) -> float:
    """Where the user has set no limit, the first LP tells how long a solver will take over the model."""
    is_open_ended = state.options.is_auto and math.isinf(state.options.time_limit)
    most = math.inf if state.values is None else WAIT  # with a plan in hand, a slow LP is left to the solver
    return WAIT + min(WAIT_LPS * state.lp_seconds, most) if is_open_ended else state.options.time_limit


def _steps(state: State, solvers: Solvers, wants_plan: bool) -> Steps:
    """The cuts and a first plan; then better plans, while they gain and for at most as long again."""

    def detection(state: State, solvers: Solvers) -> Steps:
        """Without a network, the solver's own heuristics are as good as ours."""
        nonlocal wants_plan
        wants_plan = wants_plan and state.network.num_nodes > 0
        yield None

    yield from take_turns(state, solvers, [detection])
    first = [*(BOUNDING if state.is_whole else [root_loop]), sealing, *(OPENING if wants_plan else [])]

    def is_enough() -> bool:
        if not state.options.is_auto:
            return False
        is_late = wants_plan and state.values is None and state.seconds > _budget(state) / 2
        is_needless = state.is_proved_by(state.least_by_lp) or (state.is_optimal and state.seconds > WAIT)
        return is_needless or (is_late and state.lp_seconds < math.inf) or _rounds_are_in_vain(state, first)

    yield from until(is_enough, take_turns(state, solvers, first))
    if not wants_plan or state.failures or state.is_optimal:
        return
    limit = state.seconds + max(state.seconds, HEAD_START / 2)
    for step in take_turns(state, solvers, [method for method in PRIMAL if method not in OPENING]):
        running = [account for account in state.accounts.values() if account.is_running]
        is_gaining = any(not account.has_stalled or account.seconds < POLL for account in running)
        is_enough_of_plans = state.values is not None and (state.seconds > limit or not is_gaining)
        if step is WAITING or state.is_optimal or is_enough_of_plans:
            return
        yield None


def _rounds_are_in_vain(state: State, methods: list[Method]) -> bool:
    """Whether the other cuts are all there, and the root loop has had its chance and is far behind them."""
    rounds = state.accounts[name_of(root_loop)]
    others = [method for method in methods if method is not root_loop and method not in OPENING]
    best = max(account.cuts_bound for account in state.accounts.values())
    is_behind = rounds.is_running and rounds.seconds > GRACE and state.lead(best, rounds.bound) > FAR_AHEAD
    return is_behind and not any(map(state.is_running, others))
