"""Whose turn it is on one thread: the solver's, or the primal search's. It goes by who is closing the gap."""

from __future__ import annotations

import math
from dataclasses import dataclass

_LEAST_SHARE = 0.08  # of the time, for the search
_IDLE_SHARE = 0.5  # for the search, while there is no solution or the solver cannot finish
_MOST_SHARE = 0.8
_PLAN_WEIGHT = 3.0  # a better plan is worth more to the user than a better bound
_MEMORY, _LEAST_MEMORY = 0.25, 0.2  # a gain fades over this share of one's own time, or so many seconds
_OPENING_TRIES = 6  # the search goes first, until so many steps in a row gain next to nothing,
_OPENING_GAIN = 0.02  # which is less than this share of the gap
_OPENING_SHARE = 0.4  # of the time left, at most
_FAIR_TRIAL = 3.0  # seconds that the solver gets before its pace is judged
_PATIENCE = 30  # with no time limit, the solver should finish within so many times its time so far


@dataclass
class Account:
    """The time that one side has had, and what it did with it."""

    seconds: float = 0.0
    idle_turns: int = 0
    _gain: float = 0.0
    _recent: float = 0.0

    def record(self, seconds: float, before: float, after: float) -> None:
        """A turn, with the distance from bound to incumbent at its start and its end."""
        gain = max(1 - after / before, 0.0) if 0 < before < math.inf else 0.0
        self.seconds += seconds
        fading = math.exp(-seconds / max(_MEMORY * self.seconds, _LEAST_MEMORY))
        self._gain, self._recent = fading * self._gain + gain, fading * self._recent + seconds
        self.idle_turns = 0 if gain >= _OPENING_GAIN or after < before == math.inf else self.idle_turns + 1

    @property
    def pace(self) -> float:
        """The share of the gap that it has lately closed in a second."""
        return self._gain / self._recent if self._recent else 0.0


def is_search_next(search: Account, solver: Account, has_plan: bool, seconds_left: float) -> bool:
    if not solver.seconds:
        is_in_time = search.seconds < _OPENING_SHARE * (search.seconds + seconds_left)
        return has_plan and is_in_time and search.idle_turns < _OPENING_TRIES
    share = _share(search, solver, has_plan, seconds_left)
    return search.seconds * (1 - share) < solver.seconds * share


def _share(search: Account, solver: Account, has_plan: bool, seconds_left: float) -> float:
    horizon = min(seconds_left, _PATIENCE * solver.seconds)
    is_stuck = solver.seconds > _FAIR_TRIAL and solver.pace * horizon < 1
    least = _IDLE_SHARE if is_stuck or not has_plan else _LEAST_SHARE
    ours = _PLAN_WEIGHT * search.pace
    return min(max(ours / (ours + solver.pace + 0.01 / solver.seconds), least), _MOST_SHARE)
