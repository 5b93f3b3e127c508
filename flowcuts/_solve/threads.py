"""Where the steps run: never on the caller's thread, which stays free for Ctrl-C, signals and the clock."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from queue import Empty
from threading import Thread

from flowcuts._solve.accounts import Account
from flowcuts._solve.handover import is_ready_for_tree
from flowcuts._solve.methods.relax_and_fix import relax_and_fix
from flowcuts._solve.methods.slope_scaling import slope_scaling
from flowcuts._solve.protocols import Traits
from flowcuts._solve.settings import (
    FIRST_TURN,
    HEAD_START,
    LEAST_SHARE,
    LONG_TURN,
    MOST_SHARE,
    NARROW_GAP,
    POLL,
    ROOT_SHARE,
    WAIT,
)
from flowcuts._solve.state import HULL, SOLVER, WAITING, Progress, State, Steps
from flowcuts.errors import FlowcutsWarning

OnProgress = Callable[[Progress], None]


class StepThread(Thread):
    """Takes steps until they end. It runs HiGHS on one thread only, so it can do so itself."""

    def __init__(self, state: State, steps: Steps) -> None:
        super().__init__(name="flowcuts", daemon=False)  # an exit from inside a solver would abort
        self._state, self._steps = state, steps
        self.error: BaseException | None = None
        self.has_ended = False
        self.start()

    @property
    def is_needless(self) -> bool:
        """It then holds up the program's exit for no further kernel."""
        return self._state.stopped.is_set()

    def run(self) -> None:
        try:
            for step in self._steps:
                if step is WAITING:
                    self._state.stopped.wait(POLL / 5)
        except BaseException as error:
            self.error = error
            self._state.stop()
        self.has_ended = True
        self._state.events.put(None)


def watch(state: State, is_done: Callable[[], bool], on_progress: OnProgress | None = None) -> None:
    """Wait for that or for the end of the solve, and pass the progress on."""
    while not (is_done() or state.is_over) or not state.events.empty():
        event = None
        with suppress(Empty):
            event = state.events.get(timeout=min(state.seconds_left, POLL))
        if event and on_progress:
            on_progress(event)


def raise_or_warn(state: State, threads: list[StepThread]) -> None:
    for thread in threads:
        if thread.error:
            raise thread.error
    if state.failures:
        warnings.warn(f"flowcuts: {state.failures[0]}; the rest went on without it", FlowcutsWarning, 2)


def on_second_core(state: State, methods: Steps) -> Steps:
    """They hold the interpreter's lock, which delays the solver's job and a quick answer to it."""
    state.stopped.wait(FIRST_TURN / 10)
    for step in methods:
        if state.accounts[HULL].seconds:
            state.stopped.wait(FIRST_TURN - state.seconds)
        yield step


def on_one_core(state: State, solver: Steps, methods: Steps, traits: Traits) -> Steps:
    """The solver's steps, and between them those of the methods for as long as they are due."""
    ours = 0.0

    def run_methods(is_due: Callable[[], bool]) -> None:
        nonlocal ours
        while is_due() and not state.is_optimal:
            before, step = state.seconds, next(methods, WAITING)
            ours += state.seconds - before
            if step is WAITING:
                return

    run_methods(lambda: not state.accounts[HULL].seconds and ours < POLL)  # its first step may be the last
    run_methods(lambda: not traits.exchanges_solutions and _is_worth_waiting(state, traits))
    while True:
        run_methods(lambda: ours < _allowance(state) or _is_first_plan_due(state, ours))
        if next(solver, WAITING) is WAITING:
            state.stop()
            next(methods, None)  # no step, but they hand over what they hold
            return
        yield None


def _lacks_structure(state: State) -> bool:
    """With no network and no store, our methods are generic heuristics, which the solver has too."""
    hull = state.accounts[HULL]
    has_store = hull.is_running or hull.bound > -math.inf
    return not (has_store or state.root is None or state.root.cutter.network.num_nodes)


def _is_worth_waiting(state: State, traits: Traits) -> bool:
    """A solver that takes nothing later, and is silent for long, first gets cuts and a MIP start."""
    limit = state.options.time_limit
    is_late = state.seconds > (ROOT_SHARE * limit if limit < math.inf else WAIT)
    return not (is_late or _lacks_structure(state) or is_ready_for_tree(state, traits))


def _is_first_plan_due(state: State, ours: float) -> bool:
    """Nothing can end a solver's turn. So once those are long, our first plans come before the next.

    The methods' share would otherwise come in parts too small for a plan, or only at the limit.
    """
    solver = state.accounts[SOLVER]
    longest = solver.longest_step if math.isfinite(solver.seen_bound) else solver.seconds  # its LP is to come
    if longest < LONG_TURN or ours > solver.seconds or _lacks_structure(state):
        return False
    is_under_way = bool(state.planners) or state.is_running(relax_and_fix) or state.is_running(slope_scaling)
    return is_under_way and state.relative_gap > NARROW_GAP


def _allowance(state: State) -> float:
    """The methods' seconds so far: a small share, or more while their bound or their pace is ahead."""
    accounts = state.accounts.copy()
    solver, ours = accounts.pop(SOLVER), accounts.values()
    if solver.seconds < FIRST_TURN or _lacks_structure(state):
        return 0.0
    behind = max(solver.seen_bound, state.least_by_lp)
    ahead = max((account.seen_bound for account in ours), default=-math.inf)
    lead = state.lead(ahead, behind) if math.isfinite(behind) else 0.0
    working = [account for account in ours if account.is_working]
    share, head_start = max(_share_for_lead(lead, working, state), LEAST_SHARE), 0.0
    if not state.is_left_to_prove:
        pace = max((account.pace for account in working), default=0.0)
        share, head_start = max(share, pace / (pace + solver.promise)), _head_start(state)
    share = min(share, MOST_SHARE)
    return solver.seconds * share / (1 - share) + min(solver.seconds, head_start)


def _head_start(state: State) -> float:
    """A first plan gets the share of the whole limit early, if the solver has long had none either."""
    limit = state.options.time_limit
    is_overdue = state.values is None and state.seconds > ROOT_SHARE * limit
    return max(HEAD_START, LEAST_SHARE * limit) if is_overdue else HEAD_START


def _share_for_lead(lead: float, working: list[Account], state: State) -> float:
    """Without a tree of ours, only a wide lead is of much use, and none where just the proof is left."""
    if any(account.is_tree for account in working):
        return lead
    is_stuck = state.relative_gap <= NARROW_GAP and all(account.has_stalled for account in working)
    return 0.0 if is_stuck else lead**2
