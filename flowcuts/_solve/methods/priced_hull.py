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
from flowcuts._hull.pricing.lagrangian import Lagrangian, Pass
from flowcuts._hull.pricing.neighbours import drawn_to, with_links_fixed
from flowcuts._hull.pricing.plans import Recombination, around
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import (
    CONTRADICTION,
    GRACE,
    HOPE,
    PRICING_FREE,
    PRICING_GAIN,
    PRICING_HOPE,
    PRICING_PENALTY,
    PRICING_TRIES,
    SAME,
)
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Floats


class PricedHull:
    """Objectives here are those of the form: minimised, and without a constant."""

    def __init__(self, state: State, solvers: Solvers, choice: Choice) -> None:
        self._state, self._solvers, self._choice, self._survey = state, solvers, choice, choice.survey
        self._model = choice.minimised()
        self._cut_at = -math.inf
        self._adopted: Floats | None = None

    @property
    def _deadline(self) -> float:
        return min(self._state.deadline, self._state.started + self._state.options.time_limit)

    def steps(self) -> Steps:
        choice, earlier, lp = self._choice, self._state.prices, self._state.first_lp()
        if lp.status != "optimal" or lp.duals is None:
            return
        duals = choice.start_from(lp.objective, lp.duals)
        penalty = PRICING_PENALTY * (np.abs(duals).max() + np.median(np.abs(self._model.cost)))
        self._plans = Recombination(self._model, choice.roles(), penalty, self._solvers.relaxation)
        yield from self._choose(duals)
        if choice.has_unbounded_level and self._state.options.is_auto:
            yield from self._choose_within_a_plans_cost(duals)
        self._state.account.is_planning = False
        if choice.best is None or not self._may_pay():
            return
        if earlier is not None:
            choice.attempt(choice.best[0], choice.from_model(earlier), self._deadline)
        ascent = Ascent(*choice.best, choice.best[0].split.duals(duals), self._solvers.master)
        yield from self._ascend(ascent)
        self._offer_cuts(ascent)
        self._state.account.hope = HOPE
        if self._is_ahead(ascent.best.bound):
            yield from self._improve(ascent)

    def _choose(self, duals: Floats) -> Steps:
        """Try the splits. While none beats the LP, they may take about as long as all that came before."""
        limit = perf_counter() + self._state.account.seconds + GRACE
        for best in self._choice.trials(duals, lambda: self._deadline):
            if best is not None:
                self._offer_bound(best[1])
                if self._may_pay():
                    self._offer_plan(best[0], best[1].values)
                    self._fix_links(*best)
            if perf_counter() > limit and not self._may_pay():
                return
            yield None

    def _choose_within_a_plans_cost(self, duals: Floats) -> Steps:
        """A size without a bound leaves its store without one. But no optimum spends more on such sizes than
        the incumbent costs, less what the LP costs where they are free. A better plan narrows that again."""
        state, model, allowed = self._state, self._model, math.inf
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
            state.account.begin_plan(PRICING_HOPE)
            self._choice.limit(np.divide(spare, model.cost, out=model.upper.copy(), where=is_size))
            yield from self._choose(duals)

    def _may_pay(self) -> bool:
        """Whether a pass has beaten the LP, or the user has asked for the hull."""
        best = self._choice.best
        is_better = best is not None and best[1].bound > self._choice.by_lp + SAME * abs(self._choice.by_lp)
        return is_better or not self._state.options.is_auto

    def _ascend(self, ascent: Ascent) -> Steps:
        """Completing a pass's plan can cost far more than the pass, so that gets half the time at most."""
        found: Pass | None = ascent.best
        account, plans_gain = self._state.account, False
        for passes in range(1, (self._state.options.max_rounds or 2**30) + 1):
            if passes > 1:
                found = ascent.step(self._deadline)
            self._offer_bound(ascent.best)
            is_due = passes.bit_count() == 1 and passes != 2  # ever more rarely
            if is_due:
                self._offer_cuts(ascent)
            if found is not None and 2 * self._plans.seconds < account.seconds:
                if is_due or plans_gain or not self._plans.is_feasible:
                    before = self._plans.objective
                    self._offer_plan(ascent.lagrangian, found.values)
                    plans_gain = before - self._plans.objective > PRICING_GAIN * ascent.prospect
                if is_due and passes > 1:
                    self._fix_links(ascent.lagrangian, ascent.best)
                    if not self._plans.is_feasible:
                        self._search_around(ascent)
            yield None
            if not self._is_worth(ascent) or perf_counter() > self._deadline:
                break
        if not self._state.is_optimal:
            self._offer_plan(ascent.lagrangian, ascent.best.values)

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

    def _improve(self, ascent: Ascent) -> Steps:
        """Look for better plans near the best, at the last prices, while that goes on paying."""
        rng, failures = np.random.default_rng(0), 0
        self._search_around(ascent)
        yield None
        while failures < PRICING_TRIES and not self._state.is_optimal and perf_counter() < self._deadline:
            if (values := self._best_in_form(ascent.lagrangian)) is None:
                return
            has_gained = failures == 0 and self._fix_links(ascent.lagrangian, ascent.best)
            with suppress(Obstacle):
                plan = drawn_to(ascent.lagrangian, ascent.best.prices, values, rng, self._deadline)
                has_gained |= self._offer_plan(ascent.lagrangian, plan)
            failures = 0 if has_gained else failures + 1
            yield None

    def _fix_links(self, lagrangian: Lagrangian, found: Pass) -> bool:
        if (values := self._best_in_form(lagrangian)) is not None and not self._state.is_optimal:
            with suppress(Obstacle):
                plan = with_links_fixed(lagrangian, found.prices, values, self._deadline)
                return self._offer_plan(lagrangian, plan)
        return False

    def _search_around(self, ascent: Ascent) -> None:
        """A subproblem around the master's mix: a small one, or any while no plan has met the priced rows."""
        state = self._state
        if ascent.mix is None or state.is_optimal:
            return
        mix = ascent.lagrangian.form.point(ascent.mix.values)
        part = around(self._model, mix)
        if not self._plans.is_feasible or part.integer.sum() <= PRICING_FREE:
            deadline = min(self._deadline, perf_counter() + max(state.account.seconds, GRACE))
            if (values := self._solvers.subproblem(part, deadline, gap=state.gap).values) is not None:
                self._offer_point(values)

    def _best_in_form(self, lagrangian: Lagrangian) -> Floats | None:
        """The best solution that any method has, in the columns of the split's form."""
        values = self._state.values
        if values is not None and values is not self._adopted:
            self._adopted, point = values, values[self._survey.projected.columns]
            if self._model.objective(point) < self._plans.objective:
                self._offer_point(point)
        best, split = self._plans.best, lagrangian.split
        return None if best is None else split.form.values_at(best)[split.original]

    def _offer_plan(self, lagrangian: Lagrangian, values: Floats) -> bool:
        return not np.isnan(values).any() and self._offer_point(lagrangian.form.point(values))

    def _offer_point(self, point: Floats) -> bool:
        if not self._plans.offer(point, self._deadline) or not self._plans.is_feasible:
            return False
        assert self._plans.best is not None
        return self._state.offer(self._survey.projected.expand(self._plans.best))

    def _offer_bound(self, found: Pass) -> None:
        state = self._state
        state.raise_bound(self._survey.objective(found.bound))
        is_leading = found.bound > self._choice.by_lp and self._is_ahead(found.bound)
        state.account.hope = PRICING_HOPE if is_leading else HOPE
        state.prices = self._choice.to_model(found.prices, state.model.num_rows)

    def _offer_cuts(self, ascent: Ascent) -> None:
        found = ascent.best
        if found.bound > max(self._cut_at, self._choice.by_lp) and not self._choice.is_limited:
            units = self._state.network.details.column_unit
            with suppress(Obstacle):
                cuts = self._choice.cuts(ascent.lagrangian, found, units, self._deadline)
                self._state.offer_cuts(cuts, bound=self._survey.objective(found.bound))
                self._cut_at = found.bound
