"""The volume algorithm of Barahona and Anbil, which maximises a Lagrangian.

It is a subgradient method that steps from the best multipliers so far, along an average of the subgradients.
The same average of the subproblems' solutions comes near to a solution of the relaxation.

    volume = Volume(evaluate, start, solution_size, lower=0.0)
    volume.run(budget, passes=1000)
    volume.value, volume.multipliers, volume.average
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np

from flowcuts._budget import Budget
from flowcuts._jit import kernel, step
from flowcuts._types import Floats

# `evaluate(multipliers, subgradient, solution)` overwrites the last two, and returns the Lagrangian's value.
Evaluate = Callable[[Floats, Floats, Floats], float]

_AIM = 0.1  # a step of size 1 aims to raise the value by this share of it
_GROWTH = 1.1
_SHRINKAGE = 0.66
_LARGEST_STEP = 2.0
_SMALLEST_STEP = 1e-5
_FIRST_WEIGHT = 0.1  # the most that the newest pass counts in the averages
_LAST_WEIGHT = 0.01
_REVIEW = 100  # passes after which that weight falls, unless the value rose by `_SLOW` of itself
_SLOW = 0.002

_PASS_WORK = 8.0
_MULTIPLIER_WORK = 0.005
_SOLUTION_WORK = 0.0006


class Volume:
    """The state of one ascent. Between runs, a caller may write to `scales`, `lower`, `upper` and `step`.

    After any change to the Lagrangian itself, such as a fixed switch, call `restart`.
    """

    def __init__(
        self,
        evaluate: Evaluate,
        start: Floats,
        solution_size: int,
        *,
        lower: Floats | float = -math.inf,
        upper: Floats | float = math.inf,
        scales: Floats | float = 1.0,
        step: float = 0.1,
        work: float = 0.0,
        magnitude: float = 0.0,
        patience: int = 20,
        weighs_cost: bool = False,
    ) -> None:
        """`work` is charged for each evaluation. A multiplier moves in proportion to its entry of `scales`.

        Steps are sized by the value, or by `magnitude` where that is larger. Give one if the value may be 0.
        They shrink after `patience` passes without a gain.

        With `weighs_cost`, a pass counts for more in the averages if its solution is cheaper at the best
        multipliers, as in a bundle method. That helps where a few steep rows stand among many flat ones.
        """
        self.evaluate = evaluate
        self.work = work
        self.magnitude = magnitude
        self.patience = patience
        self.weighs_cost = weighs_cost
        self.step = step
        self.passes = 0
        self.value = -math.inf  # at `multipliers`, the best since the last restart
        self.average = np.zeros(solution_size)
        self._solution = np.zeros(solution_size)
        self._cost = 0.0  # of the averaged solution, without prices
        self._weight = _FIRST_WEIGHT
        self._reviewed_value = -math.inf
        self._failures = 0
        self._is_fresh = True
        self.replace_multipliers(start, np.zeros(len(start)), lower=lower, upper=upper, scales=scales)

    def replace_multipliers(
        self,
        multipliers: Floats,
        direction: Floats,
        *,
        lower: Floats | float = -math.inf,
        upper: Floats | float = math.inf,
        scales: Floats | float = 1.0,
    ) -> None:
        """Go on with another set of multipliers, as when rows were added or dropped."""
        size = len(multipliers)
        self.lower = np.full(size, lower, np.float64)
        self.upper = np.full(size, upper, np.float64)
        self.scales = np.full(size, scales, np.float64)
        self.multipliers = np.clip(multipliers, self.lower, self.upper)
        self.direction = np.array(direction, np.float64)  # the average of the subgradients
        self._trial = np.zeros(size)
        self._subgradient = np.zeros(size)
        self._is_stale = True

    def restart(self, step: float | None = None, *, forget: bool = False) -> None:
        """Go on from the same multipliers with a changed Lagrangian. `forget` drops the averages too."""
        self._is_stale = True
        self._is_fresh |= forget
        if step is not None:
            self.step = step
            self._failures = 0
            self._weight = _FIRST_WEIGHT

    def copy(self) -> Volume:
        """An ascent that goes on from here by itself, as for a node of a tree. It shares scratch arrays."""
        twin = copy.copy(self)
        for name in ("multipliers", "direction", "average", "lower", "upper", "scales"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    @property
    def has_converged(self) -> bool:
        return self.step < _SMALLEST_STEP

    def run(self, budget: Budget, passes: int, target: float = math.inf) -> float:
        """Take at most so many steps, and return the best value. After a restart it always evaluates once.

        `target` is a value that is high enough, such as the incumbent's. Steps shorten as it comes near.
        """
        if self._is_stale:
            self._evaluate_afresh(budget)
        length = _squared_length(self.multipliers, self.direction, self.scales, self.lower, self.upper)
        for _ in range(passes):
            if not -math.inf < self.value < target or self.has_converged or budget.is_spent:
                break
            length = self._take_step(length, target)
            self._charge(budget)
        return self.value

    def _evaluate_afresh(self, budget: Budget) -> None:
        self.value = self.evaluate(self.multipliers, self._subgradient, self._solution)
        if self._is_fresh:
            self.direction[:] = self._subgradient
            self.average[:] = self._solution
            self._cost = self.value - float(np.sum(self._subgradient * self.multipliers))
        self._is_fresh = False
        self._is_stale = False
        self._charge(budget)

    def _take_step(self, length: float, target: float) -> float:
        """One pass, along a direction of that squared length. It returns the next direction's."""
        rise = min(_AIM * (max(abs(self.value), self.magnitude) or 1.0), target - self.value)
        distance = self.step * rise / length if length > 0 else 0.0
        box = (self.scales, self.lower, self.upper)
        _move(self.multipliers, self.direction, *box, distance, self._trial)
        value = self.evaluate(self._trial, self._subgradient, self._solution)
        has_gained = value > self.value
        if has_gained:
            self.value = value
            self.multipliers[:] = self._trial
        agreement = 0.0
        if math.isfinite(value):
            cost, saving = self._cost_and_saving(value) if self.weighs_cost else (0.0, 0.0)
            pull = saving / distance if distance > 0 else 0.0
            weight, agreement, length = _blend(
                self.multipliers, self.direction, *box, self._subgradient, self._weight, pull
            )
            self._cost += weight * (cost - self._cost)
            _mix(self.average, self._solution, weight)
        self._adapt(has_gained, agreement)
        return length

    def _cost_and_saving(self, value: float) -> tuple[float, float]:
        """The newest solution's cost without prices, and how much less than the average it has with them."""
        at_trial, at_best, averaged = _charges(
            self._subgradient, self._trial, self.multipliers, self.direction
        )
        cost = value - at_trial
        return cost, max(self._cost + averaged, self.value) - (cost + at_best)

    def _adapt(self, has_gained: bool, agreement: float) -> None:
        self.passes += 1
        self._failures = 0 if has_gained else self._failures + 1
        if has_gained and agreement >= 0:
            self.step = min(self.step * _GROWTH, _LARGEST_STEP)
        if self._failures >= self.patience:
            self.step *= _SHRINKAGE
            self._failures = 0
        if self.passes % _REVIEW == 0:
            if self.value - self._reviewed_value < _SLOW * abs(self.value):
                self._weight = max(0.7 * self._weight, _LAST_WEIGHT)
            self._reviewed_value = self.value

    def _charge(self, budget: Budget) -> None:
        own = _PASS_WORK + _MULTIPLIER_WORK * len(self.multipliers) + _SOLUTION_WORK * len(self.average)
        budget.charge(self.work + own)


