"""Improve the incumbent: step the heuristic with the best recent gain for its work, while that pays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flowcuts._budget import SECOND, Budget
from flowcuts._gap import SMALL_GAP
from flowcuts._solve.running import Method, dropped_if_failing
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats

_ROUND_SHARE = 0.5  # a round may do this share of all the work before it,
_LEAST_ROUND = 0.1 * SECOND  # and at least this much,
_LEAST_WIDE_ROUND = 0.5 * SECOND  # or this much where the solver would be far from done
_WORTH = 0.1  # of the gap, or of a small gap if it is wider: a round that gains less is the last
_HOPE = 0.02  # of the gap: what a heuristic is credited with before it has gained anything
_STEP_WORK = 200  # of any step, outside its LPs and kernels


@dataclass
class _Turns:
    """One heuristic's steps, and what they have lately cost and gained."""

    method: Method
    steps: Steps | None = None
    ended_at: Floats | None = None  # the incumbent when it last ran out of steps
    has_failed: bool = False
    work: float = 0.0
    gain: float = 0.0  # in shares of the gap

    @property
    def price(self) -> float:
        return self.work / (self.gain + _HOPE)


def improve(state: State, methods: Sequence[Method], budget: Budget, is_endless: bool = False) -> None:
    """In rounds of growing length. Unless it `is_endless`, it ends with the first round that gains little."""
    heuristics = [_Turns(method) for method in methods]
    while state.values is not None and not (state.is_optimal or budget.is_spent):
        least = _LEAST_ROUND if state.is_left_to_prove else _LEAST_WIDE_ROUND
        length = state.options.effort * max(least, _ROUND_SHARE * budget.spent)
        before = state.upper
        worth = _WORTH * min(state.relative_gap, SMALL_GAP) * abs(before)
        if not _run_round(state, heuristics, budget, length):
            return
        if before - state.upper <= worth and not is_endless:
            return
        for each in heuristics:
            each.work /= 2
            each.gain /= 2


def _run_round(state: State, heuristics: list[_Turns], budget: Budget, length: float) -> bool:
    """False if no heuristic has anything left to try."""
    end = budget.spent + length
    while budget.spent < end and not (state.is_optimal or budget.is_spent):
        ready = [each for each in heuristics if not each.has_failed and each.ended_at is not state.values]
        if not ready:
            return False
        _step(state, min(ready, key=lambda each: each.price), budget)
    return True


def _step(state: State, turns: _Turns, budget: Budget) -> None:
    """A heuristic that has run out of steps begins again once another has changed the incumbent."""
    objective = state.upper
    gap = min(objective - state.lower, max(abs(objective), 1.0))
    spent = budget.spent
    state.structure.budget = budget
    turns.has_failed = True
    with dropped_if_failing(turns.method.NAME, state):
        if turns.steps is None and turns.method.applies(state):
            turns.steps = turns.method.steps(state)
        if turns.steps is None or not _has_stepped(state, turns.method, turns.steps, budget):
            turns.steps = None
            turns.ended_at = state.values
        turns.has_failed = False
    budget.charge(_STEP_WORK)
    turns.work += budget.spent - spent
    turns.gain += (objective - state.upper) / gap if gap > 0 else 0.0


def _has_stepped(state: State, method: Method, steps: Steps, budget: Budget) -> bool:
    with state.acting(method.NAME, budget) as account:
        for _ in steps:
            account.has_stepped = True
            return True
    return False
