"""Plans rounded from the relaxation: from the first LP at once, and from the one with cuts."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from flowcuts._feasibility import fractional
from flowcuts._solve.methods.rolling_horizon import before_first_lp
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.primal.diving import dive_from
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import PRIOR
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Floats
from flowcuts.model import LinearModel


def dive(state: State, solvers: Solvers) -> Steps:
    state.account.begin_plan(PRIOR)
    yield from before_first_lp(state)
    if state.is_optimal or not state.model.integer.any():
        return
    model, first = state.model, state.first_lp()
    if first.status != "optimal":
        return
    if not has_windows(state) and not (yield from _among_fractional(first.values, model, state, solvers)):
        state.offer((yield from dive_from(first.values, model, solvers.relaxation(model), state)))
    state.account.is_planning = False
    while state.is_running(root_loop):
        yield WAITING
    if not state.root or not len(state.root.cuts) or (values := state.relaxed) is None or state.is_optimal:
        return
    has_plan = yield from _among_fractional(values, model._with_unnamed(state.root.cuts), state, solvers)
    if not has_plan and not has_windows(state):
        state.offer((yield from dive_from(values, model, state.relaxation, state)))


def _among_fractional(
    values: Floats, model: LinearModel, state: State, solvers: Solvers
) -> Generator[None, None, bool]:
    """Whether it finds a plan. The other integers stay as they are, so that presolve leaves a small LP."""
    whole = np.where(fractional(model, values), np.nan, np.round(values))
    rest = replace(with_integers_fixed(model, whole), integer=model.integer)
    state.offer(plan := (yield from dive_from(values, rest, solvers.relaxation(rest), state)))
    return plan is not None
