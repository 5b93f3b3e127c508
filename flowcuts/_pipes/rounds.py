"""Rounds of cuts in the Steiner relaxation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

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
_MOST_WORK = 30e6  # of the LPs; see `flowcuts._effort`


def rounds(
    steiner: Steiner,
    relaxation_of: Callable[[LinearModel], BoundedRelaxation],
    seconds_left: Callable[[], float],
) -> Iterator[tuple[Charges, Floats]]:
    """After each round, what the relaxation has proved and how far it opens each edge."""
    relaxation, effort, new = relaxation_of(steiner.model), Effort(), steiner.first_cuts()
    ages, bounds = np.zeros(0), list[float]()
    while len(bounds) < _MAX_ROUNDS and effort.work < _MOST_WORK:
        if len(new):
            relaxation.add(new)
        solution = relaxation.solve(seconds_left())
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
        effort.work, effort.deadline = effort.work + solution.work, perf_counter() + seconds_left()
        if not len(new := Cuts.join(list(steiner.separate(solution.values, effort)))):
            return
        if (is_old := ages >= _MAX_AGE).any():
            relaxation.remove(is_old)
            ages = ages[~is_old]
