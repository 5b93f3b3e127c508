"""The program of one layout, for cost after cost."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull.errors import Obstacle, TooManyStates
from flowcuts._hull.program.chains import solve_chain
from flowcuts._hull.program.plant import Plant, plant_of
from flowcuts._hull.program.search import Search
from flowcuts._hull.stages.layout import Layout
from flowcuts._types import Floats

_SPANS = (math.inf, 32, 1)  # stages that a row of binaries may reach over, from most to least ambitious


class Program:
    """It keeps as many rows of binaries as it can. Only its first run may leave more of them out."""

    plant: Plant

    def __init__(self, layout: Layout) -> None:
        self._layout, self._spans = layout, list(_SPANS)
        self.search: Search | None = None
        self._next_plant(-1, Obstacle("its stages have too many states"))

    def solve(
        self, cost: Callable[[], Floats], budget: Budget, with_plan: bool = True, polish: bool = False
    ) -> tuple[Floats, Floats]:
        """A bound on each chain, and the columns' values on the best ways. The cost may read `plant`."""
        while True:
            try:
                search = self.search or Search(self.plant)
                found = run(search, cost(), budget, with_plan, polish)
            except TooManyStates as crowd:
                if self.search is not None:
                    raise
                self._next_plant(len(self.plant.left_out), crowd)
            else:
                self.search = search
                return found

    def level_ranges(self) -> tuple[Floats, Floats]:
        assert self.search is not None
        return self.search.level_ranges()

    def _next_plant(self, left_out: int, obstacle: Obstacle) -> None:
        while self._spans:
            try:
                plant = plant_of(self._layout, self._spans.pop(0))
            except Obstacle as latest:
                obstacle = latest if left_out < 0 else obstacle
                continue
            if len(plant.left_out) > left_out:
                self.plant = plant
                return
        raise obstacle


def run(search: Search, cost: Floats, budget: Budget, with_plan: bool, polish: bool) -> tuple[Floats, Floats]:
    """Without `polish`, the values may use up the tolerances. They are NaN if a ring has found no way."""
    search.prepare(cost, budget)
    chains = range(len(search.plant.chain_starts) - 1)
    solved = [solve_chain(search, chain, with_plan, polish) for chain in chains]
    ways = [way for _, way in solved if way is not None]
    has_plan = with_plan and len(ways) == len(solved)
    values = search.values(ways, len(cost)) if has_plan else np.full(len(cost), np.nan)
    return np.array([bound for bound, _ in solved]), values
