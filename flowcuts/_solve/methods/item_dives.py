"""Solutions from the decomposition by item: dives on its master, for as long as they gain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import SECOND, Budget
from flowcuts._decomposition.items.dive import Dives, Draft
from flowcuts._decomposition.items.drafts import broken_items, free_columns, without_idle_set_ups
from flowcuts._decomposition.items.structure import Items
from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._gap import SMALL_GAP, relative_gap
from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.settings import SLOW_LP_NONZEROS
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats, Ints

NAME = "item dives"

_WORTH = 0.03  # of the gap: a dive that gains less does not prolong the search
_PATIENCE = 4  # times the work of the first dive, for later ones that gain nothing
_MOST_PATIENCE = 2.5 * SECOND
_SETTLING_WORK = 1 * SECOND  # for the LP that makes a solution of a draft, even if the budget is spent


def applies(state: State) -> bool:
    return state.items is not None and state.items.mix is not None


def steps(state: State) -> Steps:
    ascent = state.items
    assert ascent is not None
    assert ascent.mix is not None
    budget = state.budget
    settling = _Settling(state, ascent.lagrangian.items)
    dives = Dives(ascent.lagrangian, ascent.mix, state.solvers.master, state.random)
    is_small = state.model.matrix.nnz <= SLOW_LP_NONZEROS
    if not is_small:
        settling.offer(dives.rounded_root())
        yield
    first = dives.dive(budget)
    if first is None or (is_small and relative_gap(first.objective, ascent.mix.objective) > SMALL_GAP):
        return  # a poor start would only hinder the heuristics that follow the LP
    settling.offer(first)
    patience = state.options.effort * min(_PATIENCE * budget.spent, _MOST_PATIENCE)
    end = budget.spent + patience
    while dives.best is not None and budget.spent < end and not state.is_optimal:
        yield
        before = dives.best.objective
        settling.offer(dives.dive(budget))
        if before - dives.best.objective > _WORTH * (before - ascent.mix.objective):
            end = budget.spent + patience


class _Settling:
    """Makes solutions of drafts."""

    def __init__(self, state: State, items: Items) -> None:
        self._state = state
        self._items = items
        self._parts = Parts(state.model)

    def offer(self, draft: Draft | None) -> None:
        """An LP sets the flows of the items that changed. Broken items may need other set-ups too."""
        if draft is None:
            return
        state = self._state
        items = self._items
        point = cleaned(state.model, items.point(draft.values, draft.loose))
        broken = broken_items(items, point)
        which = np.union1d(draft.changed, broken)
        budget = state.budget.extra(max(_SETTLING_WORK, state.budget.work_left / 4))
        solution = self._settled(point, free_columns(items, which, with_switches=False), budget)
        if solution is None and len(broken):
            columns = np.union1d(free_columns(items, which, False), free_columns(items, broken, True))
            solution = self._settled(point, columns, budget)
        if solution is None:
            return
        for candidate in (without_idle_set_ups(items, solution), solution):
            if not infeasibility(state.model, candidate, state.tolerance):
                state.offer(candidate)
                return

    def _settled(self, point: Floats, columns: Ints, budget: Budget) -> Floats | None:
        """The point with the best values for these columns."""
        state = self._state
        budget.charge(4 * self._parts.work)
        if not len(columns):
            return point
        part = self._parts.of(columns, point, state.model.integer[columns])
        part = replace(part, maximize=state.model.maximize)
        if part.integer.any():
            values = state.solvers.subproblem(part, budget).values
        else:
            solved = state.solvers.relaxation(part).solve(budget)
            values = solved.values if solved.status == "optimal" else None
        if values is None:
            return None
        settled = point.copy()
        settled[columns] = values
        return cleaned(state.model, settled)