@step
def _unblocked(slope: float, at: float, lower: float, upper: float) -> float:
    """The slope, or zero where it leads out of the multiplier's range. It is written without branches."""
    return max(slope, 0.0) * (at < upper) + min(slope, 0.0) * (at > lower)


@kernel
def _squared_length(at: Floats, direction: Floats, scales: Floats, lower: Floats, upper: Floats) -> float:
    total = 0.0
    for i in range(len(at)):
        total += scales[i] * _unblocked(direction[i], at[i], lower[i], upper[i]) ** 2
    return total


@kernel
def _move(
    at: Floats, direction: Floats, scales: Floats, lower: Floats, upper: Floats, distance: float, to: Floats
) -> None:
    for i in range(len(at)):
        to[i] = min(max(at[i] + distance * scales[i] * direction[i], lower[i]), upper[i])


@kernel
def _charges(newest: Floats, trial: Floats, best: Floats, direction: Floats) -> tuple[float, float, float]:
    at_trial = 0.0
    at_best = 0.0
    averaged = 0.0
    for i in range(len(best)):
        at_trial += newest[i] * trial[i]
        at_best += newest[i] * best[i]
        averaged += direction[i] * best[i]
    return at_trial, at_best, averaged


@kernel
def _blend(
    at: Floats,
    direction: Floats,
    scales: Floats,
    lower: Floats,
    upper: Floats,
    newest: Floats,
    most: float,
    pull: float,
) -> tuple[float, float, float]:
    """Mix the newest subgradient into the direction, by the weight up to `most` that leaves it shortest.

    A positive `pull` favours the newest. It returns the weight, the product of the two,
    and the new direction's squared length.
    """
    old_old = 0.0
    old_new = 0.0
    new_new = 0.0
    for i in range(len(at)):
        old = _unblocked(direction[i], at[i], lower[i], upper[i])
        new = _unblocked(newest[i], at[i], lower[i], upper[i])
        old_old += scales[i] * old * old
        old_new += scales[i] * old * new
        new_new += scales[i] * new * new
    spread = old_old - 2 * old_new + new_new
    weight = min(max((old_old - old_new + pull) / spread, most / 10), most) if spread > 0 else most
    length = 0.0
    for i in range(len(at)):
        direction[i] += weight * (newest[i] - direction[i])
        length += scales[i] * _unblocked(direction[i], at[i], lower[i], upper[i]) ** 2
    return weight, old_new, length


@kernel
def _mix(average: Floats, newest: Floats, weight: float) -> None:
    for i in range(len(average)):
        average[i] += weight * (newest[i] - average[i])


def warm_up() -> None:
    """Run each kernel once."""

    def evaluate(multipliers: Floats, subgradient: Floats, solution: Floats) -> float:
        subgradient[:] = 1.0
        return float(multipliers[0])

    Volume(evaluate, np.zeros(1), 1, weighs_cost=True).run(Budget(), 1)
