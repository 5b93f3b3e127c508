"""Solutions from the passes of the priced hull, which hold only in the rows that its program keeps."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._hull.errors import Obstacle
from flowcuts._hull.pricing.ascent import Ascent
from flowcuts._hull.pricing.choice import Choice
from flowcuts._hull.pricing.lagrangian import Lagrangian, Pass
from flowcuts._hull.pricing.neighbours import drawn_to, with_links_fixed
from flowcuts._hull.pricing.plans import Recombination, around
from flowcuts._hull.pricing.totals import within_totals
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats, Ints

WORTH = 0.01  # of the gap: a pass or a solution that gains less does not count

_TRIES = 12  # solutions in a row that are no better, after which the search ends
_PENALTY = 100  # times the greatest dual of the LP, for breaking a row between periods
_SAME_SIZE = 0.01  # relative
_SHORT_TRY = 0.5 * SECOND  # work for a subproblem around the master's mix


class PricedSolutions:
    """Each pass is completed by an LP, crossed with the best solution so far, and offered to the state."""

    def __init__(self, state: State, choice: Choice, duals: Floats) -> None:
        self._state = state
        self._model = choice.minimised()
        self._projected = choice.survey.projected
        penalty = _PENALTY * (np.abs(duals).max() + np.median(np.abs(self._model.cost)))
        roles = choice.roles()
        self._is_size = roles.is_size & ~self._model.integer
        self._crossing = Recombination(self._model, roles, penalty, state.solvers.relaxation)
        self._added_rows = len(duals) - self._model.num_rows  # of the form, for levels that it has made
        self._adopted: Floats | None = None
        self._has_gained = False

    def after_pass(self, ascent: Ascent, found: Pass, is_due: bool) -> None:
        """A solution can cost far more than its pass. They get at most half of the work."""
        crossing = self._crossing
        if 2 * crossing.work > self._state.budget.spent:
            return
        if is_due or self._has_gained or not crossing.is_feasible:
            before = crossing.objective
            self.offer(ascent.lagrangian, found.values)
            self._has_gained = before - crossing.objective > WORTH * ascent.prospect
        if is_due and ascent.mix is not None:
            self.fix_links(ascent.lagrangian, ascent.best)
            self.follow_mix(ascent)

    def follow_mix(self, ascent: Ascent) -> None:
        """The master knows what no pass does: the sizes, and which integers meet the priced rows."""
        if ascent.mix is None or self._state.is_optimal:
            return
        self._take_sizes(ascent.lagrangian, ascent.best, ascent.mix.values)
        if not self._crossing.is_feasible:
            self._search_around(ascent.lagrangian.form.point(ascent.mix.values))

    def improve(self, lagrangian: Lagrangian, found: Pass) -> Steps:
        """Look for better solutions near the best, at the prices of this pass, while that goes on paying."""
        state = self._state
        failures = 0
        while failures < _TRIES and not state.is_optimal:
            yield
            before = state.upper
            if failures == 0:
                self.fix_links(lagrangian, found)
            values = self._best_in_form(lagrangian)
            duals = self._crossing.duals
            if values is None or duals is None:
                return
            own = lagrangian.split.duals(np.pad(duals, (0, self._added_rows)))
            with suppress(Obstacle):
                near = drawn_to(lagrangian, found.prices, own, values, state.random, state.budget)
                self.offer(lagrangian, near)
            failures = 0 if before - state.upper > WORTH * (before - state.lower) / _TRIES else failures + 1

    def fix_links(self, lagrangian: Lagrangian, found: Pass) -> None:
        values = self._best_in_form(lagrangian)
        if values is not None and not self._state.is_optimal:
            with suppress(Obstacle):
                self.offer(lagrangian, with_links_fixed(lagrangian, found.prices, values, self._state.budget))

    def meet_totals(self, lagrangians: list[Lagrangian], prices: Floats, rows: Ints) -> None:
        """Dispatch for each store in turn, with the others as they are, and use these caps up or nearly.

        The store that gives the best bound need not be the one that decides when the units can run.
        """
        budget = self._state.budget.extra()
        for lagrangian in lagrangians:
            values = self._best_in_form(lagrangian)
            if values is None or self._state.is_left_to_prove:
                return
            own = np.zeros(len(lagrangian.form.row_lower))
            own[rows] = prices[rows]
            solve = partial(with_links_fixed, lagrangian, values=values, budget=budget)
            with suppress(Obstacle):
                self.offer(lagrangian, within_totals(lagrangian.form, rows, own, solve))

    def offer(self, lagrangian: Lagrangian, values: Floats) -> None:
        """These are values of the form's columns."""
        if not np.isnan(values).any():
            self._offer_point(lagrangian.form.point(values))

    def offer_mix(self, lagrangian: Lagrangian, mix: Floats | None) -> None:
        if mix is not None:
            self.offer(lagrangian, np.where(lagrangian.form.is_binary, np.round(mix), mix))

    def _take_sizes(self, lagrangian: Lagrangian, found: Pass, mix: Floats) -> None:
        """Dispatch anew for the sizes of the mix. An LP alone would keep the sizes that its integers fit."""
        form = lagrangian.form
        is_size = self._is_size[form.source] & (lagrangian.program.plant.chain < 0)
        values = self._best_in_form(lagrangian) if is_size.any() else None
        if values is None or np.allclose(values[is_size], mix[is_size], rtol=_SAME_SIZE):
            return
        resized = np.where(is_size, mix, values)
        with suppress(Obstacle):
            values = with_links_fixed(lagrangian, found.prices, resized, self._state.budget)
            if not np.isnan(values).any():
                self._offer_point(form.point(np.where(is_size, mix, values)), has_new_sizes=True)

    def _search_around(self, mix: Floats) -> None:
        """Solve for the integers that the mix leaves fractional."""
        state = self._state
        budget = state.budget.part(max(state.budget.spent, _SHORT_TRY))
        values = state.solvers.subproblem(around(self._model, mix), budget, gap=state.gap).values
        if values is not None:
            self._offer_point(values)

    def _best_in_form(self, lagrangian: Lagrangian) -> Floats | None:
        """The best solution that any method has, in the columns of the split's form."""
        values = self._state.values
        if values is not None and values is not self._adopted:
            self._adopted = values
            point = values[self._projected.columns]
            if self._model.objective(point) < self._crossing.objective:
                self._offer_point(point)
        best = self._crossing.best
        split = lagrangian.split
        return None if best is None else split.form.values_at(best)[split.original]

    def _offer_point(self, point: Floats, has_new_sizes: bool = False) -> None:
        crossing = self._crossing
        if crossing.offer(point, self._state.budget.extra(), has_new_sizes) and crossing.is_feasible:
            assert crossing.best is not None
            self._state.offer(self._projected.expand(crossing.best))
