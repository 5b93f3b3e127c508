"""The dynamic program over a store's level: exact for one store, and priced for more."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from flowcuts._hull import has_many_stores, hull_of, obstacle, pricing_of
from flowcuts._hull.errors import OutOfTime
from flowcuts._solve.methods.priced_hull import PricedHull
from flowcuts._solve.methods.rolling_horizon import before_first_lp
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import LEADER_PRIOR
from flowcuts._solve.state import State, Steps


def hull(state: State, solvers: Solvers) -> Steps:
    model = state.model
    if not state.options.has_hull:
        return
    if not obstacle(model):
        found = state.in_time(partial(hull_of, model))
        state.offer(found.plan)
        state.raise_bound(found.bound if found.values is None else model.objective(found.values))
        yield None  # a solve that this has settled needs no cut
        state.offer_cuts(state.in_time(found.cuts_by), found.bound)
        if found.is_whole:
            return
    state.account.begin_plan(LEADER_PRIOR)
    yield None
    if state.options.is_auto and has_many_stores(model):  # path cuts get as far, and sooner
        return
    if (choice := pricing_of(model)) is not None and choice.first is not None:
        yield from before_first_lp(state)
        with suppress(OutOfTime):
            yield from PricedHull(state, solvers, choice).steps()
