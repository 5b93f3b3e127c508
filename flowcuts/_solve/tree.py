"""A solver's search as steps, and what becomes of a last word that cannot be right."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._solve.handover import least_by_root_loop
from flowcuts._solve.protocols import News, SolverError, Solvers, Status, Tuning
from flowcuts._solve.settings import FAR_AHEAD, GOOD_START_GAP, HUGE_M, POLL, PRIOR, SAME, TREE_PRIOR
from flowcuts._solve.smaller_m import with_smaller_m
from flowcuts._solve.state import State
from flowcuts.model import LinearModel


class TreeSearch:
    """The model that it is given has the columns and the optimum of the state's."""

    def __init__(self, state: State, solvers: Solvers, tuning: Tuning, takes_turns: bool) -> None:
        self._state, self._solvers, self._tuning, self._takes_turns = state, solvers, tuning, takes_turns
        self._deadline = state.deadline
        state.account.prior, state.account.is_tree = TREE_PRIOR, True

    def decide(self, model: LinearModel) -> Generator[None, None, Status]:
        """Search, and once more with a smaller M and a strict tolerance if the answer is in doubt."""
        state, last = self._state, (yield from self.run(model))
        if self.doubt(last):
            is_wrong = last.status == "infeasible" or state.refutes(state.account.bound)
            state.account.bound = -math.inf
            if is_wrong and self._solvers.fall_back():
                return (yield from self.decide(model))
            model = with_smaller_m(model, state.objective, self._solvers, self._deadline)
            self._tuning = replace(self._tuning, is_strict=last.status != "infeasible")
            last = yield from self.run(model, has_start=last.status != "infeasible")
            if (doubt := self.doubt(last)) and not self._is_only_rounding(last):
                if self._leaking_column(model, last) is None:
                    raise SolverError(doubt)
                return (yield from self._decide_by_branching(model, last))
        if last.status == "unbounded" and state.values is None:  # so is the model, if it has a solution
            last = yield from self.run(replace(model, cost=np.zeros(model.num_columns)), has_bound=False)
            return "unbounded" if last.values is not None else last.status or "time_limit"
        return last.status or "time_limit"

    def _decide_by_branching(self, model: LinearModel, last: News) -> Generator[None, None, Status]:
        """A flow of 1e-4 under an M of 1e7 passes within any tolerance, so we fix its switch ourselves."""
        state, pending, least = self._state, [(model, last)], math.inf
        while pending:
            model, last = pending.pop()
            if last.status not in ("optimal", "infeasible"):
                return "time_limit"
            if last.values is None:
                continue
            is_open = state.is_beaten_by(state.model.objective(last.values), SAME)
            if not is_open or (column := self._leaking_column(model, last)) is None:
                least = min(least, -math.inf if last.bound is None else state.sign * last.bound)
                continue
            for part in _branches(model, column, round(last.values[column])):
                pending.append((part, (yield from self.run(part, has_start=False, has_bound=False))))
        if state.objective is None and least < math.inf:
            raise SolverError(f"no point from {self._solvers.traits.name} holds in the model")
        if state.objective is None:
            return "infeasible"
        state.raise_bound(state.sign * min(least, state.sign * state.objective))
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

    def run(
        self, model: LinearModel, has_start: bool = True, has_bound: bool = True
    ) -> Generator[None, None, News]:
        """A step lasts until the solver's next news. Returns the last."""
        state, last, nodes_before = self._state, News(), self._state.account.nodes

        def take(news: News) -> None:
            state.offer(news.values)
            state.raise_bound(news.bound if has_bound else None)
            state.account.nodes = max(state.account.nodes, nodes_before + news.nodes)
            if news.unproved_bound is not None:
                state.account.unproved_bound = state.sign * news.unproved_bound
            if news.unproved_objective is not None:
                state.account.unproved_objective = state.sign * news.unproved_objective
            state.account.prior = self._prior()

        start = state.values if has_start else None
        search = self._solvers.search(model, self._deadline, start, self._tuning, self._takes_turns)
        try:
            while not (state.is_over or perf_counter() >= self._deadline):
                if news := search.advance(state.values if has_start else None, self._skips_heuristics()):
                    if news.status in ("optimal", "infeasible") and has_bound:
                        self._get_second_opinion(model, news)
                    take(last := news)
                    if last.status:
                        return last
                    yield
        finally:
            # At the limit its last news has its best bound, and may be the first to show a solution.
            if not (last.status or state.status or state.is_optimal) and (news := search.finish()):
                take(last := news)
            search.close()
        return last

    def _get_second_opinion(self, model: LinearModel, last: News) -> None:
        """A short search by the subproblems' solver, whose solution may refute that word."""
        if self._solvers.traits.is_sure:
            return
        numbers = np.abs(np.concatenate([model.matrix.data, model.cost, model.row_lower, model.row_upper]))
        numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
        is_wide = numbers.max(initial=0) >= HUGE_M * numbers.min(initial=1)
        if is_wide or last.status == "infeasible":
            deadline = min(self._deadline, perf_counter() + 2 * POLL)
            self._state.offer(self._solvers.subproblem(model, deadline, gap=self._state.gap).values)

    def _prior(self) -> float:
        """The wider its own gap, the less likely it is to finish."""
        state, least = self._state, self._state.account.seen_bound
        if self._tuning.is_proving:  # its root should reach that of our cuts
            least = max(least, least_by_root_loop(state))
        if not state.objective or not (state.account.nodes or self._tuning.is_proving) or math.isinf(least):
            return TREE_PRIOR
        gap = abs(1 - state.sign * least / state.objective)
        return max(TREE_PRIOR * GOOD_START_GAP / max(gap, GOOD_START_GAP), PRIOR)

    def _skips_heuristics(self) -> bool:
        """Only on a core that it shares with the methods, and once those have shown that they find plans."""
        state = self._state
        if not self._takes_turns or self._tuning.is_proving or state.objective is None or state.bound is None:
            return False
        ours = [account for account in state.accounts.copy().values() if not account.is_tree]
        if not any(each.solutions for each in ours):
            return False
        is_ahead = state.lead(max(each.bound for each in ours), state.account.bound) > FAR_AHEAD
        return state.is_left_to_prove or (is_ahead and state.account.bound > state.least_by_lp)

    def doubt(self, last: News) -> str:
        """Why the solver's last word cannot stand; empty if it can."""
        state, name = self._state, self._solvers.traits.name
        if state.refutes(state.account.bound) or (last.status == "infeasible" and state.values is not None):
            return f"{name} rules out a solution that holds"
        if last.status != "optimal" or state.is_optimal:
            return ""
        if last.values is None:
            return f"the final point from {name} is missing"
        if not state.is_beaten_by(state.model.objective(last.values), SAME):
            return ""
        return f"the final point from {name} breaks the model, as {self._fault(last) or 'it passes a bound'}"

    def _fault(self, last: News) -> str:
        assert last.values is not None
        model = self._state.model
        return infeasibility(model, cleaned(model, last.values), self._state.tolerance)

    def _is_only_rounding(self, last: News) -> bool:
        """A slack of -1e-10 earns something at a penalty of 1e9. The plan holds all the same."""
        is_refuted = self._state.refutes(self._state.account.bound)
        return last.status == "optimal" and last.values is not None and not (is_refuted or self._fault(last))


def _branches(model: LinearModel, column: int, value: int) -> Iterator[LinearModel]:
    """With the column below, at and above the value."""
    for least, most in ((-math.inf, value - 1), (value, value), (value + 1, math.inf)):
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[column], upper[column] = max(lower[column], least), min(upper[column], most)
        if lower[column] <= upper[column]:
            yield replace(model, lower=lower, upper=upper)
