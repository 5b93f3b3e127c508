"""The solvers as the methods see them: LPs and subproblems here in HiGHS, and whole searches in a worker."""

from __future__ import annotations

from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from functools import cache
from time import perf_counter

from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._solve.protocols import News, SubproblemResult, Traits, Tuning
from flowcuts._solve.settings import GRACE, POLL, SUBPROBLEM_GAP
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from . import back_end, import_solver
from .job import Job
from .lp.blocks import BlockRelaxation
from .lp.highs import HighsRelaxation
from .lp.master import HighsMaster
from .lp.runs import Runs
from .lp.subproblems import subproblem, subproblem_within
from .standard_form import StandardForm
from .workers import Call, start_workers


@cache
def load(solver: str) -> None:
    """Here, in the worker, and in a second one for a second tree; all before a clock starts."""
    start_workers(2)
    back_end(solver)
    first, _ = Call(import_solver, solver), Call(import_solver, solver)
    with closing(first):
        while not first.has_ended:
            first.receive(POLL)


class RealSolvers:
    def __init__(self, solver: str, executor: Executor | None = None, threads: int = 1) -> None:
        """With no executor, the half of three or more threads that the solver does not get is one."""
        self._pool = ThreadPoolExecutor(threads - threads // 2) if threads > 2 and executor is None else None
        self._executor = executor if self._pool is None else self._pool
        self.has_executor = self._executor is not None
        self._back_end, self._runs = back_end(solver), Runs()
        self.traits: Traits = self._back_end.TRAITS
        self._searches: list[WorkerSearch] = []
        self._is_closed, self.remark = False, ""

    def relaxation(self, model: LinearModel, max_nodes: int = 0) -> BoundedRelaxation:
        return HighsRelaxation(model, max_nodes, self._runs)

    def master(self, model: LinearModel) -> HighsMaster:
        return HighsMaster(model, 0, self._runs)

    def root_relaxation(self, model: LinearModel) -> BoundedRelaxation:
        return BlockRelaxation(model, self._runs)

    def subproblem(
        self, model: LinearModel, deadline: float, start: Floats | None = None, gap: float = SUBPROBLEM_GAP
    ) -> SubproblemResult:
        return subproblem(model, deadline, start, gap, self._runs)

    def submit(self, model: LinearModel, seconds: float, start: Floats) -> Future[SubproblemResult]:
        assert self._executor is not None
        runs = self._runs if self._pool else None
        return self._executor.submit(subproblem_within, model, seconds, start, runs)

    def search(
        self, model: LinearModel, deadline: float, start: Floats | None, tuning: Tuning, takes_turns: bool
    ) -> WorkerSearch:
        def is_wanted() -> bool:
            return not self._is_closed and perf_counter() < deadline

        form = StandardForm(model)
        job = Job(form.milp, min(max(deadline - perf_counter(), 1e-3), 1e9), form.forth(start), tuning)
        call = Call(self._back_end.search, job, takes_turns, is_wanted)
        self._searches.append(search := WorkerSearch(call, form, start, self.traits, takes_turns))
        if self._is_closed:
            search.close()
        return search

    def fall_back(self) -> bool:
        if self.traits.is_sure:
            return False
        self._back_end = back_end("highs")
        self.remark = (
            f"{self.traits.name} ruled out a solution that holds, so {self._back_end.TRAITS.name} took over"
        )
        self.traits = self._back_end.TRAITS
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
    def __init__(
        self, call: Call, form: StandardForm, start: Floats | None, traits: Traits, takes_turns: bool
    ) -> None:
        self._call, self._form, self._traits, self._takes_turns = call, form, traits, takes_turns
        self._known, self._is_resting = start, False

    def advance(self, incumbent: Floats | None, skips_heuristics: bool = False) -> News | None:
        if incumbent is not None and incumbent is not self._known and self._traits.exchanges_solutions:
            self._known = incumbent
            self._call.send("solution", self._form.forth(incumbent))
        if self._is_resting:
            self._call.send("go", skips_heuristics)
        news = self._receive(POLL)
        self._is_resting = self._takes_turns and news is not None
        return news

    def finish(self) -> News | None:
        self._call.send("stop")
        deadline, last = perf_counter() + GRACE / (5 if self._traits.exchanges_solutions else 1), None
        while not self._call.has_ended and (seconds := deadline - perf_counter()) > 0:
            if news := self._receive(seconds):
                last = news._replace(values=last.values) if last and news.values is None else news
        return last

    def close(self) -> None:
        self._call.close()

    def _receive(self, seconds: float) -> News | None:
        news = self._call.receive(seconds)
        return news and news._replace(values=self._form.back(news.values))
