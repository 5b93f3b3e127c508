"""A whole solve: the plain solver on the model as written, and the methods beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._options import Options
from flowcuts._solve.handover import has_root_ended, with_our_cuts, with_tree_cuts
from flowcuts._solve.loop import Method, take_turns, until
from flowcuts._solve.methods import BOUNDING, CONSTRUCTION, PRIMAL
from flowcuts._solve.methods.last_solve import last_solve
from flowcuts._solve.methods.second_tree import second_tree
from flowcuts._solve.methods.whole_quantities import with_whole_quantities
from flowcuts._solve.protocols import SolverError, Solvers, Tuning
from flowcuts._solve.settings import GRACE, HUGE_M, TREE_PRIOR
from flowcuts._solve.smaller_m import big_entries, with_smaller_m
from flowcuts._solve.state import SOLVER, State, Steps
from flowcuts._solve.threads import OnProgress, StepThread, on_one_core, on_second_core, raise_or_warn, watch
from flowcuts._solve.tree import TreeSearch
from flowcuts._types import Floats
from flowcuts.model import LinearModel


def all_methods() -> list[Method]:
    return [last_solve, *BOUNDING, *PRIMAL, second_tree]


def waits_for_cuts(model: LinearModel, options: Options) -> bool:
    """The user has named cuts or wants them checked, or the solver alone would leak flow under a huge M."""
    is_asked = not (options.is_auto and options.is_default) or options.check_solution is not None
    return bool(options.separators) and (is_asked or len(big_entries(model, HUGE_M)) > 0)


def is_proved_by_methods(state: State) -> bool:
    accounts = state.accounts.copy().items()
    return any(state.is_proved_by(account.bound) for name, account in accounts if name != SOLVER)


class Solve:
    """`run` leaves the answer in the state. `failure` is why the solver gave out, if it did."""

    def __init__(
        self, state: State, solvers: Solvers, tuning: Tuning, on_progress: OnProgress | None
    ) -> None:
        self._state, self._solvers, self._tuning, self._on_progress = state, solvers, tuning, on_progress
        self._threads: list[StepThread] = []
        self._searching: list[StepThread] = []
        self.failure, state.is_apart_from_solver = "", tuning.threads > 1

    def run(self, start: Floats | None) -> None:
        state = self._state
        try:
            if start is not None:
                self._wait_for(self._offer(start))
            if not state.options.separators:
                self._search(self._solver(state.model, self._tuning.threads, takes_turns=False), None)
            elif waits_for_cuts(state.model, state.options):
                self._cut_and_search()
            else:
                self._search_beside(state.model, with_whole_quantities(state, self._solvers, all_methods()))
        finally:
            self._end()
        raise_or_warn(state, self._threads)

    def _cut_and_search(self) -> None:
        state, is_alone = self._state, self._tuning.cuts_only
        methods = take_turns(state, self._solvers, [*BOUNDING, *(CONSTRUCTION if is_alone else PRIMAL)])
        self._wait_for(until(lambda: has_root_ended(state), methods))
        if state.is_over:
            return
        model = with_our_cuts(state)  # which checks them
        if is_alone:
            self._search(self._solver(model, self._tuning.threads, takes_turns=False), None)
        else:
            self._search_beside(model, methods)

    def _search_beside(self, model: LinearModel, methods: Steps) -> None:
        threads, methods = self._tuning.threads, until(lambda: is_proved_by_methods(self._state), methods)
        solver = self._solver(model, max(threads // 2, 1), takes_turns=threads == 1)
        if threads == 1:
            self._search(on_one_core(self._state, solver, methods, self._solvers.traits), None)
        else:
            self._search(solver, on_second_core(self._state, methods))

    def _search(self, solver: Steps, methods: Steps | None) -> None:
        state = self._state
        if state.is_optimal:
            return
        state.accounts[SOLVER].prior = TREE_PRIOR
        self._searching = [StepThread(state, steps) for steps in (solver, methods) if steps]
        self._threads += self._searching
        has_methods = bool(state.options.separators)
        watch(
            state,
            lambda: self._searching[0].has_ended or (has_methods and state.is_optimal),
            self._on_progress,
        )

    def _solver(self, model: LinearModel, threads: int, takes_turns: bool) -> Steps:
        """The plain solver's steps. Its last word ends the solve."""
        state, solvers, tuning = self._state, self._solvers, replace(self._tuning, threads=threads)
        with state.acting(SOLVER):
            if takes_turns and not solvers.traits.exchanges_solutions and model is state.model:
                tuning = replace(tuning, is_proving=state.is_left_to_prove)
                model, tuning = with_tree_cuts(state, solvers.traits, tuning)
            if state.root and (state.root.big_m.remark or len(big_entries(state.model, HUGE_M))):
                model = with_smaller_m(model, state.objective, solvers, state.deadline)
            steps = TreeSearch(state, solvers, tuning, takes_turns).decide(model)
        while True:
            try:
                with state.acting(SOLVER):
                    next(steps)
            except StopIteration as end:
                state.status = state.status or end.value
                return
            except SolverError as error:
                self.failure, state.status = str(error), state.status or "failed"
                return
            yield None

    def _offer(self, start: Floats) -> Steps:
        """One that is no solution and cannot be made into one is dropped, as solvers do."""
        is_given = np.isfinite(start)
        if is_given.all() or is_given[self._state.model.integer].any():
            with self._state.acting("start"):
                self._state.offer(start)
        yield None

    def _wait_for(self, steps: Steps) -> None:
        self._threads.append(thread := StepThread(self._state, steps))
        watch(self._state, lambda: thread.has_ended, self._on_progress)

    def _end(self) -> None:
        state = self._state
        is_decided = state.status not in (None, "time_limit") or state.is_optimal
        if state.seconds_left:  # or else LPs end by themselves, and a last solution may need one to repair it
            self._solvers.interrupt()
        state.stop()
        try:
            if not is_decided:
                limit = state.seconds + GRACE
                for thread in self._searching[: 1 if self._solvers.traits.exchanges_solutions else 2]:
                    thread.join(max(limit - state.seconds, 0))
        finally:
            self._solvers.interrupt()
            self._solvers.close()
