"""A solver's search, and what becomes of a last word that cannot be right."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._solve.branching import BestFirst
from flowcuts._solve.protocols import News, SolverError, Status, Tuning
from flowcuts._solve.settings import SAME
from flowcuts._solve.smaller_m import with_smaller_m
from flowcuts._solve.state import State
from flowcuts._structure.big_m import HUGE_M
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_SECOND_OPINION = 0.1 * SECOND  # work


class TreeSearch:
    """The model that it is given has the columns and the optimum of the state's.

    In a race the solver takes each new incumbent while it runs. Otherwise nothing reaches it after its start,
    so that its search is the same every time.
    """

    def __init__(self, state: State, tuning: Tuning, is_racing: bool) -> None:
        self._state = state
        self._tuning = tuning
        self._is_racing = is_racing
        state.account.is_solver = True

    def decide(self, model: LinearModel, start: Floats | None) -> Status:
        """Search, and once more with a smaller M and a strict tolerance if the answer is in doubt."""
        state = self._state
        last = self.run(model, start)
        if self.doubt(last):
            is_wrong = last.status == "infeasible" or state.refutes(state.account.bound)
            self.withdraw_bound()
            if is_wrong and state.solvers.fall_back():
                return self.decide(model, state.values)
            model = with_smaller_m(model, state.objective, state.solvers, state.budget)
            is_called_infeasible = last.status == "infeasible"
            self._tuning = replace(self._tuning, is_strict=not is_called_infeasible, presolve=not is_wrong)
            last = self.run(model, None if is_called_infeasible else state.values)
            if (doubt := self.doubt(last)) and not self._is_only_rounding(last):
                if self._leaking_column(model, last) is None:
                    raise SolverError(doubt)
                return self._decide_by_branching(model, last)
        if last.status == "unbounded" and state.values is None:  # so is the model, if it has a solution
            last = self.run(replace(model, cost=np.zeros(model.num_columns)), None, has_bound=False)
            return "unbounded" if last.values is not None else last.status or "time_limit"
        return last.status or "time_limit"

    def run(self, model: LinearModel, start: Floats | None, has_bound: bool = True) -> News:
        """The solver's last news. The search also ends once a bound of our own proves its solution."""
        state = self._state
        nodes_before = state.account.nodes
        last = News()

        def take(news: News) -> None:
            state.offer(news.values)
            state.raise_bound(news.bound if has_bound else None)
            state.account.nodes = max(state.account.nodes, nodes_before + news.nodes)

        search = state.solvers.search(model, state.budget, start, self._tuning)
        try:
            while not (last.status or state.budget.is_late or state.is_proved_by(state.own_lower)):
                if news := search.advance(state.values if self._is_racing and has_bound else None):
                    if news.status in ("optimal", "infeasible") and has_bound:
                        self._get_second_opinion(model, news)
                    take(news)
                    last = news
        finally:
            # At the limit its last news has its best bound, and may be the first to show a solution.
            if not (last.status or state.status or state.is_optimal) and (news := search.finish()):
                take(news)
                last = news
            search.close()
        return last

    def doubt(self, last: News) -> str:
        """Why the solver's last word cannot stand; empty if it can."""
        state = self._state
        name = state.solvers.traits.name
        if state.refutes(state.account.bound) or (last.status == "infeasible" and state.values is not None):
            return f"{name} rules out a solution that holds"
        if last.status != "optimal" or state.is_optimal:
            return ""
        if last.values is None:
            return f"the final point from {name} is missing"
        if not state.is_beaten_by(state.model.objective(last.values), SAME):
            return ""
        return f"the final point from {name} breaks the model, as {self._fault(last) or 'it passes a bound'}"

    def withdraw_bound(self) -> None:
        self._state.account.bound = -math.inf

    def _decide_by_branching(self, model: LinearModel, last: News) -> Status:
        """A flow of 1e-4 under an M of 1e7 passes within any tolerance, so we fix its switch ourselves."""
        state = self._state
        tree = BestFirst(model)
        while (part := tree.take()) is not None:
            news = last if part is model else self.run(part, None, has_bound=False)
            if news.status not in ("optimal", "infeasible"):
                return "time_limit"
            if news.values is None:
                tree.close(math.inf)
                continue
            bound = -math.inf if news.bound is None else state.sign * news.bound
            is_open = state.is_beaten_by(state.model.objective(news.values), SAME)
            if is_open and (column := self._leaking_column(part, news)) is not None:
                tree.branch(-math.inf, _branches(part, column, round(news.values[column])))
            else:
                tree.close(bound)
        least = tree.bound
        if state.objective is None and least < math.inf:
            raise SolverError(f"no point from {state.solvers.traits.name} holds in the model")
        if state.objective is None:
            return "infeasible"
        state.raise_bound(state.sign * min(least, state.upper))
        return "optimal"

    def _leaking_column(self, model: LinearModel, last: News) -> int | None:
        """The free integer with the largest coefficient in a row that the rounded point breaks."""
        if last.status != "optimal" or last.values is None:
            return None
        activity = model.matrix @ cleaned(model, last.values)
        is_broken = np.maximum(activity - model.row_upper, model.row_lower - activity) > self._state.tolerance
        rows = model.matrix[is_broken]
        sizes = np.abs(rows.data) * (model.integer & (model.lower < model.upper))[rows.indices]
        return int(rows.indices[sizes.argmax()]) if sizes.any() else None

    def _get_second_opinion(self, model: LinearModel, last: News) -> None:
        """A short search by the subproblems' solver, whose solution may refute that word."""
        state = self._state
        if not state.solvers.traits.is_fragile:
            return
        numbers = np.abs(np.concatenate([model.matrix.data, model.cost, model.row_lower, model.row_upper]))
        numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
        is_wide = numbers.max(initial=0) >= HUGE_M * numbers.min(initial=1)
        if is_wide or last.status == "infeasible":
            budget = state.budget.part(_SECOND_OPINION)
            state.offer(state.solvers.subproblem(model, budget, gap=state.gap).values)

    def _fault(self, last: News) -> str:
        assert last.values is not None
        model = self._state.model
        return infeasibility(model, cleaned(model, last.values), self._state.tolerance)

    def _is_only_rounding(self, last: News) -> bool:
        """A slack of -1e-10 earns something at a penalty of 1e9. The solution holds all the same."""
        is_refuted = self._state.refutes(self._state.account.bound)
        return last.status == "optimal" and last.values is not None and not (is_refuted or self._fault(last))


def _branches(model: LinearModel, column: int, value: int) -> Iterator[LinearModel]:
    """With the column below, at and above the value."""
    for least, most in ((-math.inf, value - 1), (value, value), (value + 1, math.inf)):
        lower = model.lower.copy()
        upper = model.upper.copy()
        lower[column] = max(lower[column], least)
        upper[column] = min(upper[column], most)
        if lower[column] <= upper[column]:
            yield replace(model, lower=lower, upper=upper)
