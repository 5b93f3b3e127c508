"""A whole solve. With one thread the solver follows the pipeline, and with more it races it."""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._solve.findings import findings_of
from flowcuts._solve.handover import Handover, hand_over
from flowcuts._solve.improving import improve
from flowcuts._solve.methods import whole_quantities
from flowcuts._solve.pipeline import IMPROVERS, allowed_work, find_cuts_and_solution, prepare
from flowcuts._solve.protocols import SolverError, Tuning
from flowcuts._solve.running import run
from flowcuts._solve.settings import GRACE, ROOT_SHARE
from flowcuts._solve.smaller_m import with_smaller_m
from flowcuts._solve.state import State
from flowcuts._solve.thread import OnMove, WorkThread, raise_or_warn, watch
from flowcuts._solve.tree import TreeSearch
from flowcuts._structure.big_m import HUGE_M, big_entries
from flowcuts._types import Floats

SOLVER = "solver"
SECOND_TREE = "second tree"

_METHODS_SHARE = 0.85  # of a time limit: on one thread the solver has at least the rest
_OPEN_END = 60.0  # with no time limit, the methods may do as much work as with one of so many seconds
_RELAXED_SHARE = 0.8  # of a time limit, for the model with continuous quantities


class Solve:
    """`run` leaves the answer in the state. `failure` is why the solver gave out, if it did."""

    def __init__(self, state: State, tuning: Tuning, on_move: OnMove | None) -> None:
        self._state = state
        self._tuning = tuning
        self._on_move = on_move
        self._threads: list[WorkThread] = []
        self._is_solver_running = False
        self._has_tried_start = threading.Event()
        self.failure = ""
        self.was_stopped = False  # by `on_move`

    def run(self, start: Floats | None) -> None:
        state = self._state
        state.needs_cuts = self._waits_for_cuts()
        try:
            main = WorkThread(state, lambda: self._solve(start))
            self._threads.append(main)
            self.was_stopped = watch(state, lambda: main.has_ended or self._is_race_won(), self._on_move)
            if start is not None:  # it is the answer even if there is no time
                self._has_tried_start.wait(GRACE)
        finally:
            self._end()
        raise_or_warn(state, self._threads)

    def _solve(self, start: Floats | None) -> None:
        state = self._state
        threads = self._tuning.threads
        self._offer(start)
        self._has_tried_start.set()
        if not state.options.separators:
            self._search(Handover(start=state.values), threads)
        elif self._waits_for_cuts():
            self._cut_and_search()
        elif threads == 1:
            self._prepare_and_search()
        else:
            self._threads.append(WorkThread(state, self._race))
            self._search(Handover(start=state.values), threads // 2)

    def _waits_for_cuts(self) -> bool:
        """The user has named cuts or wants them checked, or the solver alone would leak under a huge M."""
        options = self._state.options
        is_asked = options.has_named_cuts or options.check_solution is not None
        return is_asked or len(big_entries(self._state.model, HUGE_M)) > 0

    def _is_race_won(self) -> bool:
        """The methods and the solver have together proved the optimum."""
        state = self._state
        is_race = self._tuning.threads > 1 and bool(state.options.separators) and not state.needs_cuts
        return is_race and state.is_optimal

    def _prepare_and_search(self) -> None:
        state = self._state
        budget = self._budget(_METHODS_SHARE)
        if relaxed := whole_quantities.relaxed_state(state):
            self._solve_relaxed(relaxed, budget)
        else:
            prepare(state, budget, wants_solution=True)
        if not state.is_optimal:
            self._search(self._handover(state), 1)

    def _cut_and_search(self) -> None:
        """The solver gets every cut. Only a comparison keeps the heuristics from improving its start."""
        state = self._state
        if self._tuning.cuts_only:
            find_cuts_and_solution(state, self._budget(ROOT_SHARE), wants_solution=True)
        else:
            prepare(state, self._budget(ROOT_SHARE), wants_solution=True)
        cuts = findings_of(state, "the time limit").cuts  # which checks them
        if not state.is_optimal:
            self._search(Handover(cuts, state.values), self._tuning.threads)

    def _race(self) -> None:
        """On the methods' own core, for as long as the plain solver runs."""
        state = self._state
        budget = self._budget(1.0)
        if relaxed := whole_quantities.relaxed_state(state):
            self._solve_relaxed(relaxed, budget)
        else:
            prepare(state, budget, wants_solution=True)
        while state.values is None and not state.limit.clock.stopped.wait(GRACE / 10):
            if state.limit.is_late:
                return
        if state.is_optimal:
            return
        handover = self._handover(state)
        if state.is_left_to_prove:
            self._second_tree(state, handover, state.limit)
        else:
            improve(state, IMPROVERS, state.limit.part(), is_endless=True)

    def _solve_relaxed(self, relaxed: State, budget: Budget) -> None:
        """Solve the model with continuous quantities, and round its solution before and after the tree."""
        state = self._state
        prepare(relaxed, budget, wants_solution=True)
        state.adopt(relaxed)
        run(whole_quantities, state, state.limit.extra(budget.spent + budget.work_left / 4))
        if relaxed.values is not None and not (relaxed.is_optimal or state.is_optimal):
            limit = state.limit.part(time_limit=_RELAXED_SHARE * state.limit.time_limit)
            self._second_tree(relaxed, self._handover(relaxed), limit)
            state.adopt(relaxed)
            run(whole_quantities, state, state.limit.extra(budget.allowed / 4))

    def _budget(self, share: float) -> Budget:
        """For the methods, within this share of the time limit."""
        state = self._state
        seconds = share * state.limit.time_limit
        work = allowed_work(state.model, _OPEN_END if math.isinf(seconds) else seconds, state.options.effort)
        return state.limit.part(work, seconds)

    def _handover(self, state: State) -> Handover:
        plain = state.accounts.get(SOLVER)
        solvers_bound = plain.bound if plain and plain.nodes > 1 else -math.inf
        return hand_over(findings_of(state, "the limit on work"), state.solvers.traits, True, solvers_bound)

    def _search(self, handover: Handover, threads: int) -> None:
        """The solver's last word ends the solve."""
        state = self._state
        if state.limit.is_late or (state.is_optimal and state.options.separators):
            return
        model = state.model._with_unnamed(handover.rows) if len(handover.rows) else state.model
        self._is_solver_running = True
        with state.acting(SOLVER, state.limit.part()):
            if state.root and (state.root.big_m.remark or len(big_entries(state.model, HUGE_M))):
                model = with_smaller_m(model, state.objective, state.solvers, state.budget)
            tuning = replace(self._tuned(state, handover), threads=threads)
            try:
                status = TreeSearch(state, tuning, self._is_racing()).decide(model, handover.start)
            except SolverError as error:
                self.failure = str(error)
                status = "failed"
        state.status = state.status or status

    def _is_racing(self) -> bool:
        return len(self._threads) > 1

    def _second_tree(self, state: State, handover: Handover, limit: Budget) -> None:
        """The solver again, from our incumbent and with the cuts if they pay."""
        tuning = replace(
            self._tuned(state, handover), threads=1, gap=state.gap, absolute_gap=state.absolute_gap
        )
        with state.acting(SECOND_TREE, limit.part()):
            search = TreeSearch(state, tuning, self._is_racing())
            try:
                last = search.run(state.model._with_unnamed(handover.rows), handover.start)
            except SolverError:  # the plain solver may still get through
                return
            if search.doubt(last):
                search.withdraw_bound()
            elif last.status == "optimal" and state is self._state:
                state.stop("optimal")

    def _tuned(self, state: State, handover: Handover) -> Tuning:
        has_pipes = "directed" in handover.rows.family and not state.options.has_named_cuts
        return replace(
            self._tuning,
            seed=state.options.seed,
            has_good_start=handover.is_start_good,
            has_our_cuts=len(handover.rows) > 0 and not self._waits_for_cuts(),
            network_rows=state.model.num_rows if has_pipes else 0,
        )

    def _offer(self, start: Floats | None) -> None:
        """A MIP start that is no solution and cannot be made into one is dropped, as solvers do."""
        state = self._state
        if start is None:
            return
        is_given = np.isfinite(start)
        if is_given.all() or is_given[state.model.integer].any():
            with state.acting("start", state.limit.part()):
                state.offer(start)

    def _end(self) -> None:
        """At the time limit, a solver has a moment to hand over its last solution and bound."""
        state = self._state
        is_decided = state.status not in (None, "time_limit") or state.is_optimal
        if not state.limit.is_late:  # or else LPs end by themselves, and a last solution may need a repair
            state.solvers.interrupt()
        state.stop()
        try:
            if not is_decided and self._is_solver_running:
                limit = state.seconds + GRACE
                for thread in self._threads[: 1 if state.solvers.traits.exchanges_solutions else 2]:
                    thread.join(max(limit - state.seconds, 0))
        finally:
            state.solvers.interrupt()
            state.solvers.close()
