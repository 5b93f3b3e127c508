"""What one method has had and given. Objectives and bounds are as if the model were minimised."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from flowcuts._solve.settings import MEMORY, POLL, PRIOR, TREE_PRIOR
from flowcuts.cuts import Cuts


@dataclass
class Account:
    is_running: bool = False
    is_waiting: bool = False  # for another method
    is_planning: bool = False  # at work on a plan from nothing, which pays only at its end
    is_tree: bool = False  # of a solver
    prior: float = PRIOR
    seconds: float = 0.0
    longest_step: float = 0.0
    nested: float = 0.0  # seconds of this step that go to another account
    solutions: int = 0  # that became the incumbent
    objective: float = math.inf  # of the last of those
    unproved_objective: float = math.inf
    bound: float = -math.inf
    unproved_bound: float = -math.inf
    cuts: Cuts = field(default_factory=Cuts)
    cuts_bound: float = -math.inf  # what they give an LP
    nodes: int = 0
    _new_gain: float = 0.0
    _recent_gain: float = 0.0
    _recent_seconds: float = 0.0

    def begin_plan(self, prior: float = TREE_PRIOR) -> None:
        self.is_planning, self.prior = True, prior

    def credit(self, gain: float) -> None:
        """`gain` is the share of the gap that it has just closed."""
        self._new_gain += gain

    def charge(self, seconds: float) -> None:
        """End a step that took this long."""
        seconds, self.nested = max(seconds - self.nested, 0.0), 0.0
        self.seconds, self.longest_step = self.seconds + seconds, max(self.longest_step, seconds)
        fading = math.exp(-seconds / max(MEMORY * self.seconds, POLL))
        self._recent_gain, self._new_gain = fading * self._recent_gain + self._new_gain, 0.0
        self._recent_seconds = fading * self._recent_seconds + seconds

    @property
    def is_working(self) -> bool:
        return self.is_running and not self.is_waiting

    @property
    def finds_plans(self) -> bool:
        return self.solutions > 0 or self.unproved_objective < math.inf

    @property
    def seen_bound(self) -> float:
        """For sharing the time, which needs no proof."""
        return max(self.bound, self.unproved_bound)

    @property
    def pace(self) -> float:
        """The share of the gap that it has lately closed in a second."""
        return self._recent_gain / self._recent_seconds if self._recent_seconds else 0.0

    @property
    def promise(self) -> float:
        """The pace to expect of it."""
        return self.pace + self.prior / self.seconds if self.seconds else math.inf

    @property
    def due(self) -> float:
        """The method with the least of this runs next."""
        return self.seconds / self.promise

    @property
    def has_stalled(self) -> bool:
        return self.pace * self.seconds < self.prior
