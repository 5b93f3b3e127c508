"""The hull with prices on the rows that its program cannot keep. Each pass gives a bound and a solution.

Objectives here are those of the hull's form: minimised, and without a constant.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._gap import SMALL_GAP
from flowcuts._hull import is_settled_without_prices, is_worth_pricing
from flowcuts._hull.errors import Obstacle, OutOfBudget
from flowcuts._hull.pricing.ascent import Ascent
from flowcuts._hull.pricing.branches import Branches
from flowcuts._hull.pricing.choice import Choice
from flowcuts._hull.pricing.lagrangian import Pass
from flowcuts._solve.primal.priced import WORTH, PricedSolutions
from flowcuts._solve.primal.priced_tree import branch_and_price, dive
from flowcuts._solve.settings import CONTRADICTION, LONG_MODEL, SAME
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats

NAME = "priced hull"

_TRIAL_WORK = 0.5 * SECOND  # for splits that do not beat the LP, beyond what the first has cost
_ASCENT_SHARE = 0.8  # of the budget. The rest is for the cuts, and for solutions at the best prices
_SHARE_BEFORE_SOLUTIONS = 0.6  # where all solutions wait for those prices


def has_store(state: State) -> bool:
    """Whether the model has stores that are worth pricing."""
    return state.options.has_hull and state.is_whole and is_worth_pricing(state.model)


def applies(state: State) -> bool:
    options = state.options
    if not (options.has_hull and state.is_whole and state.has_lp) or is_settled_without_prices(state.model):
        return False
    is_priced_already = state.items is not None and state.items.gap <= SMALL_GAP
    return not options.is_frugal or (not is_priced_already and has_store(state))


def steps(state: State) -> Steps:
    choice = state.structure.pricing
    if choice is not None and choice.first is not None:
        with suppress(OutOfBudget):
            yield from _Pricing(state, choice).steps()


class _Pricing:
    def __init__(self, state: State, choice: Choice) -> None:
        assert state.lp is not None
        assert state.lp.duals is not None
        self._state = state
        self._choice = choice
        self._survey = choice.survey
        self._duals = choice.start_from(state.lp.objective, state.lp.duals)
        self._solutions = PricedSolutions(state, choice, self._duals)
        self._cuts_bound = -math.inf
        # Under a binding cap a long LP is slow, and the early passes are far from meeting that cap.
        is_capped = state.model.num_columns > LONG_MODEL and len(choice.binding_totals(self._duals)) > 0
        self._wants_early_solutions = state.values is None or not is_capped

    def steps(self) -> Steps:
        state = self._state
        choice = self._choice
        earlier_prices = state.prices
        yield from self._choose_split()
        if choice.has_unbounded_level and state.options.is_frugal:
            yield from self._choose_within_incumbents_cost()
        if choice.best is None or not self._may_pay():
            return
        lagrangian = choice.best[0]
        if earlier_prices is not None:
            choice.attempt(lagrangian, choice.from_model(earlier_prices), state.budget)
        ascent = Ascent(*choice.best, lagrangian.split.duals(self._duals), state.solvers.master)
        yield from self._ascend(ascent)
        if self._is_ahead(ascent.best.bound):
            yield from self._close_gap(ascent)

    def _close_gap(self, ascent: Ascent) -> Steps:
        """By better solutions at the best prices, and where few binaries are in doubt by a tree."""
        state = self._state
        solutions = self._solutions
        lagrangian = ascent.lagrangian
        best = ascent.best
        if self._wants_early_solutions:
            solutions.follow_mix(ascent)
        branches = Branches(ascent)
        totals = self._choice.binding_totals(best.prices)
        # A price alone cannot tell a pass how much of a yearly cap to use, but the master can.
        if len(totals) and ascent.mix is not None:
            yield from dive(branches, solutions, self._survey, state)
        if not (state.is_optimal or (len(totals) and state.is_left_to_prove)):
            solutions.offer(lagrangian, ascent.best.values)
        if len(totals):
            solutions.meet_totals(self._choice.single_stores, best.prices, totals)
        yield from solutions.improve(lagrangian, best)
        with suppress(Obstacle):  # a node's costs can give the program too many pieces
            yield from branch_and_price(branches, solutions, self._survey, state)

    def _choose_split(self) -> Steps:
        """Try the splits. While none beats the LP, they may cost about as much as all that came before."""
        budget = self._state.budget
        limit = 2 * budget.spent + _TRIAL_WORK
        for best in self._choice.trials(self._duals, budget):
            if best is not None:
                self._offer_bound(best[1])
            if budget.spent > limit and not self._may_pay():
                return
            yield
        if self._choice.best is not None and self._may_pay() and self._wants_early_solutions:
            lagrangian, found = self._choice.best
            self._solutions.offer(lagrangian, found.values)
            self._solutions.fix_links(lagrangian, found)

    def _choose_within_incumbents_cost(self) -> Steps:
        """A size without a bound leaves its store without one.

        But no optimum spends more on such sizes than the incumbent costs, less what the LP costs where they
        are free. A better incumbent narrows that again.
        """
        state = self._state
        model = self._choice.minimised()
        is_size = self._choice.roles().is_size & np.isinf(model.upper) & (model.lower >= 0) & (model.cost > 0)
        if state.objective is None or not is_size.any():
            return
        free = state.solvers.relaxation(replace(model, cost=model.cost * ~is_size)).solve(state.budget)
        allowed = math.inf
        while free.status == "optimal" and state.values is not None:
            cost = model.objective(state.values[self._survey.projected.columns])
            spare = cost - free.objective + CONTRADICTION * abs(cost)
            if spare >= allowed / 2:
                return
            allowed = spare
            self._choice.limit(np.divide(spare, model.cost, out=model.upper.copy(), where=is_size))
            yield from self._choose_split()

    def _may_pay(self) -> bool:
        """Whether a pass has beaten the LP, or the user has asked for the hull."""
        best = self._choice.best
        by_lp = self._choice.by_lp
        is_better = best is not None and best[1].bound > by_lp + SAME * abs(by_lp)
        return is_better or not self._state.options.is_frugal

    def _ascend(self, ascent: Ascent) -> Steps:
        state = self._state
        share = _ASCENT_SHARE if self._wants_early_solutions else _SHARE_BEFORE_SOLUTIONS
        budget = state.budget.part(share * state.budget.work_left)
        end = state.budget.spent + budget.allowed
        found: Pass | None = ascent.best
        for passes in count(1):
            self._offer_bound(ascent.best)
            is_due = passes.bit_count() == 1 and passes != 2  # ever more rarely
            if is_due:
                self._offer_cuts(ascent)
            if found is not None and self._wants_early_solutions:
                self._solutions.after_pass(ascent, found, is_due)
            if passes == state.options.max_rounds or state.budget.spent > end or not self._is_worth(ascent):
                break
            yield
            try:
                found = ascent.step(budget)
            except OutOfBudget:
                break
        self._offer_cuts(ascent)

    def _is_worth(self, ascent: Ascent) -> bool:
        """Whether more passes may close a fair share of the gap, and overtake the other methods' bounds."""
        state = self._state
        bound = ascent.best.bound
        objective = self._survey.objective(bound)
        lead = bound - self._choice.by_lp
        gap = WORTH * lead if state.objective is None else abs(state.objective - objective)
        wanted = max(WORTH * min(gap, lead), state.gap * abs(objective) / 10)
        may_overtake = self._is_ahead(bound + 4 * ascent.prospect)
        return not state.is_optimal and ascent.prospect > wanted and may_overtake

    def _is_ahead(self, bound: float) -> bool:
        state = self._state
        if state.bound is None or not state.options.is_frugal:
            return True
        return state.sign * (self._survey.objective(bound) - state.bound) >= -1e-9 * abs(state.bound)

    def _offer_bound(self, found: Pass) -> None:
        state = self._state
        state.raise_bound(self._survey.objective(found.bound))
        state.prices = self._choice.to_model(found.prices, state.model.num_rows)

    def _offer_cuts(self, ascent: Ascent) -> None:
        """A solve reports the bound itself, and needs the dense cuts only where they were asked for."""
        state = self._state
        found = ascent.best
        if state.needs_cuts and found.bound > max(self._cuts_bound, self._choice.by_lp):
            units: Floats = state.network.details.column_unit
            with suppress(Obstacle):
                cuts = self._choice.cuts(ascent.lagrangian, found, units, state.budget.extra())
                state.offer_cuts(cuts, bound=self._survey.objective(found.bound))
                self._cuts_bound = found.bound
