"""Solutions for multi-commodity design: ever longer runs of annealing, and small MIPs that merge them."""

from __future__ import annotations

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._decomposition.design import Design, DesignSearch, Guide, find_design, merger
from flowcuts._feasibility import infeasibility
from flowcuts._gap import NARROW_GAP
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats

NAME = "rerouting"

_GROWTH = 1.5
_RUN_SHARE = 0.7  # the most of the work left that a run takes, so that it can still be merged
_LEAST_MERGE = 0.2 * SECOND  # a merger may do this much, or as much as the run before it
_MERGED = 4  # solutions
_WORTH = 0.01  # of the gap, or of 10% if it is wider
_MISSES = 4  # rounds in a row that gain less


def applies(state: State) -> bool:
    return state.is_whole and state.options.is_frugal


def steps(state: State) -> Steps:
    budget = state.budget
    design = find_design(state.model, budget)
    if isinstance(design, str):
        return
    search = DesignSearch(design, state.random, _guide(state), budget)
    work = search.short_run
    points: list[Floats] = []
    misses = 0
    while misses < (_MISSES if state.relative_gap > NARROW_GAP else 1):
        before = state.upper
        worth = 0.0 if state.values is None else _WORTH * min(before - state.lower, 0.1 * abs(before))
        # The first run is short, for a quick solution. One that would be followed by a shorter is the last.
        most = _RUN_SHARE * budget.work_left
        is_last = bool(points) and (1 + _GROWTH) * work > most
        point = search.anneal(budget.part(most if is_last else min(work, most / 3)))
        state.offer(design.values_of(point))
        yield
        points = sorted([*points, point], key=lambda each: _rank(state, design, each))[:_MERGED]
        if (merged := _merged(state, search, points, max(work, _LEAST_MERGE))) is not None:
            points.insert(0, merged)
            state.offer(design.values_of(merged))
        yield
        if is_last:
            return
        misses = 0 if state.upper < before - worth else misses + 1
        work *= _GROWTH


def _guide(state: State) -> Guide | None:
    if (bound := state.commodities) is not None:
        return Guide(bound.averages(), bound.reduced_costs(), bound.tolls())
    return None if state.guide is None else Guide(state.guide)


def _rank(state: State, design: Design, point: Floats) -> tuple[bool, float]:
    return bool(infeasibility(design.model, point, state.tolerance)), design.model.objective(point)


def _merged(state: State, search: DesignSearch, points: list[Floats], work: float) -> Floats | None:
    """A solution that beats the first of the points, if their merger has one."""
    design = search.design
    is_broken, cost = _rank(state, design, points[0])
    model, columns = merger(design, points, search.favoured, holds=not is_broken)
    state.budget.charge(3000 + 0.2 * design.model.matrix.nnz)
    start = None if is_broken else points[0][columns]
    values = state.solvers.subproblem(model, state.budget.part(work), start).values
    if values is None or not (is_broken or model.objective(values) < cost - 1e-9 * abs(cost)):
        return None
    merged = np.zeros(design.model.num_columns)
    merged[columns] = np.where(model.integer, values.round(), values)
    return merged
