"""The hull with prices. Each pass of the program gives a bound, cuts and a plan."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._hull.errors import Obstacle
from flowcuts._hull.pricing.ascent import Ascent
from flowcuts._hull.pricing.choice import Choice
from flowcuts._hull.pricing.lagrangian import Pass
from flowcuts._solve.primal.priced import PricedPlans
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import CONTRADICTION, GRACE, LEADER_PRIOR, PRICING_GAIN, PRIOR, SAME
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Floats


class PricedHull:
    """Objectives here are those of the form: minimised, and without a constant."""

    def __init__(self, state: State, solvers: Solvers, choice: Choice) -> None:
        self._state, self._solvers, self._choice, self._survey = state, solvers, choice, choice.survey
        self._cut_at = -math.inf

    def _deadline(self) -> float:
        return min(self._state.deadline, self._state.started + self._state.options.time_limit)

    def steps(self) -> Steps:
        choice, earlier, lp = self._choice, self._state.prices, self._state.first_lp()
        if lp.status != "optimal" or lp.duals is None:
            return
        duals = choice.start_from(lp.objective, lp.duals)
        self._plans = PricedPlans(self._state, self._solvers, choice, duals, self._deadline)
        yield from self._choose(duals)
        if choice.has_unbounded_level and self._state.options.is_auto:
            yield from self._choose_within_a_plans_cost(duals)
        self._state.account.is_planning = False
        if choice.best is None or not self._may_pay():
            return
        if earlier is not None:
            choice.attempt(choice.best[0], choice.from_model(earlier), self._deadline())
        ascent = Ascent(*choice.best, choice.best[0].split.duals(duals), self._solvers.master)
        yield from self._ascend(ascent)
        self._offer_cuts(ascent)
        self._state.account.prior = PRIOR
        if self._is_ahead(ascent.best.bound):
            yield from self._plans.improve(ascent)

    def _choose(self, duals: Floats) -> Steps:
        """Try the splits. While none beats the LP, they may take about as long as all that came before."""
        limit = perf_counter() + self._state.account.seconds + GRACE
        for best in self._choice.trials(duals, self._deadline):
            if best is not None:
                self._offer_bound(best[1])
                if self._may_pay():
                    self._plans.offer(best[0], best[1].values)
                    self._plans.fix_links(*best)
            if perf_counter() > limit and not self._may_pay():
                return
            yield None

    def _choose_within_a_plans_cost(self, duals: Floats) -> Steps:
        """A size without a bound leaves its store without one. But no optimum spends more on such sizes than
        the incumbent costs, less what the LP costs where they are free. A better plan narrows that again."""
        state, model, allowed = self._state, self._choice.minimised(), math.inf
        is_size = self._choice.roles().is_size & np.isinf(model.upper) & (model.lower >= 0) & (model.cost > 0)
        state.account.is_planning = False
        while state.objective is None and state.planners:
            yield WAITING
        if state.objective is None or not is_size.any():
            return
        free = self._solvers.relaxation(replace(model, cost=model.cost * ~is_size)).solve(state.seconds_left)
        while free.status == "optimal" and state.values is not None:
            cost = model.objective(state.values[self._survey.projected.columns])
            if (spare := cost - free.objective + CONTRADICTION * abs(cost)) >= allowed / 2:
                return
            allowed = spare
            state.account.begin_plan(LEADER_PRIOR)
            self._choice.limit(np.divide(spare, model.cost, out=model.upper.copy(), where=is_size))
            yield from self._choose(duals)

    def _may_pay(self) -> bool:
        """Whether a pass has beaten the LP, or the user has asked for the hull."""
        best = self._choice.best
        is_better = best is not None and best[1].bound > self._choice.by_lp + SAME * abs(self._choice.by_lp)
        return is_better or not self._state.options.is_auto

    def _ascend(self, ascent: Ascent) -> Steps:
        for passes in range(1, (self._state.options.max_rounds or 2**30) + 1):
            found = ascent.best if passes == 1 else ascent.step(self._deadline())
            self._offer_bound(ascent.best)
            if is_due := passes.bit_count() == 1 and passes != 2:  # ever more rarely
                self._offer_cuts(ascent)
            if found is not None:
                self._plans.after_pass(ascent, found, is_due)
            yield None
            if not self._is_worth(ascent) or perf_counter() > self._deadline():
                break
        if not self._state.is_optimal:
            self._plans.offer(ascent.lagrangian, ascent.best.values)

    def _is_worth(self, ascent: Ascent) -> bool:
        """Whether more passes may close a fair share of the gap, and overtake the other methods' bounds."""
        state, bound = self._state, ascent.best.bound
        objective, lead = self._survey.objective(bound), bound - self._choice.by_lp
        gap = PRICING_GAIN * lead if state.objective is None else abs(state.objective - objective)
        wanted = max(PRICING_GAIN * min(gap, lead), state.gap * abs(objective) / 10)
        return (
            not state.is_optimal and ascent.prospect > wanted and self._is_ahead(bound + 4 * ascent.prospect)
        )

    def _is_ahead(self, bound: float) -> bool:
        state = self._state
        if state.bound is None or not state.options.is_auto:
            return True
        return state.sign * (self._survey.objective(bound) - state.bound) >= -1e-9 * abs(state.bound)

    def _offer_bound(self, found: Pass) -> None:
        state = self._state
        state.raise_bound(self._survey.objective(found.bound))
        is_leading = found.bound > self._choice.by_lp and self._is_ahead(found.bound)
        state.account.prior = LEADER_PRIOR if is_leading else PRIOR
        state.prices = self._choice.to_model(found.prices, state.model.num_rows)

    def _offer_cuts(self, ascent: Ascent) -> None:
        found = ascent.best
        if found.bound > max(self._cut_at, self._choice.by_lp):
            units = self._state.network.details.column_unit
            with suppress(Obstacle):
                cuts = self._choice.cuts(ascent.lagrangian, found, units, self._deadline())
                self._state.offer_cuts(cuts, bound=self._survey.objective(found.bound))
                self._cut_at = found.bound
