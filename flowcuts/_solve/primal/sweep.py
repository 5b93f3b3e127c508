"""The sweep: a solution in a time that is linear in the horizon, by making one window after another whole.

    fixed | behind: integers fixed | window: whole | ahead: relaxed | future

The future is held at an LP's optimum if that is known, and is otherwise left out. The columns that all
periods share move at their true cost, as far as the rows outside allow. A window with no solution takes in
more periods on both sides.
"""

from __future__ import annotations

import math

import numpy as np

from flowcuts._budget import SECOND, Budget
from flowcuts._solve.primal.diving import SolutionSteps, dive_from, result_of
from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import WINDOW_COLUMNS
from flowcuts._sparse import Segments
from flowcuts._structure.design import SMALL_BLOCK
from flowcuts._structure.reduced import WINDOWS
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

_RETREATS = 3  # from one window, each about four times as far as the last
_FAIR_TRIAL = 0.2  # of the work, before the pace is judged
_WINDOW_WORK = SECOND  # for a window's MIP, and a quarter of all the work so far
_CAREFUL_GAP = 1e-4
_FALLBACK_GAP = 0.01  # for a window in which the dive has failed
_WHOLE = 1e-9  # a big M lets flow through an integer that is any further off


class Sweep:
    """A careful sweep solves a small MIP for each window. A quick one dives through wide windows."""

    def __init__(
        self, model: LinearModel, shared: Ints, solvers: Solvers, budget: Budget, is_quick: bool = False
    ) -> None:
        self._model = model
        self._shared = shared
        self._solvers = solvers
        self._budget = budget
        self._is_quick = is_quick
        self._parts = Parts(model)
        self._directions = [True]  # in which a dive rounds: up, down or both

    def steps(self, chain: Segments, start: Floats, held: Ints) -> SolutionSteps:
        """`chain` has the columns of each period, and `start` is NaN where the future is unknown.

        The shared columns in `held` move only for a window that has no solution otherwise.
        """
        count = len(chain.starts) - 1
        width, margin = self._window_shape(chain)
        values = start.copy()
        is_guided = not np.isnan(start).any()
        if not is_guided:
            self._directions = [True, False]
        began = self._budget.spent
        for first in range(0, count, width):
            spent = self._budget.spent - began
            lateness = spent * (count - first) / max(self._budget.work_left * first, 1.0)
            # Part of a horizon is worth nothing, and other methods can use the work that is left.
            if is_guided and lateness > 2 and spent > _FAIR_TRIAL * (spent + self._budget.work_left):
                return None
            if self._is_whole(values, np.append(self._shared, _between(chain, first, first + width))):
                continue
            for retreats in range(_RETREATS + 1 if width < count else 1):
                reach = (4**retreats - 1) * max(width // WINDOWS, 1)
                whole, columns = self._window(chain, first - reach, first + width, reach, margin)
                if not retreats:
                    columns = np.setdiff1d(columns, held, assume_unique=True)
                part = self._parts.of(columns, values, self._model.integer[columns] & np.isin(columns, whole))
                self._budget.charge(self._parts.work)
                found = self._settle(part, values[columns], is_careful=not self._is_quick and lateness <= 1)
                yield
                if found is not None:
                    values[columns] = np.where(part.integer, np.round(found), found)
                    break
            else:
                return None
        return values

    def _window_shape(self, chain: Segments) -> tuple[int, int]:
        """The periods in a window, and in each of its margins."""
        count = len(chain.starts) - 1
        if self._is_quick:
            width = max(min(WINDOW_COLUMNS * count // len(chain.members), count // WINDOWS), 1)
            return width, max(width // WINDOWS, 1)
        is_discrete = self._model.integer | self._model.semicontinuous
        width = max(SMALL_BLOCK * count // max(int(is_discrete[chain.members].sum()), 1), 1)
        return width, width

    def _is_whole(self, values: Floats, columns: Ints) -> bool:
        if self._model.semicontinuous[columns].any() or np.isnan(values[columns]).any():
            return False
        integers = values[columns[self._model.integer[columns]]]
        return bool((np.abs(integers - np.round(integers)) <= _WHOLE).all())

    def _window(self, chain: Segments, first: int, last: int, reach: int, margin: int) -> tuple[Ints, Ints]:
        """The columns that are to be whole, and all that may move. A cyclic store joins the two ends."""
        count = len(chain.starts) - 1
        whole = [self._shared, _between(chain, first, last)]
        behind = _between(chain, first - margin, first)
        ahead = _between(chain, last, last + reach + margin)
        if last >= count:
            whole.append(_between(chain, 0, reach))
            behind = np.append(behind, _between(chain, 0, reach + margin))
        if first <= 0:
            ahead = np.append(ahead, _between(chain, count - reach - margin, count))
        columns = np.concatenate([*whole, behind[~self._model.integer[behind]], ahead])
        return np.concatenate(whole), np.unique(columns)

    def _settle(self, part: LinearModel, values: Floats, is_careful: bool) -> Floats | None:
        budget = self._budget
        work = _WINDOW_WORK + budget.spent / 4
        searched = None
        if is_careful:
            # A start, even one that does not hold, turns off heuristics that cost more than the search.
            start = np.where(part.integer, np.round(values), values)
            result = self._solvers.subproblem(part, budget.part(work), start, _CAREFUL_GAP)
            if result.is_finished:
                return result.values
            searched = result.values
        is_feasible, dived = (True, None) if part.semicontinuous.any() else self._dive(part)
        found = [point for point in (searched, dived) if point is not None]
        if found or not is_feasible:
            return min(found, key=part.objective, default=None)
        gap = math.inf if np.isnan(values).any() else _FALLBACK_GAP
        return self._solvers.subproblem(part, budget.part(work), gap=gap).values

    def _dive(self, part: LinearModel) -> tuple[bool, Floats | None]:
        """Whether the LP has an optimum, and a solution.

        Of two directions, the cheaper is kept for the later windows: up for set-ups, and down for units that
        have a fallback.
        """
        budget = self._budget
        dives = []
        for is_up in self._directions:
            lp = self._solvers.relaxation(part)
            root = lp.solve(budget)
            if root.status != "optimal":
                return False, None
            before = budget.spent
            found = result_of(dive_from(root.values, part, lp, budget, is_up))
            if found is not None:
                dives.append((budget.spent - before, is_up, found))
        if not dives:
            return True, None
        _, is_up, found = min(dives, key=lambda each: each[0])
        self._directions = [is_up]
        return True, found


def _between(chain: Segments, first: int, last: int) -> Ints:
    """The columns from one period up to another."""
    count = len(chain.starts) - 1
    return chain.members[chain.starts[np.clip(first, 0, count)] : chain.starts[np.clip(last, 0, count)]]
