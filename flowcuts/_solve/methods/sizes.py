"""Sizes: fix them at the LP's values, dispatch, and resize by the LP with the dispatch's integers fixed."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from flowcuts._hull import hull_of, obstacle
from flowcuts._solve.methods.fix_and_optimize import fix_and_optimize
from flowcuts._solve.methods.rolling_horizon import SIZING, rolling_horizon
from flowcuts._solve.plans.benders import benders, sampled_sizes
from flowcuts._solve.plans.reduced import Reduced, reduced_of
from flowcuts._solve.plans.rolling import roll
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import (
    LONG_MODEL,
    NEIGHBOURHOOD_SECONDS,
    SIZING_GAP,
    SIZING_ROUNDS,
    TREE_HOPE,
    WINDOWS,
)
from flowcuts._solve.state import WAITING, State, Steps, name_of
from flowcuts._types import Floats


def sizing(state: State, solvers: Solvers) -> Steps:
    """For a long model, where it stands in for the first LP."""
    while state.is_running(rolling_horizon):
        yield WAITING
    if state.model.num_columns <= LONG_MODEL or state.values is None or state.is_optimal:
        return
    reduced = reduced_of(state)
    model, point = reduced.model, reduced.restrict(state.values)
    if not len(reduced.sizes) or model.num_columns <= LONG_MODEL:
        return
    state.account.hope = 100 * TREE_HOPE
    guess = sampled_sizes(model, reduced.period, reduced.sizes, state, solvers)
    rounds = benders(
        model, reduced.sizes, point[reduced.sizes] if guess is None else guess, point, state, solvers
    )
    for bound, point in islice(rounds, SIZING_ROUNDS):
        state.raise_bound(reduced.sign * bound)
        if model.objective(point) - bound <= SIZING_GAP * abs(model.objective(point)):
            break
        yield None
    if not _dispatch_by_hull(reduced, point, state):
        state.offer(
            reduced.expand((yield from roll(model, reduced.period, point, state, solvers, reduced.sizes)))
        )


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
    while state.values is None or state.is_running(rolling_horizon):
        yield WAITING
    if state.is_optimal or not len((reduced := reduced_of(state)).sizes):
        return
    seen, suits_hull = None, _dispatch_by_hull(reduced, reduced.restrict(state.values), state)
    while True:
        while state.values is seen or (state.is_running(sizing) and not state.accounts[SIZING].solutions):
            yield WAITING
        while not suits_hull and not _has_settled(state):  # or the sizes would grow to suit a poor dispatch
            yield WAITING
        lp = solvers.relaxation(with_integers_fixed(reduced.model, np.round(reduced.restrict(state.values))))
        if (solution := lp.solve(state.seconds_left)).status == "optimal":
            state.offer(reduced.expand(solution.values))
        seen = state.values
        suits_hull = suits_hull and _dispatch_by_hull(reduced, reduced.restrict(seen), state)
        yield None


def _has_settled(state: State) -> bool:
    account = state.accounts[name_of(fix_and_optimize)]
    return not account.is_running or (
        account.seconds > NEIGHBOURHOOD_SECONDS * WINDOWS and account.has_stalled
    )
