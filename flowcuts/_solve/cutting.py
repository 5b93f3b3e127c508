"""The methods without a tree, for the generator and `tighten`."""

from __future__ import annotations

from flowcuts._solve.handover import Root, root_of
from flowcuts._solve.loop import take_turns, until
from flowcuts._solve.methods import BOUNDING, PRIMAL
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.methods.sealing import sealing
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import GRACE
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._solve.threads import StepThread, raise_or_warn, watch


def cut(state: State, solvers: Solvers, wants_plan: bool) -> Root:
    """Run the methods that give cuts to their end, and those that give plans for as long as they gain."""
    methods = [*BOUNDING, *(PRIMAL if wants_plan else [])] if state.is_whole else [root_loop]
    steps = take_turns(state, solvers, [*methods, sealing])
    thread = StepThread(state, _while_gaining(state, until(lambda: _has_cut(state), steps), steps))
    try:
        watch(state, lambda: thread.has_ended)
    finally:
        state.stop()
        solvers.interrupt()
    thread.join(GRACE / 2)
    raise_or_warn(state, [thread])
    return root_of(state)


def _has_cut(state: State) -> bool:
    return not any(map(state.is_running, [*BOUNDING, sealing]))


def _while_gaining(state: State, first: Steps, rest: Steps) -> Steps:
    yield from first
    limit = state.seconds + max(state.seconds, 2 * GRACE)
    for step in rest:
        accounts = [account for account in state.accounts.values() if account.is_running]
        is_gaining = any(not account.has_stalled or account.seconds < GRACE / 10 for account in accounts)
        if step is WAITING or state.is_optimal or state.seconds > limit or not is_gaining:
            return
        yield None
