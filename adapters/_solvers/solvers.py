"""The solvers as the methods see them: LPs and subproblems here in HiGHS, and whole searches in a worker."""

from __future__ import annotations

import concurrent.futures
from concurrent.futures import Executor, Future
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache

from flowcuts._budget import Budget
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._solve.protocols import News, Shrunk, SubproblemResult, Traits, Tuning
from flowcuts._solve.settings import GRACE, POLL, SUBPROBLEM_GAP
from flowcuts._structure.scale import cost_scale
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from . import TRAITS, back_end, import_solver
from .job import Job
from .lp.blocks import BlockRelaxation
from .lp.highs import HighsRelaxation
from .lp.master import HighsMaster
from .lp.presolving import shrink
from .lp.runs import Runs
from .lp.subproblems import subproblem, subproblem_within
from .standard_form import StandardForm
from .workers import Call, start_workers

_LOADING_SECONDS = 60.0  # after which a solve goes on, and waits for its worker within its own time limit
_USUAL_WORKERS = 8  # of an executor that does not say how many it has


@cache
def load(solver: str) -> None:
    """Here, in the worker, and in a second one for a second tree; all before a clock starts."""
    start_workers(2)
    back_end(solver)
    limit = Budget(time_limit=_LOADING_SECONDS)
    first, _ = (Call(import_solver, solver, is_wanted=lambda: not limit.is_late) for _ in range(2))
    with closing(first):
        while not (first.has_ended or limit.is_late):
            first.receive(POLL)


class RealSolvers:
    def __init__(self, solver: str, executor: Executor | None = None, threads: int = 1) -> None:
        """With no executor, the half of three or more threads that the solver does not get is one."""
        self._pool: Executor | None = None
        if threads > 2 and executor is None:
            with suppress(RuntimeError):  # Python starts no pool once its main thread has ended
                self._pool = concurrent.futures.ThreadPoolExecutor(threads - threads // 2)
        self._executor = executor if self._pool is None else self._pool
        self.workers = (
            0 if self._executor is None else getattr(self._executor, "_max_workers", _USUAL_WORKERS)
        )
        self._solver = solver
        self.traits = TRAITS[solver]
        self.remark = ""
        self._runs = Runs()
        self._searches: list[WorkerSearch] = []
        self._is_closed = False

    def relaxation(self, model: LinearModel, max_nodes: int = 0) -> BoundedRelaxation:
        return HighsRelaxation(model, max_nodes, self._runs)

    def master(self, model: LinearModel) -> HighsMaster:
        return HighsMaster(model, 0, self._runs)

    def root_relaxation(self, model: LinearModel) -> BoundedRelaxation:
        return BlockRelaxation(model, self._runs)

    def subproblem(
        self, model: LinearModel, budget: Budget, start: Floats | None = None, gap: float = SUBPROBLEM_GAP
    ) -> SubproblemResult:
        return subproblem(model, budget, start, gap, self._runs)

    def shrink(self, model: LinearModel, budget: Budget) -> Shrunk:
        return shrink(model, budget, self._runs)

    def submit(self, model: LinearModel, budget: Budget, start: Floats) -> Future[SubproblemResult]:
        assert self._executor is not None
        runs = self._runs if self._pool else None
        return self._executor.submit(
            subproblem_within, model, budget.work_left, budget.seconds_left, start, runs
        )

    def search(self, model: LinearModel, limit: Budget, start: Floats | None, tuning: Tuning) -> WorkerSearch:
        scale = cost_scale(model)
        form = StandardForm(model, scale)
        tuning = replace(tuning, absolute_gap=scale * tuning.absolute_gap)
        job = Job(form.milp, min(max(limit.seconds_left, 1e-3), 1e9), form.forth(start), tuning)
        call = Call(
            back_end(self._solver).search, job, is_wanted=lambda: not (self._is_closed or limit.is_late)
        )
        search = WorkerSearch(call, form, start, self.traits)
        self._searches.append(search)
        if self._is_closed:
            search.close()
        return search

    def fall_back(self) -> bool:
        if not self.traits.is_fragile:
            return False
        self._solver = "highs"
        successor = TRAITS[self._solver]
        self.remark = f"{self.traits.name} ruled out a solution that holds, so {successor.name} took over"
        self.traits = successor
        return True

    def interrupt(self) -> None:
        self._runs.interrupt()

    def close(self) -> None:
        self._is_closed = True
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
        for search in self._searches:
            search.close()


class WorkerSearch:
    def __init__(self, call: Call, form: StandardForm, start: Floats | None, traits: Traits) -> None:
        self._call = call
        self._form = form
        self._traits = traits
        self._known = start

    def advance(self, incumbent: Floats | None) -> News | None:
        if incumbent is not None and incumbent is not self._known and self._traits.exchanges_solutions:
            self._known = incumbent
            self._call.send("solution", self._form.forth(incumbent))
        return self._receive(POLL)

    def finish(self) -> News | None:
        self._call.send("stop")
        limit = Budget(time_limit=GRACE / 5 if self._traits.exchanges_solutions else GRACE)
        last = None
        while not (self._call.has_ended or limit.is_late):
            if news := self._receive(limit.seconds_left):
                last = news._replace(values=last.values) if last and news.values is None else news
        return last

    def close(self) -> None:
        self._call.close()

    def _receive(self, seconds: float) -> News | None:
        news = self._call.receive(seconds)
        return news and news._replace(values=self._form.back(news.values), bound=self._form.users(news.bound))
