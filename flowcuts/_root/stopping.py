"""When the root loop has done enough.

A named family runs until its bound stalls, so that comparisons are fair. `auto` also stops when the latest
rounds have bought too little for their work.
"""

from __future__ import annotations

import math

import numpy as np

STALL_ROUNDS = 3  # the bound has stalled when this many rounds together
STALL_SHARE = 2e-3  # add less than this share of all that it has gained
PLATEAU_ROUNDS = 8  # how long a bound that moves in jumps may stand still

TRIAL_WORK = 60e3  # the latest rounds are judged once they have taken this much
CLIMB_SHARE = 0.015  # a round that adds this share of the gain so far is still climbing
NEGLIGIBLE = 3e-4  # of the objective; so small a gain is not worth climbing for
RATE = 3e-9  # of the objective; what a unit of work must buy once the climb is over
LEAST_STAKE = 0.05  # of the objective
SMALL_LP = 100e3  # work of a first LP; a solver takes longer over a larger one, and so may we
PATIENCE = 4e6  # work; past it a user is waiting, and a unit must buy several times as much
LEAST_ALLOWANCE = 3e3  # work for one search in one round


class Thorough:
    def __init__(self) -> None:
        self.bounds: list[float] = []  # at the start and after each round
        self._work: list[float] = []  # done by then
        self._lp_work: list[float] = []
        self._since = self._own = 0

    def note(self, rounds: int, bound: float, work: float, lp_work: float) -> None:
        self.bounds[rounds:], self._work[rounds:], self._lp_work[rounds:] = [bound], [work], [lp_work]

    def discount_so_far(self) -> None:
        """The gain so far did not come from the searches, and says nothing about them."""
        self._since = self._own = len(self.bounds) - 1

    def start_afresh(self) -> None:
        """The searches have changed, so earlier rounds say nothing about the next."""
        self._since = len(self.bounds) - 1

    def allowance(self) -> float:
        """The work that one search may do in the next round."""
        return math.inf

    def is_worth_going_deep(self) -> bool:
        return True

    def has_stalled(self, is_erratic: bool) -> bool:
        """Whether the bound only creeps, or has stood still for too long."""
        steps = np.abs(np.diff(self.bounds[self._since :]))
        is_move = steps > 1e-9 * abs(self.bounds[0])
        plateau = PLATEAU_ROUNDS if is_erratic else STALL_ROUNDS
        if len(steps) >= plateau and not is_move[-plateau:].any():
            return True
        latest = (steps[is_move] if is_erratic else steps)[-STALL_ROUNDS:]
        return len(latest) == STALL_ROUNDS and latest.sum() <= STALL_SHARE * self._gain(0)

    def _gain(self, since: int) -> float:
        return abs(self.bounds[-1] - self.bounds[since])


class Frugal(Thorough):
    def allowance(self) -> float:
        """A search may cost a part of what the LP does in a round."""
        return max(
            LEAST_ALLOWANCE, 0.25 * float(np.mean(self._lp_work[1:][-3:] or [0.25 * self._lp_work[0]]))
        )

    def is_worth_going_deep(self) -> bool:
        """Deep searches pay where the quick ones have, and on a small model they cost little."""
        return self._work[-1] - self._work[0] < TRIAL_WORK or self._pays(self._own)

    def has_stalled(self, is_erratic: bool) -> bool:
        if super().has_stalled(is_erratic):
            return True
        first = int(np.searchsorted(self._work, self._work[-1] - TRIAL_WORK, "right")) - 1
        if first < self._since:
            return False
        rounds, so_far = len(self.bounds) - 1 - first, self._gain(0)
        is_climbing = (
            so_far > NEGLIGIBLE * self._size() and self._gain(first) >= CLIMB_SHARE * rounds * so_far
        )
        return not (is_climbing or self._pays(first))

    def _pays(self, since: int) -> bool:
        work = (self._work[-1] - self._work[since]) / max(1, self._lp_work[0] / SMALL_LP)
        # Where the bound is nearly all our gain, the last rounds are what spares the solver its search.
        stake = max(self._size() - self._gain(0), LEAST_STAKE * self._size())
        if self._work[-1] - self._work[0] > PATIENCE:
            stake = 4 * self._size()
        return self._gain(since) > RATE * work * stake

    def _size(self) -> float:
        return max(abs(self.bounds[0]), abs(self.bounds[-1]))
