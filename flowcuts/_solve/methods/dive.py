"""A solution rounded from the relaxation: from the first LP, and later from the LP with the cuts."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from flowcuts._feasibility import fractional
from flowcuts._gap import closed_share
from flowcuts._solve.primal.diving import dive_from
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats
from flowcuts.model import LinearModel

NAME = "dive"

_OTHER_LP = 0.01  # of the gap. Where the cuts close less, a second dive would only repeat the first


def applies(state: State) -> bool:
    if not state.has_lp or not state.model.integer.any():
        return False
    if state.root is None:
        return not has_windows(state)
    if not len(state.root.cuts) or state.root.values is None:
        return False
    assert state.root.report.bound is not None
    closed = closed_share(state.lp_bound, state.sign * state.root.report.bound, state.upper)
    return state.values is None or closed > _OTHER_LP


def steps(state: State) -> Steps:
    """A dive among the fractional integers is quick. Only where that fails do all of them take part."""
    model = state.model
    if state.root is None:
        assert state.lp is not None
        values = state.lp.values
        with_cuts = model
    else:
        assert state.root.values is not None
        values = state.root.values
        with_cuts = model._with_unnamed(state.root.cuts)
    has_solution = yield from _among_fractional(values, with_cuts, state)
    if not has_solution and not has_windows(state):
        lp = state.solvers.relaxation(model) if state.root is None else state.relaxation
        state.offer((yield from dive_from(values, model, lp, state.budget)))


def _among_fractional(values: Floats, model: LinearModel, state: State) -> Generator[None, None, bool]:
    """Whether it finds a solution. The other integers stay as they are, so presolve leaves a small LP."""
    whole = np.where(fractional(model, values), np.nan, np.round(values))
    rest = replace(with_integers_fixed(model, whole), integer=model.integer)
    solution = yield from dive_from(values, rest, state.solvers.relaxation(rest), state.budget)
    state.offer(solution)
    return solution is not None
