"""Sizes: fix them at the LP's values, dispatch, and resize by the LP with the dispatch's integers fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._hull import hull_of, obstacle
from flowcuts._root.relaxation import Solution
from flowcuts._solve.primal.reduced import Reduced, reduced_of
from flowcuts._solve.primal.rolling import has_windows, roll
from flowcuts._solve.primal.sample import sampled_sizes
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import SIZE_MARGINS
from flowcuts._solve.state import HULL, WAITING, State, Steps
from flowcuts._types import Floats


def sizing(state: State, solvers: Solvers) -> Steps:
    """A first plan of a long model from its LP near a guess at the sizes, which also starts the first LP.

    A size is in a row of every period, and in the basis it makes each simplex step touch the whole horizon.
    With the sizes fixed those rows are bounds, and the LP is many times as quick.
    """
    if state.is_optimal or not has_windows(state) or not len((reduced := reduced_of(state)).sizes):
        return
    state.account.begin_plan()
    if (guess := sampled_sizes(reduced, state, solvers)) is None:
        return
    yield None
    lp, columns = solvers.root_relaxation(state.model), reduced.columns[reduced.sizes]
    limits, reach = (reduced.model.lower[reduced.sizes], reduced.model.upper[reduced.sizes]), np.abs(guess)

    def solved_within(lower: Floats, upper: Floats) -> Solution:
        lp.set_bounds(columns, np.clip(lower, *limits), np.clip(upper, *limits))
        return lp.solve(state.seconds_left)

    for trial in (guess + margin * reach for margin in SIZE_MARGINS):
        if solved_within(trial, trial).status == "optimal":
            break
    yield None
    if (near := solved_within(guess - reach / 2, guess + reach)).status != "optimal":
        return
    # Where a size of zero seems to pay, the duals are degenerate, and the basis is a worse start than none.
    if (state.sign * lp.reduced_costs()[columns][reach < TOLERANCE] >= 0).all():
        lp.set_bounds(columns, state.model.lower[columns], state.model.upper[columns])
        state.relaxation = lp
    yield from dispatch(reduced.restrict(near.values), state, solvers)


def dispatch(relaxed: Floats, state: State, solvers: Solvers) -> Steps:
    """Offer a plan with the sizes of this point of the reduced model's LP: by the hull, or by windows.

    Those sizes are a guess, so the plan is resized at once.
    """
    reduced, before = reduced_of(state), state.account.solutions
    if not (len(reduced.sizes) and _dispatch_by_hull(reduced, relaxed, state)):
        is_rough = state.accounts[HULL].is_planning  # its plans are about to replace this one
        state.offer((yield from roll(reduced, relaxed, is_rough, state, solvers)))
    if len(reduced.sizes) and state.account.solutions > before and not state.is_optimal:
        _resize_incumbent(reduced, state, solvers)


def _dispatch_by_hull(reduced: Reduced, point: Floats, state: State) -> bool:
    """Whether the hull program takes the model once its sizes are fixed. Its plan is then offered."""
    lower, upper = reduced.model.lower.copy(), reduced.model.upper.copy()
    lower[reduced.sizes] = upper[reduced.sizes] = point[reduced.sizes]
    model = replace(reduced.model, lower=lower, upper=upper)
    if not state.options.has_hull or obstacle(model):
        return False
    plan = hull_of(model, state.deadline).values
    state.offer(reduced.expand(plan))
    return plan is not None


def resize(state: State, solvers: Solvers) -> Steps:
    """A window cannot change a size that all periods use. An LP does, whenever the plan has changed."""
    while state.values is None:
        yield WAITING
    if state.is_optimal or not len((reduced := reduced_of(state)).sizes):
        return
    seen, suits_hull = None, _dispatch_by_hull(reduced, reduced.restrict(state.values), state)
    while True:
        while state.values is seen:
            yield WAITING
        _resize_incumbent(reduced, state, solvers)
        seen = state.values
        suits_hull = suits_hull and _dispatch_by_hull(reduced, reduced.restrict(seen), state)
        yield None


def _resize_incumbent(reduced: Reduced, state: State, solvers: Solvers) -> None:
    assert state.values is not None
    lp = solvers.relaxation(with_integers_fixed(reduced.model, np.round(reduced.restrict(state.values))))
    if (solution := lp.solve(state.seconds_left)).status == "optimal":
        state.offer(reduced.expand(solution.values))
