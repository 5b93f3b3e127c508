"""The sweep: from an LP's point to a solution, by one small MIP for each block or each stretch of a chain.

    held | behind: integers fixed | window: whole | ahead: relaxed | held at the LP's point

The sizes move at their true cost, as far as the rows outside allow. Independent blocks never share a MIP, as
its tree would be the product of theirs.
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._root.relaxation import Solution
from flowcuts._solve.primal.diving import SolutionSteps
from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.primal.switches import Switches
from flowcuts._solve.protocols import Solvers
from flowcuts._structure.design import SMALL_BLOCK, Design
from flowcuts._types import Floats, Ints

_MARGIN = 100  # integers behind a window and ahead of it
_RETREATS = 2  # from one window, each with twice the margins
_LOSS = 0.1  # of a window's share of the objective. One that loses more is tried again with wider margins
_GAP = 1e-4


class Sweep:
    def __init__(self, design: Design, switches: Switches, solvers: Solvers, budget: Budget) -> None:
        self._design = design
        self._model = design.model
        self._switches = switches
        self._solvers = solvers
        self._budget = budget
        self._parts = Parts(design.model)
        self._sizes = np.flatnonzero(design.is_shared & ~design.model.integer)

    def steps(self, start: Solution) -> SolutionSteps:
        """`start` is an optimum of the LP whose design integers are whole. They keep their values."""
        values = self._switches.rounded_freely(start.values)
        is_open = self._switches.unsettled(values)
        allowance = _LOSS * abs(start.objective) * SMALL_BLOCK / self._design.is_dispatch.sum()
        for index in range(len(self._design.block_integers)):
            block = self._design.blocks.segment(index)
            rank = np.maximum(np.cumsum(self._model.integer[block]) - 1, 0)
            for first in range(0, rank[-1] + 1, SMALL_BLOCK):
                if not is_open[_between(block, rank, first, first + SMALL_BLOCK)].any():
                    continue
                settled = self._settle(block, rank, first, values, allowance)
                if settled is None:
                    return None
                values = settled
                if rank[-1] >= SMALL_BLOCK:
                    self._budget.charge(self._switches.work)
                    is_open = self._switches.unsettled(values)
                yield
        return values

    def _settle(self, block: Ints, rank: Ints, first: int, values: Floats, allowance: float) -> Floats | None:
        """The point with the window that begins at the integer of rank `first` made whole."""
        best = None
        last = first + SMALL_BLOCK
        for retreat in range(_RETREATS + 1 if rank[-1] >= SMALL_BLOCK else 1):
            margin = _MARGIN * 2**retreat
            begin = first - retreat * SMALL_BLOCK
            behind = _between(block, rank, begin - margin, begin)
            window = _between(block, rank, begin, last)
            ahead = _between(block, rank, last, last + margin)
            found = self._solve(window, np.append(behind[~self._model.integer[behind]], ahead), values)
            if found is None:
                continue
            if best is None or self._model.objective(found) < self._model.objective(best):
                best = found
            if self._model.objective(best) - self._model.objective(values) <= allowance:
                break
        return best

    def _solve(self, window: Ints, relaxed: Ints, values: Floats) -> Floats | None:
        columns = np.concatenate([window, relaxed, self._sizes])
        is_whole = self._model.integer[columns] & (np.arange(len(columns)) < len(window))
        part = self._parts.of(columns, values, is_whole)
        self._budget.charge(self._parts.work)
        # A start, even one that does not hold, turns off heuristics that cost more than the search.
        start = np.where(is_whole, np.round(values[columns]), values[columns])
        found = self._solvers.subproblem(part, self._budget, start, _GAP).values
        if found is None:
            return None
        point = values.copy()
        point[columns] = np.where(is_whole, np.round(found), found)
        return point


def _between(block: Ints, rank: Ints, first: int, last: int) -> Ints:
    """The columns from one integer of a block up to another."""
    return block[np.searchsorted(rank, first) : np.searchsorted(rank, last)]
