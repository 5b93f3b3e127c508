"""The methods without a tree, for the generator and `tighten`. The user's solver waits for all of it."""

from __future__ import annotations

import math

from flowcuts._solve.handover import Root, root_of
from flowcuts._solve.loop import Method, take_turns, until
from flowcuts._solve.methods import BOUNDING, CONSTRUCTION, PRIMAL
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.methods.sealing import sealing
from flowcuts._solve.methods.whole_quantities import large_quantities, with_whole_quantities
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import GRACE, HEAD_START, WAIT, WAIT_LPS, WIDE_GAP
from flowcuts._solve.state import WAITING, State, Steps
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
    """The cuts and a first plan; then better plans."""

    def detection(state: State, solvers: Solvers) -> Steps:
        """Without a network, the solver's own heuristics are as good as ours."""
        nonlocal wants_plan
        wants_plan = wants_plan and state.network.num_nodes > 0
        yield None

    yield from take_turns(state, solvers, [detection])
    construction = CONSTRUCTION if wants_plan and large_quantities(state.model) is None else []
    first = [*(BOUNDING if state.is_whole else [root_loop]), sealing, *construction]

    def is_enough() -> bool:
        if not state.options.is_auto:
            return False
        is_needless = state.is_proved_by(state.least_by_lp) or (state.is_optimal and state.seconds > WAIT)
        return is_needless or (wants_plan and _is_plan_overdue(state))

    yield from until(is_enough, take_turns(state, solvers, first))
    if wants_plan and not state.failures and not state.is_optimal:
        yield from _better_plans(state, solvers, [method for method in PRIMAL if method not in construction])


def _is_plan_overdue(state: State) -> bool:
    """Half of the time has gone, with no plan or a poor one."""
    is_late = state.seconds > _budget(state) / 2 and state.lp_seconds < math.inf
    return is_late and state.relative_gap > WIDE_GAP


def _better_plans(state: State, solvers: Solvers, methods: list[Method]) -> Steps:
    """For as long again as all before them. Under a wide gap each new plan renews that, up to `WAIT`.

    Where just the proof is left, they end sooner if they stop coming.
    """
    best, found_at = state.objective, state.seconds
    limit = state.seconds + max(state.seconds, HEAD_START / 2)
    for step in with_whole_quantities(state, solvers, methods):
        if state.objective != best:
            best, found_at = state.objective, state.seconds
            limit = max(limit, min(2 * found_at, WAIT)) if state.relative_gap > WIDE_GAP else limit
        is_late = state.seconds > (min(limit, found_at + HEAD_START) if state.is_left_to_prove else limit)
        if step is WAITING or state.is_optimal or (is_late and state.values is not None):
            return
        yield None
