"""Which searches run, and how hard: effort follows payoff.

Work is counted from what the kernels and the LP do, in the units of `flowcuts._budget`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._types import Ints
from flowcuts.cuts import Cuts

Search = Callable[[Any, bool], Cuts]  # takes a point, which is only passed on here, and whether to go deep

_GIVE_UP = 4  # tries in a row that find nothing
_CALL_WORK = 500  # of any search, outside its kernels
_MOST_WORK = 1e6  # of one pass over a search's candidates, whatever the allowance
_CANDIDATE_WORK = 100  # and this much more for each, so that a long horizon is searched whole
_GOLDEN = 0.618034  # steps of this share of a list spread evenly over it


@dataclass
class _Paced:
    """A search that rests twice as long after each try that finds nothing, and in the end stops."""

    search: Search
    misses: int = 0
    rest: int = 0
    has_found: bool = False

    def run(self, point: object, effort: Effort) -> Cuts:
        if self.rest or self.misses >= _GIVE_UP:
            self.rest = max(self.rest - 1, 0)
            return Cuts()
        cuts = self.search(point, effort.is_deep)
        effort.work += _CALL_WORK
        self.misses = 0 if len(cuts) else self.misses + 1
        self.has_found |= len(cuts) > 0
        self.rest = 2**self.misses // 2
        return cuts


class Repertoire(NamedTuple):
    """The searches that a separator has for one network."""

    searches: list[Search]
    is_erratic: bool = False  # under its cuts the bound stands still and then jumps


class Effort:
    """What separators keep from one point of a run to the next. Each finds it at `point.effort`.

    Searches start in their quick form. The loop sets `is_deep`, `budget` and `allowance`, and searches add
    to `work`.
    """

    def __init__(self) -> None:
        self.is_deep, self.is_erratic = False, False
        self.budget = Budget()  # no search starts after its time limit
        self.allowance = math.inf  # work for one pass over a search's candidates
        self.work, self.turn = 0.0, 0
        self._searches: dict[Hashable, list[_Paced]] = {}
        self._latest: dict[Hashable, object] = {}
        self._remembers = True

    @property
    def deadline(self) -> float:
        """The time limit as a `time.perf_counter` value, for a user's separator."""
        return self.budget.deadline

    @classmethod
    def once(cls) -> Effort:
        """For a point outside any run: the deep searches, afresh at every call."""
        effort = cls()
        effort.is_deep, effort._remembers = True, False
        return effort

    def search(self, key: Hashable, make: Callable[[], Repertoire], point: object) -> Cuts:
        """Run the searches that `make` gave when `key` was new. They look at each point only once."""
        if key not in self._searches or not self._remembers:
            repertoire = make()
            self._searches[key] = [_Paced(search) for search in repertoire.searches]
            self.is_erratic |= repertoire.is_erratic
        elif self._latest[key] is point:
            return Cuts()
        self._latest[key] = point
        in_time = (paced for paced in self._searches[key] if not self.budget.is_late)
        return Cuts.join([paced.run(point, self) for paced in in_time])

    def in_time(self, count: int, at_once: int) -> Iterator[slice]:
        """Slices that make up `count`, for as long as the time limit allows. A kernel cannot be stopped."""
        for start in range(0, count, at_once):
            if self.budget.is_late:
                return
            yield slice(start, min(start + at_once, count))

    def most_work(self, candidates: int) -> float:
        return min(self.allowance, _MOST_WORK + _CANDIDATE_WORK * candidates)

    def rotated(self, candidates: Ints) -> Ints:
        """From another start at each turn, so that a search that is cut short comes to all in the end."""
        return np.roll(candidates, int(self.turn * _GOLDEN * len(candidates)))

    def fitting(self, sizes: Ints, most: int) -> Ints:
        """As many candidates of these sizes as fit into `most`, in their order."""
        order = self.rotated(np.flatnonzero(sizes <= most))
        return np.sort(order[np.cumsum(sizes[order]) <= most])

    def rationed(self, candidates: Ints, at_once: int) -> Iterator[Ints]:
        """Batches of the candidates while the allowance lasts."""
        candidates = self.rotated(candidates)
        limit = self.work + self.most_work(len(candidates))
        for batch in self.in_time(len(candidates), at_once):
            if self.work >= limit:
                return
            yield candidates[batch]

    def wake(self) -> None:
        """For a new kind of point: run again the searches that have ever found a cut."""
        for searches in self._searches.values():
            for paced in searches:
                paced.misses, paced.rest = 0 if paced.has_found else _GIVE_UP, 0

    def try_harder(self, has_stalled: bool) -> bool:
        """After a stall or a round without cuts: go deep, and wake what rests. False if nothing is left."""
        every = [paced for searches in self._searches.values() for paced in searches]
        if not any(paced.has_found for paced in every) and self.is_erratic:
            return False  # such quick searches are many, and the deep ones expensive
        was_deep, self.is_deep = self.is_deep, True
        sat_out = any(paced.misses < _GIVE_UP and paced.rest < 2**paced.misses // 2 for paced in every)
        for paced in every:
            paced.misses, paced.rest = min(paced.misses, _GIVE_UP if was_deep else _GIVE_UP - 1), 0
        return bool(every) and (not was_deep or (sat_out and not has_stalled))
