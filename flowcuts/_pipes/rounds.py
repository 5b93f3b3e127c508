"""Rounds of cuts in the Steiner relaxation."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._effort import Effort
from flowcuts._pipes.bound import Charges
from flowcuts._pipes.steiner import Steiner
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_MAX_AGE = 3  # rounds that a cut may stay slack
_MAX_ROUNDS = 100
_STALL_ROUNDS, _STALL_SHARE = 8, 1e-3  # so many rounds that add less than this share of all their gain
_EDGE_WORK = 1.5  # of a round outside its LP and its maximum flows, for each edge


def rounds(
    steiner: Steiner,
    relaxation_of: Callable[[LinearModel], BoundedRelaxation],
    budget: Budget,
) -> Iterator[tuple[Charges, Floats]]:
    """After each round, what the relaxation has proved and how far it opens each edge."""
    relaxation = relaxation_of(steiner.model)
    new = steiner.first_cuts()
    effort = Effort()
    effort.budget = budget
    ages, bounds = np.zeros(0), list[float]()
    while len(bounds) < _MAX_ROUNDS and not budget.is_spent:
        if len(new):
            relaxation.add(new)
        solution = relaxation.solve(budget)
        if solution.status != "optimal":
            return
        bounds.append(solution.objective)
        yield (
            steiner.charges(solution.values, relaxation.reduced_costs()),
            solution.values[steiner.model.integer],
        )
        if len(bounds) > _STALL_ROUNDS and bounds[-1] - bounds[-_STALL_ROUNDS] <= _STALL_SHARE * (
            bounds[-1] - bounds[0]
        ):
            return
        ages = np.where(solution.is_binding, 0, np.append(ages, np.zeros(len(new))) + 1)
        before = effort.work
        new = Cuts.join(list(steiner.separate(solution.values, effort)))
        budget.charge(effort.work - before + _EDGE_WORK * steiner.model.num_columns)
        if not len(new):
            return
        if (is_old := ages >= _MAX_AGE).any():
            relaxation.remove(is_old)
            ages = ages[~is_old]
