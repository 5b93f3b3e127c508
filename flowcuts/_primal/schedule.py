"""Whose turn it is on one thread: the solver's, or the primal search's. It goes by who is closing the gap."""

from __future__ import annotations

import math
from dataclasses import dataclass

# The search's share of the time.
_LEAST_SHARE, _EVEN_SHARE, _MOST_SHARE = 0.05, 0.5, 0.75
_FIRST_PLAN_SHARE = 0.2  # at least, while there is no solution
_POLISH_SHARE = 0.15  # at most, once the gap is slight
_STUCK_SHARES = 0.08, 0.6  # at least, while the solver cannot finish: from a narrow gap to a wide one
_SLIGHT_GAP, _NARROW_GAP, _WIDE_GAP = 0.005, 0.03, 0.1
_OPEN_GAP = 0.02  # beyond it an idle search may have missed what the solver's heuristics would find
_PLAN_WEIGHT = 2.0  # a better solution is worth more to the user than a better bound
# A solver's work pays late. It is credited with closing this much of the gap in its time so far, once more.
_HOPE, _LAST_HOPE = 0.7, 0.05

_MEMORY, _LEAST_MEMORY = 0.25, 0.1  # a gain fades over this share of one's own time, or so many seconds
_REAL_GAIN = 0.02  # of the gap. A side is idle when it has gained less than that in each of its latest turns:
_IDLE_TURNS, _IDLE_SECONDS, _IDLE_SHARE = 5, 0.1, 0.3  # so many, for so long, and for this share of its time
_OPENING_SHARE = 0.4  # of the time left, at most, for the search to go first
_QUICK_SEARCH = 1.0  # seconds; one that is still gaining after that has expensive steps, and needs help
_FAIR_TRIAL, _TRIAL_SHARE = 4.0, 0.15  # the solver's pace is judged after so many seconds, or this share
_PATIENCE = 30  # with no time limit, the solver should finish within so many times its time so far


@dataclass
class Account:
    """The time that one side has had, and what it did with it."""

    seconds: float = 0.0
    _idle_turns: int = 0
    _idle_since: float = 0.0
    _gain: float = 0.0
    _recent: float = 0.0

    def record(self, seconds: float, before: float, after: float) -> None:
        """A turn, with the distance from bound to incumbent at its start and its end."""
        gain = max(1 - after / before, 0.0) if 0 < before < math.inf else 0.0
        self.seconds += seconds
        fading = math.exp(-seconds / max(_MEMORY * self.seconds, _LEAST_MEMORY))
        self._gain, self._recent = fading * self._gain + gain, fading * self._recent + seconds
        self._idle_turns += 1
        if gain >= _REAL_GAIN or after < before == math.inf:
            self._idle_turns, self._idle_since = 0, self.seconds

    def record_silence(self, seconds: float) -> None:
        self.record(seconds, math.inf, math.inf)

    @property
    def has_gained(self) -> bool:
        return self._idle_since > 0

    @property
    def is_idle(self) -> bool:
        is_long = self.seconds - self._idle_since >= max(_IDLE_SECONDS, _IDLE_SHARE * self.seconds)
        return self._idle_turns >= _IDLE_TURNS and is_long

    @property
    def pace(self) -> float:
        """The share of the gap that it has lately closed in a second."""
        return self._gain / self._recent if self._recent else 0.0


class Schedule:
    """The search may go first for `head_start` seconds, and for longer while it is closing a wide gap.

    With no head start it waits until the solver is stuck. `gap` is relative, and infinite while there is
    no solution.
    """

    def __init__(self, head_start: float, takes_solutions: bool = True) -> None:
        self.search, self.solver, self._head_start = Account(), Account(), head_start
        self._takes_solutions = takes_solutions

    def is_search_next(self, gap: float, seconds_left: float) -> bool:
        search = self.search
        if not self.solver.seconds:
            if not self._head_start or search.seconds >= _OPENING_SHARE * (search.seconds + seconds_left):
                return False
            is_early = search.seconds < self._head_start
            if gap == math.inf:
                return is_early
            return not search.is_idle and (is_early or gap > _WIDE_GAP)
        share = self._share(gap, seconds_left)
        return search.seconds * (1 - share) < self.solver.seconds * share

    def needs_heuristics(self, gap: float, seconds_left: float) -> bool:
        """Whether the solver's own are worth their time: the search is not done yet, or nobody will be."""
        enough = _NARROW_GAP if self.search.seconds < _QUICK_SEARCH else _SLIGHT_GAP
        is_unfinished = gap > enough and not self.search.is_idle
        is_hopeless = not self.search.has_gained or self._is_stuck(seconds_left)
        return is_unfinished or gap > _OPEN_GAP or (gap > _SLIGHT_GAP and is_hopeless)

    def _is_stuck(self, seconds_left: float) -> bool:
        """Whether the solver has had its trial, and will not finish at its present pace."""
        seconds = self.solver.seconds
        has_had_trial = seconds > min(_FAIR_TRIAL, _TRIAL_SHARE * (seconds + seconds_left))
        return has_had_trial and self.solver.pace * min(seconds_left, _PATIENCE * seconds) < 1

    def _share(self, gap: float, seconds_left: float) -> float:
        ours, solver, (narrow, wide) = _PLAN_WEIGHT * self.search.pace, self.solver, _STUCK_SHARES
        if not self._takes_solutions and gap < _NARROW_GAP and seconds_left > solver.seconds / 2:
            return _LEAST_SHARE  # a better solution cannot hasten its proof, so that can wait for the end
        is_stuck = self._is_stuck(seconds_left)
        if is_stuck and not self._head_start and gap < math.inf:
            # The network is not the trouble, so the search must earn any more.
            least, most, hope = narrow, _MOST_SHARE, _HOPE
        elif is_stuck:
            least, most, hope = narrow + (wide - narrow) * min(gap / _WIDE_GAP, 1), _MOST_SHARE, _LAST_HOPE
        elif gap == math.inf:
            least, most, hope = _FIRST_PLAN_SHARE, _EVEN_SHARE, _HOPE
        elif self._head_start:
            least, most, hope = _LEAST_SHARE, _EVEN_SHARE, _HOPE
        else:
            return 0.0
        if gap < _SLIGHT_GAP:
            most = _POLISH_SHARE
        return min(max(ours / (ours + solver.pace + hope / solver.seconds), least), most)
