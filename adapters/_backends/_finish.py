"""The solver's runs: what it is handed, and what becomes of an answer that cannot be right."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._primal.cutoff import big_entries, with_smaller_m
from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.search import PrimalSearch
from flowcuts._root.loop import Root
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError

from . import NAMES, back_end
from ._numbers import check_numbers, suspect_number
from ._opening import Opening
from ._race import Race
from .job import Job, Outcome, SolverError, Status, Tell, Tuning
from .payoff import Payoff, is_telling, promises_small_tree
from .small_mips import solve_small

_HUGE_M = 1e7  # times the row's other coefficients: ten units of flow pass within a solver's tolerance
# The search's head start: seconds, or so many times our own time so far. CBC takes no solution once it runs.
_HEAD_START = {"cbc": (0.3, 1.2), "highs": (0.1, 1.0), "scip": (0.2, 1.0)}
_SAME = 1e-6  # the relative distance of two objectives that differ only by rounding


class Finish:
    """Close it at the end."""

    def __init__(
        self, best: Incumbent, opening: Opening, solver: str, tuning: Tuning, deadline: float
    ) -> None:
        self._best, self._root, self._solver, self._deadline = best, opening.root, solver, deadline
        self._model = model = best.model
        self._prices = None if tuning.cuts_only else opening.prices
        check_numbers(model, solver)
        if self._root and (self._root.big_m.remark or len(big_entries(model, _HUGE_M))):
            self._model = with_smaller_m(model, best.objective, solve_small, deadline)
        self._has_search = is_worth_searching(self._root, tuning)
        self._can_lead = self._has_search and bool(self._root and is_telling(self._root, best.objective))
        least, factor = _HEAD_START[solver]
        head_start = max(least, factor * self._root.report.seconds) if self._root and self._can_lead else 0.0
        search = self._primal_search if self._has_search else None
        self._race = Race(best, deadline, search, tuning.threads, head_start, takes_solutions=solver != "cbc")
        self._tuning = replace(tuning, threads=max(tuning.threads - self._has_search, 1))
        self._cuts = self._root.cuts if self._root else Cuts()

    @property
    def nodes(self) -> int:
        return self._race.nodes

    def close(self) -> None:
        self._race.close()

    def run(self) -> Outcome:
        try:
            last = self._first_run() if self._model.num_columns else self._without_columns()
            if self._doubt(last):
                last = self._careful_run(last)
            if doubt := self._doubt(last):
                raise SolverError(doubt)
            status = self._settle_unbounded() if last.status == "unbounded" else last.status
        except SolverError as error:
            message = f"{error}; {suspect_number(self._best.model) or 'try another solver'}"
            if self._best.values is None:
                raise FlowcutsError(message) from None
            return Outcome("failed", nodes=self.nodes, message=message)
        return Outcome(status, nodes=self.nodes)

    def _primal_search(self) -> PrimalSearch:
        assert self._root
        return PrimalSearch(
            self._model, self._root.cutter.network, self._root.values, solve_small, self._deadline
        )

    def _first_run(self) -> Outcome:
        """Where it is open whether our cuts pay, the run starts without them and is its own test."""
        if not self._root or self._tuning.cuts_only:
            return self._run(self._tuning)
        self._race.lead()
        payoff = Payoff(self._root, self._solver, self._best)
        payoff.look_at_incumbent()
        self._cuts = payoff.cuts
        last = self._try(self._tuning, give_up=payoff.watch if payoff.pays is None else None)
        if last is None:
            self._cuts = payoff.cuts
            return self._run(self._tuning)
        if payoff.remark:
            self._root.report.message += f"; {payoff.remark}"
        return last

    def _careful_run(self, doubted: Outcome) -> Outcome:
        best, self._prices = self._best, None
        if not self._race.fault:
            best.forget_bound()
        self._model = with_smaller_m(self._model, best.objective, solve_small, self._deadline)
        is_strict, has_start = bool(self._race.fault), doubted.status != "infeasible"
        return self._run(replace(self._tuning, is_strict=is_strict), has_start)

    def _run(self, tuning: Tuning, has_start: bool = True) -> Outcome:
        last = self._try(tuning, has_start)
        assert last
        return last

    def _try(
        self, tuning: Tuning, has_start: bool = True, give_up: Callable[[Outcome, float], bool] | None = None
    ) -> Outcome | None:
        def work(tell: Tell) -> Outcome:
            # This is read when the solver's first turn comes, so it has what the search has found by then.
            best = self._best
            model = self._model.with_cuts(self._cuts) if len(self._cuts) else self._model
            if self._prices and best.values is not None:
                model = self._prices.narrowed(model, best.values)
            is_led = self._can_lead and best.values is not None
            is_near = is_led and self._root is not None and promises_small_tree(self._root, best.gap)
            own = replace(tuning, is_led=is_led, is_near=is_near)
            return back_end(self._solver)(
                Job(model, self._deadline, best.values if has_start else None, own), tell
            )

        return self._race.run(work, self._solver == "cbc", give_up)

    def _doubt(self, last: Outcome) -> str:
        """Why the solver's last word cannot stand; empty if it can."""
        best, name = self._best, NAMES[self._solver]
        if best.is_refuted or (last.status == "infeasible" and best.values is not None):
            best.forget_bound()
            return f"{name} rules out a solution that holds"
        if last.status != "optimal" or best.is_optimal:
            return ""
        if last.objective is not None and not best.is_beaten_by(last.objective, _SAME):
            return ""
        return f"the final point from {name} breaks the model, as {self._race.fault or 'it is missing'}"

    def _settle_unbounded(self) -> Status:
        """The relaxation may be unbounded. So is the model then, if it has a solution at all."""
        if self._best.values is not None:
            return "unbounded"
        model = replace(self._model, cost=np.zeros(self._model.num_columns))
        any_point, job = Incumbent(model, 0.0, perf_counter()), Job(model, self._deadline)
        last = Race(any_point, self._deadline).run(lambda tell: back_end(self._solver)(job, tell), False)
        return "unbounded" if any_point.values is not None or not last else last.status

    def _without_columns(self) -> Outcome:
        if self._best.offer(np.zeros(0)):
            return Outcome("infeasible")
        self._best.raise_bound(self._best.objective)
        return Outcome("optimal")


def is_worth_searching(root: Root | None, tuning: Tuning) -> bool:
    if not root or tuning.cuts_only or tuning.root_only or not tuning.heuristics:
        return False
    model = root.cutter.network.model
    has_choice = (model.integer & (model.lower < model.upper)).any()
    return bool(
        has_choice and root.report.detected.nodes and root.report.status not in ("infeasible", "unbounded")
    )
