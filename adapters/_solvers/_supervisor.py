"""What the three back ends share: the deadline, progress, and telling infeasible from unbounded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel

from ._child import run_in_child
from .job import Job, Outcome

GRACE_SECONDS = 0.7  # past the deadline, for a solver to stop by itself before it is killed

Tell = Callable[[Outcome], None]
# A search tells what it has so far as `time_limit` outcomes. It answers `unbounded` whenever the
# relaxation may be; whether there is a feasible point at all is then settled here.
Search = Callable[[Job, Tell], Outcome]


def supervise(search: Search, job: Job) -> Outcome:
    if not job.model.num_columns:
        return _without_columns(job.model)
    outcome = _watch(search, job)
    if outcome.status != "unbounded":
        return outcome
    any_point = _watch(search, Job(replace(job.model, cost=np.zeros(job.model.num_columns)), job.deadline))
    return Outcome("unbounded" if any_point.values is not None else any_point.status, nodes=outcome.nodes)


def seconds_left(job: Job) -> float:
    return min(max(job.deadline - perf_counter(), 1e-3), 1e9)


def so_far(job: Job, values: Floats | None, bound: float | None, nodes: int) -> Outcome:
    """A solver's state, without its extra columns and its stand-ins for infinity."""
    values = None if values is None else values[: job.model.num_columns]
    objective = None if values is None else job.model.objective(values)
    return Outcome(
        "time_limit", objective, bound if bound is not None and abs(bound) < 1e19 else None, nodes, values
    )


def _without_columns(model: LinearModel) -> Outcome:
    if (model.row_lower > 0).any() or (model.row_upper < 0).any():
        return Outcome("infeasible")
    return Outcome("optimal", model.offset, model.offset, values=np.zeros(0))


def _watch(search: Search, job: Job) -> Outcome:
    best = _Best(job)
    if perf_counter() >= job.deadline:
        return best.outcome

    def work(tell: Tell) -> Outcome:
        # The child's copy of the report has the cuts from the tree.
        report = job.root.report if job.root else None
        return replace(search(job, lambda news: tell(replace(news, report=report))), report=report)

    last = run_in_child(work, best.hear, job.deadline + GRACE_SECONDS)
    if last is None:
        return best.outcome
    best.hear(last)
    if last.status in ("infeasible", "unbounded"):
        return replace(last, report=None)
    return replace(
        best.outcome, status=last.status, bound=best.outcome.bound if last.bound is None else last.bound
    )


class _Best:
    """The best point and the latest bound heard of, which are the answer if the solver is killed."""

    def __init__(self, job: Job) -> None:
        self._job, self._sign = job, -1 if job.model.maximize else 1
        self.outcome = so_far(job, job.start, None, 0)

    def hear(self, news: Outcome) -> None:
        job, best = self._job, replace(self.outcome, nodes=news.nodes)
        if news.values is not None and news.objective is not None and self._is_better(news.objective):
            best = replace(best, objective=news.objective, values=news.values)
        self.outcome = best = best if news.bound is None else replace(best, bound=news.bound)
        if job.root and news.report:
            vars(job.root.report).update(vars(news.report))
        if job.on_progress:
            job.on_progress(best.objective if news.objective is None else news.objective, best.bound)

    def _is_better(self, objective: float) -> bool:
        return self.outcome.objective is None or self._sign * (objective - self.outcome.objective) <= 0
