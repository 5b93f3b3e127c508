"""Runs of HiGHS in this process. Each keeps within a budget, and another thread can interrupt it."""

from __future__ import annotations

import math
from collections.abc import Callable
from threading import Lock, current_thread
from typing import Any

import highspy

from flowcuts._budget import Budget
from flowcuts._solve.thread import WorkThread

from .. import highs_api
from . import work
from .work import Size

_Status = highspy.HighsModelStatus
_CYCLING = 50  # iterations for each row and column; an LP seldom needs more than a few


class Runs:
    def __init__(self) -> None:
        self._running: list[highspy.Highs] = []
        self._lock = Lock()
        self._is_interrupted = False

    def simplex(self, highs: highspy.Highs, size: Size, budget: Budget, most: float = math.inf) -> _Status:
        """For at most so many iterations. It ends whatever the budget, as a huge M can make HiGHS cycle."""
        if budget.is_spent:
            return _Status.kTimeLimit
        each = work.simplex_iteration_work(size)
        cycling = _CYCLING * (size.rows + size.columns + 10)
        highs.setOptionValue("simplex_iteration_limit", int(min(most, cycling, 1 + budget.work_left / each)))
        is_warm = highs.getBasis().valid
        status = self._run(highs, budget)
        iterations = max(highs.getInfo().simplex_iteration_count, 0)
        budget.charge(work.setup_work(size, is_warm) + each * iterations)
        return status

    def interior_point(self, highs: highspy.Highs, size: Size, budget: Budget) -> _Status:
        if budget.is_spent:
            return _Status.kTimeLimit
        each = work.interior_iteration_work(size)
        highs.clearSolver()
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        highs.setOptionValue("ipm_iteration_limit", int(min(highspy.kHighsIInf, 1 + budget.work_left / each)))
        status = self._run(highs, budget)
        highs.setOptionValue("solver", "simplex")
        budget.charge(work.setup_work(size, False) + each * max(highs.getInfo().ipm_iteration_count, 0))
        return status

    def search(self, highs: highspy.Highs, size: Size, budget: Budget) -> _Status:
        """A MIP has no limit on iterations. But it checks its limits at points that do not depend on time."""
        if budget.is_spent:
            return _Status.kTimeLimit
        has_heuristics = highs.getOptionValue("mip_heuristic_effort")[1] > 0
        most_checks = budget.work_left / work.search_check_work(size, has_heuristics)
        checks = 0

        def on_check(event: Any) -> None:
            nonlocal checks
            checks += 1
            event.interrupt(checks > most_checks)

        highs.cbMipInterrupt.subscribe(on_check)
        try:
            status = self._run(highs, budget)
        finally:
            highs.cbMipInterrupt.unsubscribe(on_check)
        budget.charge(work.search_work(size, checks, max(highs.getInfo().simplex_iteration_count, 0)))
        return status

    def presolve(self, highs: highspy.Highs, budget: Budget) -> bool:
        """Whether it leaves a smaller model that is still to solve."""
        self._run(highs, budget, highs.presolve)
        budget.charge(work.presolve_work(Size.of(highs)))
        return highs.getModelPresolveStatus() == highspy.HighsPresolveStatus.kReduced

    def interrupt(self) -> None:
        with self._lock:
            self._is_interrupted = True
            for highs in self._running:
                highs.setOptionValue("time_limit", 0.0)  # read at the next iteration

    def _run(self, highs: highspy.Highs, budget: Budget, task: Callable[[], object] | None = None) -> _Status:
        task = task or highs.run
        with self._lock:
            if self._is_interrupted:
                return _Status.kTimeLimit
            highs.setOptionValue("time_limit", highs.getRunTime() + budget.seconds_left)
            self._running.append(highs)
        try:
            if isinstance(current_thread(), WorkThread):
                task()
            else:
                highs_api.run(highs, task)
        finally:
            with self._lock:
                self._running.remove(highs)
        return highs.getModelStatus()
