"""A solver's run, beside the primal search if there is one. Each has a process; they share incumbents."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.rounding import repaired
from flowcuts._primal.schedule import Account, Schedule
from flowcuts._primal.search import PrimalSearch
from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError

from ._child import Child, Work, first_with_news
from .job import Outcome, Reply, SolverError, Tell
from .small_mips import solve_small

GRACE_SECONDS = 0.5  # past the deadline or Ctrl-C, for a solver to stop by itself before it is killed
_LONGEST_TURN = 0.3  # seconds; a solver can be silent for many more, in a sub-MIP or a large LP


class Runner:
    """One side of the race. Its process starts with its first turn."""

    def __init__(self, work: Work[Outcome], account: Account) -> None:
        self._work, self.account = work, account
        self.child: Child | None = None
        self.news: Outcome | None = None
        self.has_ended = False
        self.since: float | None = None  # when its turn began, if it is running
        self.seen: Floats | None = None  # the latest incumbent that it knows
        self._is_paused = False

    def resume(self, reply: Reply) -> None:
        if self.since is not None:
            return
        self.since = perf_counter()
        if self.child and self._is_paused:
            self._is_paused = False
            self.child.go_on()
            return
        if self.child:
            self.child.answer(reply._replace(values=None) if reply.values is self.seen else reply)
        else:
            self.child = Child(self._work)
        self.seen = reply.values

    def pause(self) -> None:
        """End a turn that has brought no news."""
        assert self.child
        assert self.since is not None
        self.child.pause()
        self.account.record_silence(perf_counter() - self.since)
        self.since, self._is_paused = None, True

    def hear(self) -> tuple[Outcome, float]:
        """Its news, and how long its turn was."""
        assert self.child
        assert self.since is not None
        seconds, self.since, self.has_ended = perf_counter() - self.since, None, True
        self.has_ended, self.news = self.child.receive()
        return self.news, seconds

    def close(self) -> None:
        if self.child:
            self.child.close()


class Race:
    """The search goes on through all the solver's runs. Close it at the end."""

    def __init__(
        self,
        best: Incumbent,
        deadline: float,
        search: Callable[[], PrimalSearch] | None = None,
        threads: int = 1,
        head_start: float = 0.0,
        takes_solutions: bool = True,
    ) -> None:
        self._best, self._deadline, self._threads = best, deadline, threads
        self._schedule = schedule = Schedule(head_start, takes_solutions)
        self._searcher = search and Runner(lambda tell: _search(search(), best.values, tell), schedule.search)
        self.nodes = 0
        self.fault = ""  # what the solver's latest solution breaks in the model
        self._hearsay: float | None = None  # a bound that only the schedule goes by

    @property
    def _distance(self) -> float:
        return self._best.distance_from(self._hearsay)

    @property
    def _gap(self) -> float:
        return self._best.relative(self._distance)

    def close(self) -> None:
        if self._searcher:
            self._searcher.close()

    def lead(self) -> None:
        """Give the search its head start."""
        while (searcher := self._able_searcher()) and not self._best.is_optimal:
            if not self._schedule.is_search_next(self._gap, self._deadline - perf_counter()):
                return
            if not self._next_news([searcher]):
                return

    def run(
        self,
        work: Work[Outcome],
        hides_solutions: bool,
        give_up: Callable[[Outcome, float], bool] | None = None,
    ) -> Outcome | None:
        """The solver's last word, or None if `give_up` said so of its news and its seconds so far.

        One that `hides_solutions` shows them only when it ends, so it is given the time to.
        """
        solver, self.nodes, self.fault = Runner(work, self._schedule.solver), 0, ""
        try:
            while not solver.has_ended:
                if self._searcher and self._best.is_optimal:
                    return Outcome("optimal")
                if not (runner := self._next_news(self._to_run(solver))):
                    if not self._searcher or (hides_solutions and self._may_have_better(solver)):
                        self._stop(solver)
                    break
                news = solver.news if runner is solver else None
                if give_up and news and give_up(news, solver.account.seconds) and not solver.has_ended:
                    return None
            return solver.news or Outcome("time_limit")
        except KeyboardInterrupt:
            if hides_solutions and self._may_have_better(solver):
                with suppress(FlowcutsError):
                    self._stop(solver)
            raise
        finally:
            solver.close()

    def _next_news(self, runners: list[Runner]) -> Runner | None:
        """Let these go on until one has news or has had its turn, and return it. None at the deadline."""
        if (seconds_left := self._deadline - perf_counter()) <= 0:
            return None
        is_needed = self._schedule.needs_heuristics(self._gap, seconds_left)
        for runner in runners:
            runner.resume(Reply(self._best.values, needs_heuristics=is_needed))
        running = {runner.child: runner for runner in runners if runner.child}
        if not (child := first_with_news(list(running), self._end_of_turn(runners))):
            if perf_counter() >= self._deadline:
                return None
            runners[0].pause()
            return runners[0]
        if running[child] is self._searcher:
            with suppress(SolverError):  # the solver can do without the search
                self._take(running[child], *running[child].hear())
        else:
            self._hear_solver(running[child])
        return running[child]

    def _end_of_turn(self, runners: list[Runner]) -> float:
        """A solver that has never had news may not watch the wall clock either, so it is left to run."""
        first, searcher = runners[0], self._able_searcher()
        if searcher and searcher not in runners and first.news and first.child and first.child.can_pause:
            return min(perf_counter() + _LONGEST_TURN, self._deadline)
        return self._deadline

    def _to_run(self, solver: Runner) -> list[Runner]:
        if not (searcher := self._able_searcher()):
            return [solver]
        if self._threads > 1:
            return [solver, searcher]
        is_next = self._schedule.is_search_next(self._gap, self._deadline - perf_counter())
        return [searcher if is_next else solver]

    def _able_searcher(self) -> Runner | None:
        searcher = self._searcher
        if not searcher or searcher.has_ended:
            return None
        has_given_up = searcher.news and searcher.news.status == "failed"
        return None if has_given_up and self._best.values is None else searcher

    def _may_have_better(self, solver: Runner) -> bool:
        news = solver.news
        if news is None or news.is_hearsay or self._best.values is None:
            return True
        return news.objective is not None and self._best.is_beaten_by(news.objective)

    def _hear_solver(self, solver: Runner) -> None:
        news, seconds = solver.hear()
        self.nodes, before = max(self.nodes, news.nodes), self._best.values
        fault = self._take(solver, news, seconds)
        if news.values is not None:
            self.fault = fault
        if self._best.values is not before and not fault:
            solver.seen = self._best.values
        self._best.show(news.objective if news.values is None else None)

    def _take(self, runner: Runner, news: Outcome, seconds: float) -> str:
        best, before = self._best, self._distance
        fault = best.offer(news.values)
        if fault and news.values is not None:
            best.offer(repaired(best.model, news.values, solve_small, self._deadline + GRACE_SECONDS))
        if news.is_hearsay:
            self._hearsay = news.bound
        else:
            best.raise_bound(news.bound)
        runner.account.record(seconds, before, self._distance)
        return fault

    def _stop(self, solver: Runner) -> None:
        deadline = perf_counter() + GRACE_SECONDS
        while solver.child and not solver.has_ended:
            solver.resume(Reply(stop=True))
            if not first_with_news([solver.child], deadline):
                return
            self._hear_solver(solver)


def _search(search: PrimalSearch, incumbent: Floats | None, tell: Tell) -> Outcome:
    """It tells of each step. While it can do nothing without an incumbent, its status is `failed`."""
    news = Outcome("time_limit")
    while True:
        found = search.step(incumbent)
        is_stuck = incumbent is None and search.needs_incumbent
        reply = tell(Outcome("failed") if is_stuck else replace(news, values=found))
        if reply.stop:
            return news
        incumbent = incumbent if reply.values is None else reply.values
