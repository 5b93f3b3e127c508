"""The primal search as a series of short steps, between which others may have their turn."""

from __future__ import annotations

from collections.abc import Iterator

from flowcuts._primal.distances import Distances
from flowcuts._primal.fix_and_optimize import FixAndOptimize
from flowcuts._primal.mips import SmallMips
from flowcuts._primal.relax_and_fix import relax_and_fix
from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.network import Network


class PrimalSearch:
    """Relax-and-fix until there is a solution, and fix-and-optimize from then on."""

    def __init__(
        self,
        model: LinearModel,
        network: Network,
        relaxed: Floats | None,
        mips: SmallMips,
        deadline: float,
    ) -> None:
        self._distances, self._deadline = Distances(model, network), deadline
        self._first = self._first_steps(model, mips)
        self._better = FixAndOptimize(model, self._distances, relaxed, mips)
        self.needs_incumbent = False  # it has run out of ways to find one

    def step(self, incumbent: Floats | None) -> Floats | None:
        """Solve one small MIP. Returns a better solution, if that gave one."""
        if incumbent is not None:
            return self._better.improve(incumbent, self._deadline)
        try:
            return next(self._first)
        except StopIteration:
            self.needs_incumbent = True
            return None

    def _first_steps(self, model: LinearModel, mips: SmallMips) -> Iterator[Floats | None]:
        order = self._distances.in_time()
        for direction in (1, -1):
            yield from relax_and_fix(model, order[::direction], mips, self._deadline)
