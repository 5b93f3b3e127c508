"""A first solution of a long model with sizes, from its LP near a guess at them.

A size is in a row of every period, and in the basis it makes each simplex step touch the whole horizon.
With the sizes fixed those rows are bounds, and the LP is many times as quick. It also starts the first LP.
"""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._root.relaxation import Solution
from flowcuts._solve.primal.dispatch import dispatch
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.primal.sample import sampled_sizes
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats

NAME = "sizing"

_MARGINS = (0.0, 0.3, 1.0)  # on the guess, until it leaves the LP feasible


def applies(state: State) -> bool:
    return not state.is_left_to_prove and has_windows(state) and len(state.structure.reduced.sizes) > 0


def steps(state: State) -> Steps:
    reduced = state.structure.reduced
    guess = sampled_sizes(state)
    if guess is None:
        return
    yield
    lp = state.solvers.root_relaxation(state.model)
    columns = reduced.columns[reduced.sizes]
    limits = reduced.model.lower[reduced.sizes], reduced.model.upper[reduced.sizes]
    reach = np.abs(guess)

    def solved_within(lower: Floats, upper: Floats) -> Solution:
        lp.set_bounds(columns, np.clip(lower, *limits), np.clip(upper, *limits))
        return lp.solve(state.budget)

    for margin in _MARGINS:
        trial = guess + margin * reach
        if solved_within(trial, trial).status == "optimal":
            break
    yield
    near = solved_within(guess - reach / 2, guess + reach)
    if near.status != "optimal":
        return
    # Where a size of zero seems to pay, the duals are degenerate, and the basis is a worse start than none.
    if (state.sign * lp.reduced_costs()[columns][reach < TOLERANCE] >= 0).all():
        lp.set_bounds(columns, state.model.lower[columns], state.model.upper[columns])
        state.relaxation = lp
    yield from dispatch(reduced.restrict(near.values), state, is_quick=True)
