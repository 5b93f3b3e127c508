"""Which searches run, and how hard: effort follows payoff. Only a time limit makes it read a clock."""

from __future__ import annotations

import math
from dataclasses import dataclass
from time import perf_counter

from flowcuts._search.capacities import capacity_cuts
from flowcuts._search.kind import Kind
from flowcuts._search.searches import Search, searches_for
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point

_GIVE_UP = 4  # tries in a row that find nothing


@dataclass
class _Paced:
    """A search that rests twice as long after each try that finds nothing, and in the end stops."""

    search: Search
    misses: int = 0
    rest: int = 0
    has_found: bool = False

    def run(self, point: Point, is_deep: bool) -> Cuts:
        if self.rest or self.misses >= _GIVE_UP:
            self.rest = max(self.rest - 1, 0)
            return Cuts()
        cuts = self.search(point, is_deep)
        self.misses = 0 if len(cuts) else self.misses + 1
        self.has_found |= len(cuts) > 0
        self.rest = 2**self.misses // 2
        return cuts


class Effort:
    """The searches of one run. They start in their quick form; `is_thorough` starts them deep."""

    def __init__(self, network: Network, is_thorough: bool = False) -> None:
        self._network, self.is_deep = network, is_thorough
        self.deadline = math.inf  # a `perf_counter` value, after which no search starts
        self._searches: dict[Kind, list[_Paced]] = {}

    def search(self, kind: Kind, point: Point) -> Cuts:
        if kind not in self._searches:
            searches = searches_for(kind, self._network)
            if not self._searches and not kind.is_paper:  # every kind needs these, and once is enough
                searches.append(lambda point, _: capacity_cuts(point))
            self._searches[kind] = [_Paced(search) for search in searches]
        in_time = (paced for paced in self._searches[kind] if perf_counter() < self.deadline)
        return Cuts.join([paced.run(point, self.is_deep) for paced in in_time])

    def wake(self) -> None:
        """For a new kind of point: run again the searches that have ever found a cut."""
        for searches in self._searches.values():
            for paced in searches:
                paced.misses, paced.rest = 0 if paced.has_found else _GIVE_UP, 0

    def try_harder(self, has_stalled: bool) -> bool:
        """After a stall or a round without cuts: go deep, and wake what rests. False if nothing is left."""
        every = [paced for searches in self._searches.values() for paced in searches]
        if not any(paced.has_found for paced in every) and self._network._details.in_mesh.any():
            return False  # the quick searches of a mesh are many, and the deep ones dear
        was_deep, self.is_deep = self.is_deep, True
        sat_out = any(paced.misses < _GIVE_UP and paced.rest < 2**paced.misses // 2 for paced in every)
        for paced in every:
            paced.misses, paced.rest = min(paced.misses, _GIVE_UP if was_deep else _GIVE_UP - 1), 0
        return bool(every) and (not was_deep or (sat_out and not has_stalled))
