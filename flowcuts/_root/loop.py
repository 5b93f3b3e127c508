"""The root loop: solve the relaxation, add cuts, and again, until the bound stalls."""

from __future__ import annotations

from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from flowcuts._detect import detect
from flowcuts._feasibility import is_integral
from flowcuts._hull import Found
from flowcuts._options import Options
from flowcuts._root.big_m import BigM, find_big_m
from flowcuts._root.budget import Frugal, Thorough
from flowcuts._root.cutter import Cutter
from flowcuts._root.relaxation import Relaxation, Solution
from flowcuts._root.verdict import is_near, no_network, verdict
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report

MAX_AGE = 2  # rounds that a cut may stay slack before it leaves the relaxation
CREDIT = 3  # further rounds for one that has been binding
_TERM_WORK = 10  # of an LP solve for each coefficient, where the solver does not count
_EXPENSIVE_LP = 150e3  # work; with a dense row, such an LP takes seconds to find the bound that we know
MAX_ROUNDS = 200  # unless the user says otherwise

_NO_OPTIMUM = {
    "infeasible": ("infeasible", "the relaxation is infeasible, and so is the model"),
    "unbounded": ("unbounded", "the relaxation is unbounded, so there is no point to cut off"),
    "time_limit": ("no_cuts", "the time limit passed before the relaxation was solved"),
    "failed": ("failed", "the relaxation could not be solved, so no cuts were added"),
}
_CUT_SHORT = {
    "infeasible": "; the next round left no feasible point, so the model has none either",
    "failed": "; the relaxation could not be solved after the next round",
}


@dataclass(frozen=True)
class Root:
    """What the loop leaves: the cuts worth keeping, and what is needed to go on in a tree."""

    cuts: Cuts
    report: Report
    values: Floats | None  # the relaxation's last optimum
    cutter: Cutter
    repairs: Cuts = field(default_factory=Cuts)  # those of `cuts` that hold a big M, and always pay
    big_m: BigM = field(default_factory=BigM)
    start: Floats | None = None  # an optimum, where one is known: a MIP start for the solver
    is_left_out: bool = False  # cuts were found, but would not pay in the solver that they are for


def cut_root(
    model: LinearModel,
    relaxation: Relaxation,
    options: Options,
    started: float | None = None,
    is_whole: bool = True,
) -> Root:
    """`started` is the `perf_counter` from which the time limit and `Report.seconds` count.

    Unless `is_whole`, the user has rows or costs that `model` lacks, so its optimum settles nothing.
    """
    started = perf_counter() if started is None else started
    cutter = Cutter(detect(model, started + options.time_limit), options)
    return _Loop(cutter, relaxation, started).run(is_whole)


def _are_tight(cuts: Cuts, found: Found) -> bool:
    """Whether cleaning has left every hull cut, and each still touches the optimum."""
    assert found.values is not None
    slack = -cuts.violation(found.values)
    return len(cuts) == len(found.cuts) > 0 and bool((slack <= 5e-5 * np.abs(cuts.upper)).all())


