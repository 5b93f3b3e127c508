"""Plans from the passes of the priced hull, which hold only in the rows that its program keeps."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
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
    GRACE,
    PRICING_FREE,
    PRICING_GAIN,
    PRICING_PENALTY,
    PRICING_TRIES,
)
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats


class PricedPlans:
    """Each plan is completed by an LP, crossed with the best so far, and offered to the state."""

    def __init__(
        self, state: State, solvers: Solvers, choice: Choice, duals: Floats, deadline: Callable[[], float]
    ) -> None:
        self._state, self._solvers, self._deadline = state, solvers, deadline
        self._model, self._projected = choice.minimised(), choice.survey.projected
        penalty = PRICING_PENALTY * (np.abs(duals).max() + np.median(np.abs(self._model.cost)))
        self._plans = Recombination(self._model, choice.roles(), penalty, solvers.relaxation)
        self._adopted: Floats | None = None
        self._has_gained = False

    def after_pass(self, ascent: Ascent, found: Pass, is_due: bool) -> None:
        """A plan can cost far more than its pass. They get half the time at most, and less without a gain."""
        if 2 * self._plans.seconds > self._state.account.seconds:
            return
        if is_due or self._has_gained or not self._plans.is_feasible:
            before = self._plans.objective
            self.offer(ascent.lagrangian, found.values)
            self._has_gained = before - self._plans.objective > PRICING_GAIN * ascent.prospect
        if is_due and ascent.mix is not None:
            self.fix_links(ascent.lagrangian, ascent.best)
            if not self._plans.is_feasible:
                self._search_around(ascent)

    def improve(self, ascent: Ascent) -> Steps:
        """Look for better plans near the best, at the last prices, while that goes on paying."""
        rng, failures = np.random.default_rng(0), 0
        self._search_around(ascent)
        yield None
        while failures < PRICING_TRIES and not self._state.is_optimal and perf_counter() < self._deadline():
            if (values := self._best_in_form(ascent.lagrangian)) is None:
                return
            has_gained = failures == 0 and self.fix_links(ascent.lagrangian, ascent.best)
            with suppress(Obstacle):
                plan = drawn_to(ascent.lagrangian, ascent.best.prices, values, rng, self._deadline())
                has_gained |= self.offer(ascent.lagrangian, plan)
            failures = 0 if has_gained else failures + 1
            yield None

    def fix_links(self, lagrangian: Lagrangian, found: Pass) -> bool:
        if (values := self._best_in_form(lagrangian)) is not None and not self._state.is_optimal:
            with suppress(Obstacle):
                plan = with_links_fixed(lagrangian, found.prices, values, self._deadline())
                return self.offer(lagrangian, plan)
        return False

    def offer(self, lagrangian: Lagrangian, values: Floats) -> bool:
        """Whether these values of the form's columns lead to a new incumbent."""
        return not np.isnan(values).any() and self._offer_point(lagrangian.form.point(values))

    def _search_around(self, ascent: Ascent) -> None:
        """A subproblem around the master's mix: a small one, or any while no plan has met the priced rows.

        A poor plan from another method meets them too, so a large one still gets a short try then.
        """
        state = self._state
        if ascent.mix is None or state.is_optimal:
            return
        part = around(self._model, ascent.lagrangian.form.point(ascent.mix.values))
        is_due = not self._plans.is_feasible or part.integer.sum() <= PRICING_FREE
        if is_due or not state.is_left_to_prove:
            deadline = min(self._deadline(), perf_counter() + max(state.account.seconds * is_due, GRACE))
            if (values := self._solvers.subproblem(part, deadline, gap=state.gap).values) is not None:
                self._offer_point(values)

    def _best_in_form(self, lagrangian: Lagrangian) -> Floats | None:
        """The best solution that any method has, in the columns of the split's form."""
        values = self._state.values
        if values is not None and values is not self._adopted:
            self._adopted, point = values, values[self._projected.columns]
            if self._model.objective(point) < self._plans.objective:
                self._offer_point(point)
        best, split = self._plans.best, lagrangian.split
        return None if best is None else split.form.values_at(best)[split.original]

    def _offer_point(self, point: Floats) -> bool:
        if not self._plans.offer(point, self._deadline()) or not self._plans.is_feasible:
            return False
        assert self._plans.best is not None
        return self._state.offer(self._projected.expand(self._plans.best))
