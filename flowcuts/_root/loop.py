"""The root loop: solve the relaxation, add cuts, and again, until the bound stalls."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._feasibility import is_integral
from flowcuts._root.cutter import Cutter
from flowcuts._root.relaxation import Relaxation, Solution
from flowcuts._root.selection import select
from flowcuts._root.stopping import Frugal, Thorough
from flowcuts._root.verdict import no_network, verdict
from flowcuts._structure.big_m import BigM, find_big_m
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.network import Point
from flowcuts.report import Report

MAX_AGE = 2  # rounds that a cut may stay slack before it leaves the relaxation
CREDIT = 3  # further rounds for one that has been binding
_ROUND_WORK = (1000, 0.1)  # outside the LP and the searches: for a round, and for each nonzero
_JOIN_SHARE = 0.5  # of the work so far, for the whole LP after its blocks, even if the budget is spent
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
    """Its cuts and its report can be read at any moment, from any thread."""

    def __init__(self, cutter: Cutter, budget: Budget, big_m: BigM | None = None) -> None:
        self.cutter = cutter
        self.report = Report(detected=cutter.network.summary())
        self.big_m = big_m or find_big_m(cutter.network)
        self.has_ended = False  # by itself, or at one of its own limits
        self.seals = Cuts()  # further cuts against a big M
        self.is_sealed = not len(self.big_m.leaking_rows)  # no leak under a big M can pay
        self._options = cutter.options
        self._budget = budget
        is_frugal = cutter.options.is_frugal and not len(self.big_m.leaking_rows)
        self._stopping = Frugal() if is_frugal else Thorough()
        self._latest: tuple[Cuts, Solution] = Cuts(), Solution("stopped")  # the LP's cuts and optimum
        self._ages = np.zeros(0, np.int64)
        self._limit = ""  # that ended the loop
        self._remark = ""

    @property
    def values(self) -> Floats | None:
        solution = self._latest[1]
        return solution.values if solution.status == "optimal" and not solution.is_partial else None

    @property
    def cuts(self) -> Cuts:
        """Those with a nonzero dual: the bound is the same, and a search is faster. See also `repairs`."""
        cuts, solution = self._latest
        return Cuts() if len(self.big_m.leaking_rows) else cuts[solution.is_binding]

    @property
    def repairs_leaks(self) -> bool:
        """Whether a big M leaks, with no true capacity to shrink to, and the user wants cuts."""
        return len(self.big_m.leaking_rows) > 0 and self._options.wants_cuts

    def repairs(self) -> Cuts:
        """The cuts that hold a big M. Where one leaks, each cut may be what stops that deeper in a search."""
        cuts, solution = self._latest
        if not (self.big_m.remark and self._options.wants_cuts) or solution.status != "optimal":
            return Cuts()
        capacities = self.cutter.made_safe(self.big_m.capacities)
        return Cuts.join([capacities, cuts, self.seals]) if self.repairs_leaks else capacities

    def begin(self, solution: Solution) -> None:
        """Take note of the relaxation without cuts."""
        self._note(Cuts(), solution, is_round=False)

    def rounds(
        self, relaxation: Relaxation, solution: Solution, is_settled: Callable[[], bool]
    ) -> Iterator[Solution]:
        """Each optimum, from the first one that is given. It ends once the model `is_settled`."""
        effort = self.cutter.effort
        effort.budget = self._budget
        self.begin(solution)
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
            solution = self._add(relaxation, new, self._budget)
        if solution.is_partial:
            solution = self._add(relaxation, Cuts(), self._budget.extra(_JOIN_SHARE * self._budget.spent))
            if solution.status == "optimal":
                yield solution
        self._remark = _CUT_SHORT.get(solution.status, "") if self._stopping.bounds else ""
        self.cutter.is_cut_short = solution.status == "stopped" or self._budget.is_spent
        if self.cutter.is_cut_short:
            self._limit = "the time limit" if self._budget.is_late else "the limit on work"
        self.has_ended = True

    def _opening_cuts(self, solution: Solution) -> Cuts:
        """For the first round, if any of them is violated."""
        if self.report.rounds or self._options.max_rounds == 0 or self._budget.is_spent:
            return Cuts()
        cuts = self.cutter.opening_cuts()
        return cuts if len(select(cuts, Point(self.cutter.network, solution.values))) else Cuts()

    def _open(self, relaxation: Relaxation, cuts: Cuts) -> Solution:
        solution = self._add(relaxation, cuts, self._budget)
        if solution.is_partial:  # they work over the whole network, not block by block
            solution = self._add(relaxation, Cuts(), self._budget)
        self._stopping.discount_so_far()
        return solution

    def _next_cuts(self, solution: Solution) -> Cuts | None:
        """None if the loop is over."""
        effort = self.cutter.effort
        stopping = self._stopping
        most = self._options.max_rounds
        if self.report.rounds >= (MAX_ROUNDS if most is None else most):
            self._limit = "the limit on rounds"
            return None
        while not self._budget.is_spent:
            has_stalled = stopping.has_stalled(effort.is_deep and effort.is_erratic)
            effort.allowance = stopping.allowance()
            if not has_stalled and len(new := self._separate(solution)):
                return new
            stopping.start_afresh()
            model = self.cutter.network.model
            may_gain = stopping.is_worth_going_deep() and not is_integral(model, solution.values)
            if not (may_gain and effort.try_harder(has_stalled)):
                return Cuts() if solution.is_partial else None
        return None

    def _separate(self, solution: Solution) -> Cuts:
        effort = self.cutter.effort
        before = effort.work
        cuts = self.cutter.separate(solution.values, solution.duals)
        nonzeros = self.cutter.network.model.matrix.nnz
        self._budget.charge(effort.work - before + _ROUND_WORK[0] + _ROUND_WORK[1] * nonzeros)
        return cuts

    def _add(self, relaxation: Relaxation, new: Cuts, budget: Budget) -> Solution:
        """If the LP then fails, the last optimum and its cuts stand."""
        is_old, cuts = self._ages >= MAX_AGE, self._latest[0]
        if is_old.any():
            relaxation.remove(is_old)
        relaxation.add(new)
        solution = relaxation.solve(budget)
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
        report.cuts, report.seconds = int(solution.is_binding.sum()), self._budget.clock.seconds
        report.history[report.rounds :] = [solution.objective]
        report.lp_bound = report.history[0]
        effort.work += solution.work
        self._stopping.note(report.rounds, solution.objective, effort.work, solution.work)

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
        big_m = self.big_m.remark + ", which the cuts may not prevent" * (
            self.repairs_leaks and not self.is_sealed
        )
        report.status, report.message = status, "; ".join(filter(None, [message + self._remark, big_m]))
        report.cuts, report.by_family, report.dropped = len(cuts), cuts.by_family(), self.cutter.dropped