class _Loop:
    def __init__(self, cutter: Cutter, relaxation: Relaxation, started: float) -> None:
        self._cutter, self._options = cutter, cutter.options
        self._model, self._relaxation, self._started = cutter.network.model, relaxation, started
        self._start: Floats | None = None
        cutter.effort.deadline = started + cutter.options.time_limit
        self._report = Report(detected=cutter.network.summary())
        self._big_m = find_big_m(cutter.network)
        is_frugal = cutter.options.is_auto and not len(self._big_m.leaking_rows)
        self._budget = Frugal() if is_frugal else Thorough()
        self._cuts, self._ages = Cuts(), np.zeros(0, np.int64)  # those that gave the last optimum

    def run(self, is_whole: bool) -> Root:
        if not (self._options.needs_bound or self._cutter.network.num_nodes or self._cutter.optimum()):
            return self._finish(Cuts(), None, *no_network(self._cutter.network))
        report, solution = self._report, self._relaxation.solve(self._seconds_left())
        if solution.status != "optimal":
            status, message = _NO_OPTIMUM[solution.status]
            return self._finish(
                Cuts(), None, status, message + f": {solution.reason}" * bool(solution.reason)
            )
        report.lp_bound = solution.objective
        self._note(solution, is_round=False)
        may_settle = not len(self._big_m.leaking_rows)  # only cuts on each arc stop a leak
        if may_settle and not is_integral(self._model, solution.values) and (found := self._cutter.optimum()):
            solution = (
                self._settle(solution, found) if is_whole else self._try(solution, self._hull_cuts(found))
            )
        return self._conclude(solution) if self._cutter.is_settled else self._rounds(solution)

    def _settle(self, solution: Solution, found: Found) -> Solution:
        """Add the hull cut, unless the bound is there without it. The other cuts could then add nothing."""
        assert found.values is not None
        assert found.bound is not None
        self._start = found.values
        if not (self._options.is_auto and is_near(solution.objective, found.bound)):
            cuts = self._hull_cuts(found)
            if solution.work > _EXPENSIVE_LP and _are_tight(cuts, found):
                self._cuts, solution = (
                    cuts,
                    Solution("optimal", found.bound, found.values, np.ones(len(cuts), bool)),
                )
                self._note(solution, is_round=True)
            else:
                solution = self._try(solution, cuts)
        self._cutter.is_settled = is_near(solution.objective, found.bound)
        if (solution.objective < found.bound) == self._model.maximize:  # by the simplex's tolerances
            self._report.bound = self._report.history[-1] = found.bound
        return solution

    def _hull_cuts(self, found: Found) -> Cuts:
        return self._cutter.made_safe(found.cuts_by(self._cutter.effort.deadline))

    def _try(self, solution: Solution, cuts: Cuts) -> Solution:
        after = self._add(cuts)
        return after if after.status == "optimal" else solution

    def _rounds(self, solution: Solution) -> Root:
        report = self._report
        last_round = MAX_ROUNDS if self._options.max_rounds is None else self._options.max_rounds
        effort, budget = self._cutter.effort, self._budget
        while report.rounds < last_round and self._seconds_left() > 0:
            has_stalled = budget.has_stalled(effort.is_deep and effort.is_erratic)
            effort.allowance = budget.allowance()
            new = Cuts() if has_stalled else self._cutter.separate(solution.values, solution.duals)
            if not len(new):
                budget.start_afresh()
                if self._may_gain(solution) and effort.try_harder(has_stalled):
                    continue
                if not solution.is_partial:
                    break
                effort.wake()
            after = self._add(new)
            if after.status != "optimal":  # the last optimum and its cuts stand
                return self._conclude(solution, _CUT_SHORT.get(after.status, ""))
            solution = after
        if solution.is_partial and self._seconds_left() > 0:
            whole = self._add(Cuts())
            solution = whole if whole.status == "optimal" else solution
        return self._conclude(solution)

    def _add(self, new: Cuts) -> Solution:
        is_old = self._ages >= MAX_AGE
        if is_old.any():
            self._relaxation.remove(is_old)
        self._relaxation.add(new)
        solution = self._relaxation.solve(self._seconds_left())
        if solution.status == "optimal":
            self._cuts = Cuts.join([self._cuts[~is_old] if is_old.any() else self._cuts, new])
            ages = np.append(self._ages[~is_old], np.zeros(len(new), np.int64))
            self._ages = np.where(solution.is_binding, -CREDIT, ages + 1)
            self._note(solution, is_round=len(new) > 0)
        return solution

    def _note(self, solution: Solution, is_round: bool) -> None:
        report = self._report
        report.rounds, report.bound = report.rounds + is_round, solution.objective
        report.cuts, report.seconds = int(solution.is_binding.sum()), perf_counter() - self._started
        report.history[report.rounds :] = [solution.objective]
        effort = self._cutter.effort
        lp_work = solution.work or _TERM_WORK * self._model.matrix.nnz
        effort.work += lp_work
        self._budget.note(report.rounds, solution.objective, effort.work, lp_work)
        if self._options.progress and report.rounds:
            self._options.progress(report)

    def _may_gain(self, solution: Solution) -> bool:
        return self._budget.is_worth_going_deep() and not is_integral(self._model, solution.values)

    def _seconds_left(self) -> float:
        return self._options.time_limit - (perf_counter() - self._started)

    def _conclude(self, solution: Solution, remark: str = "") -> Root:
        """Keep only the cuts with a nonzero dual: the bound is the same, and the search is faster."""
        cuts, repairs = self._cuts[solution.is_binding], Cuts()
        if self._big_m.remark and self._options.separators and self._options.max_rounds != 0:
            repairs, cuts = self._with_repairs(cuts)
        status, message = verdict(self._cutter, self._report, len(cuts), solution.values)
        if self._seconds_left() <= 0:
            message += " before the time limit"
        values = None if solution.is_partial else solution.values
        return self._finish(cuts, values, status, message + remark, repairs)

    def _with_repairs(self, binding: Cuts) -> tuple[Cuts, Cuts]:
        """The cuts that hold a big M, and all that are kept."""
        capacities = self._cutter.made_safe(self._big_m.capacities)
        if len(self._big_m.leaking_rows):  # each cut may be what stops a leak deeper in the search
            every = Cuts.join([capacities, self._cuts])
            return every, every
        return capacities, Cuts.join([capacities, binding])

    def _finish(
        self, cuts: Cuts, values: Floats | None, status: str, message: str, repairs: Cuts | None = None
    ) -> Root:
        report = self._report
        report.status, report.dropped = status, self._cutter.dropped
        report.message = "; ".join(filter(None, [message, self._big_m.remark]))
        report.cuts, report.by_family = len(cuts), cuts.by_family()
        report.seconds = perf_counter() - self._started
        return Root(cuts, report, values, self._cutter, repairs or Cuts(), self._big_m, self._start)
