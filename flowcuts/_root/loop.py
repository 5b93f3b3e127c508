"""The root loop: solve the relaxation, add cuts, and again, until the bound stalls."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from flowcuts._feasibility import is_integral
from flowcuts._root.budget import Frugal, Thorough
from flowcuts._root.cutter import Cutter
from flowcuts._root.relaxation import Relaxation, Solution
from flowcuts._root.selection import select
from flowcuts._root.verdict import no_network, verdict
from flowcuts._structure.big_m import find_big_m
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.network import Point
from flowcuts.report import Report

MAX_AGE = 2  # rounds that a cut may stay slack before it leaves the relaxation
CREDIT = 3  # further rounds for one that has been binding
_TERM_WORK = 10  # of an LP solve for each coefficient, where the solver does not count
MAX_ROUNDS = 200  # unless the user says otherwise

_NO_OPTIMUM = {
    "infeasible": ("infeasible", "the relaxation is infeasible, and so is the model"),
    "unbounded": ("unbounded", "the relaxation is unbounded, so there is no point to cut off"),
    "failed": ("failed", "the relaxation could not be solved, so no cuts were added"),
}
_CUT_SHORT = {
    "infeasible": "; the next round left no feasible point, so the model has none either",
    "failed": "; the relaxation could not be solved after the next round",
}


class RootLoop:
    """Its cuts and its report can be read at any moment, from any thread. `seconds` is the clock."""

    def __init__(self, cutter: Cutter, seconds: Callable[[], float]) -> None:
        self.cutter, self._options, self._seconds = cutter, cutter.options, seconds
        self.report, self.big_m = Report(detected=cutter.network.summary()), find_big_m(cutter.network)
        self.has_ended = False  # by itself, or at one of its own limits
        self.seals, self.may_leak = Cuts(), False  # further cuts against a big M, and whether they fall short
        is_frugal = cutter.options.is_auto and not len(self.big_m.leaking_rows)
        self._budget = Frugal() if is_frugal else Thorough()
        self._latest: tuple[Cuts, Solution] = Cuts(), Solution("time_limit")  # the LP's cuts and optimum
        self._ages = np.zeros(0, np.int64)
        self._limit = self._remark = ""

    @property
    def values(self) -> Floats | None:
        solution = self._latest[1]
        return solution.values if solution.status == "optimal" and not solution.is_partial else None

    @property
    def cuts(self) -> Cuts:
        """Those with a nonzero dual: the bound is the same, and a search is faster. See also `repairs`."""
        cuts, solution = self._latest
        return Cuts() if len(self.big_m.leaking_rows) else cuts[solution.is_binding]

    def repairs(self) -> Cuts:
        """The cuts that hold a big M. Where one leaks, each cut may be what stops that deeper in a search."""
        cuts, solution = self._latest
        is_wanted = self.big_m.remark and self._options.separators and self._options.max_rounds != 0
        if not is_wanted or solution.status != "optimal":
            return Cuts()
        capacities = self.cutter.made_safe(self.big_m.capacities)
        return Cuts.join([capacities, cuts, self.seals]) if len(self.big_m.leaking_rows) else capacities

    def rounds(
        self, relaxation: Relaxation, solution: Solution, is_settled: Callable[[], bool]
    ) -> Iterator[Solution]:
        """Each optimum, from the first one that is given. It ends once the model `is_settled`."""
        effort, budget = self.cutter.effort, self._budget
        self._note(Cuts(), solution, is_round=False)
        while solution.status == "optimal":
            yield solution
            if is_settled() and not len(self.big_m.leaking_rows):
                break
            if len(opening := self._opening_cuts(solution)):
                solution = self._open(relaxation, opening)
                continue
            if (new := self._next_cuts(solution)) is None:
                break
            if not len(new):  # the blocks are done, and the whole LP takes over
                effort.wake()
            solution = self._add(relaxation, new)
        if solution.is_partial and (solution := self._add(relaxation, Cuts())).status == "optimal":
            yield solution
        self._remark = _CUT_SHORT.get(solution.status, "") if budget.bounds else ""
        if solution.status == "time_limit" or self._seconds_left() <= 0:
            self._limit = "the time limit"
        self.has_ended = True

    def _opening_cuts(self, solution: Solution) -> Cuts:
        """For the first round, if any of them is violated."""
        if self.report.rounds or self._options.max_rounds == 0 or self._seconds_left() <= 0:
            return Cuts()
        cuts = self.cutter.opening_cuts()
        return cuts if len(select(cuts, Point(self.cutter.network, solution.values))) else Cuts()

    def _open(self, relaxation: Relaxation, cuts: Cuts) -> Solution:
        solution = self._add(relaxation, cuts)
        if solution.is_partial:  # they work over the whole network, not block by block
            solution = self._add(relaxation, Cuts())
        self._budget.discount_so_far()
        return solution

    def _next_cuts(self, solution: Solution) -> Cuts | None:
        """None if the loop is over."""
        effort, budget, most = self.cutter.effort, self._budget, self._options.max_rounds
        if self.report.rounds >= (MAX_ROUNDS if most is None else most):
            self._limit = "the limit on rounds"
        elif budget.is_spent():
            self._limit = "the limit on work"
        while not self._limit and self._seconds_left() > 0:
            has_stalled = budget.has_stalled(effort.is_deep and effort.is_erratic)
            effort.allowance, effort.deadline = budget.allowance(), perf_counter() + self._seconds_left()
            if not has_stalled and len(new := self.cutter.separate(solution.values, solution.duals)):
                return new
            budget.start_afresh()
            may_gain = budget.is_worth_going_deep() and not is_integral(
                self.cutter.network.model, solution.values
            )
            if not (may_gain and effort.try_harder(has_stalled)):
                return Cuts() if solution.is_partial else None
        return None

    def _add(self, relaxation: Relaxation, new: Cuts) -> Solution:
        """If the LP then fails, the last optimum and its cuts stand."""
        is_old, cuts = self._ages >= MAX_AGE, self._latest[0]
        if is_old.any():
            relaxation.remove(is_old)
        relaxation.add(new)
        solution = relaxation.solve(self._seconds_left())
        if solution.status == "optimal":
            ages = np.append(self._ages[~is_old], np.zeros(len(new), np.int64))
            self._ages = np.where(solution.is_binding, -CREDIT, ages + 1)
            self._note(Cuts.join([cuts[~is_old] if is_old.any() else cuts, new]), solution, len(new) > 0)
        return solution

    def _note(self, cuts: Cuts, solution: Solution, is_round: bool) -> None:
        self._latest, report, effort = (cuts, solution), self.report, self.cutter.effort
        if solution.status != "optimal":
            return
        report.rounds, report.bound = report.rounds + is_round, solution.objective
        report.cuts, report.seconds = int(solution.is_binding.sum()), self._seconds()
        report.history[report.rounds :] = [solution.objective]
        report.lp_bound = report.history[0]
        lp_work = solution.work or _TERM_WORK * self.cutter.network.model.matrix.nnz
        effort.work += lp_work
        self._budget.note(report.rounds, solution.objective, effort.work, lp_work)

    def _seconds_left(self) -> float:
        return self._options.time_limit - self._seconds()

    def describe(self, report: Report, cuts: Cuts, ended_by: str) -> None:
        """Complete a copy of the report, for these cuts. `ended_by` is what has kept the loop from ending."""
        solution, limit = self._latest[1], self._limit if self.has_ended else ended_by
        if solution.status in _NO_OPTIMUM:
            status, message = _NO_OPTIMUM[solution.status]
            message += f": {solution.reason}" * bool(solution.reason)
        elif solution.status == "optimal" or len(cuts):
            status, message = verdict(self.cutter, report, len(cuts), solution.values, limit)
        elif self.cutter.network.num_nodes:
            status, message = "no_cuts", f"{limit} came before the relaxation was solved"
        else:
            status, message = no_network(self.cutter.network)
        big_m = self.big_m.remark + ", which the cuts may not prevent" * self.may_leak
        report.status, report.message = status, "; ".join(filter(None, [message + self._remark, big_m]))
        report.cuts, report.by_family, report.dropped = len(cuts), cuts.by_family(), self.cutter.dropped
