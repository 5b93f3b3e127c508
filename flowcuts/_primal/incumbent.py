"""The best solution and the best bound of one solve, whoever found them."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.result import Step

OnProgress = Callable[[float | None, float | None], None]  # the best objective, and the bound

_ABSOLUTE_GAP = 1e-6
_CONTRADICTION = 1e-3
_STEP_SHARE = 0.02  # of the time so far: moves of the bound that are closer make one step of the history


class Incumbent:
    """It takes only solutions that hold in the user's model with their integers rounded."""

    def __init__(
        self, model: LinearModel, gap: float, started: float, on_progress: OnProgress | None = None
    ) -> None:
        self.model, self._gap, self._started, self._on_progress = model, gap, started, on_progress
        self.sign = -1 if model.maximize else 1
        self.values: Floats | None = None
        self.objective: float | None = None
        self.history: list[Step] = []
        self._least = -math.inf  # the bound, as if minimising

    @property
    def bound(self) -> float | None:
        least = self._least if self.objective is None else min(self._least, self.sign * self.objective)
        return self.sign * least if math.isfinite(least) else None

    @property
    def distance(self) -> float:
        """From the bound to the objective; infinite if either is missing."""
        return self.distance_from(None)

    @property
    def gap(self) -> float:
        return self.relative(self.distance)

    def distance_from(self, bound: float | None) -> float:
        """The distance if this bound held too."""
        least = self._least if bound is None else max(self._least, self.sign * bound)
        return math.inf if self.objective is None else max(self.sign * self.objective - least, 0.0)

    def relative(self, distance: float) -> float:
        return distance / max(abs(self.objective or 0), _ABSOLUTE_GAP)

    @property
    def allowance(self) -> float:
        """The distance at which the incumbent counts as optimal."""
        return max(self._gap * abs(self.objective or 0), _ABSOLUTE_GAP)

    @property
    def is_optimal(self) -> bool:
        return self.distance <= self.allowance and not self.is_refuted

    @property
    def is_refuted(self) -> bool:
        """Whether the bound lies beyond the incumbent, by more than tolerances explain."""
        if self.objective is None:
            return False
        return self._least - self.sign * self.objective > _CONTRADICTION * max(abs(self.objective), 1)

    def is_beaten_by(self, objective: float, margin: float = 1e-9) -> bool:
        if self.objective is None:
            return True
        return self.sign * (self.objective - objective) > margin * max(abs(self.objective), 1)

    def offer(self, values: Floats | None) -> str:
        """Take a solution if it is better. Returns what it breaks in the model, if it had to be refused."""
        if values is None:
            return ""
        if not np.isfinite(values).all():
            return "a value is NaN or infinite"
        point = cleaned(self.model, values)
        if not self.is_beaten_by(objective := self.model.objective(point)):
            return ""
        if fault := infeasibility(self.model, point):
            return fault
        self.values, self.objective = point, objective
        self._note()
        return ""

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None and self.sign * bound > self._least:
            self._least = self.sign * bound
            self._note()

    def forget_bound(self) -> None:
        """For one that has turned out to be wrong."""
        self._least = -math.inf
        self.history = [step._replace(bound=None) for step in self.history]

    def show(self, objective: float | None = None) -> None:
        """Tell the progress. `objective` is that of a solution which a solver has yet to hand over."""
        if self._on_progress:
            is_better = objective is not None and self.is_beaten_by(objective)
            self._on_progress(objective if is_better else self.objective, self.bound)

    def _note(self) -> None:
        step, last = Step(perf_counter() - self._started, self.objective, self.bound), self.history[-2:]
        is_same = len(last) == 2 and last[0].objective == last[1].objective == step.objective
        if is_same and step.seconds - last[0].seconds < _STEP_SHARE * step.seconds:
            self.history.pop()
        self.history.append(step)
        self.show()
