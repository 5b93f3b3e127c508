"""What the program makes of a model with no row priced: a bound, cuts, and at best the optimum."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._hull.cuts import exact_cuts, tilted
from flowcuts._hull.errors import Obstacle, OutOfBudget
from flowcuts._hull.program.runs import run
from flowcuts._hull.program.search import Search
from flowcuts._hull.survey import LEFT_OUT, Survey
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_GAP = 1e-6  # relative; between the bound and a plan that settles the model


class Found:
    """`values` is an optimum, checked against the model, or None; and then `reason` says why.

    `plan` is the program's own, which may break rows. `bound` is proved, in the user's sense, also for points
    that hold only within a solver's tolerance. Nothing here refers to the model, so that it can be freed.
    """

    def __init__(self, model: LinearModel, survey: Survey, budget: Budget) -> None:
        self.values: Floats | None = None
        self.plan: Floats | None = None
        self.bound: float | None = None
        self.reason, self.is_late = survey.reason, False
        self.is_whole = False  # the program ran, with every row
        self._survey = survey
        self._bounds: Floats | None = None  # of the chains
        self._cuts: Cuts | None = None
        if survey.layout is not None:
            self._form = survey.layout.form
            try:
                self._solve(model, budget)
            except Obstacle as obstacle:
                self.reason, self.is_late = survey.words(model, obstacle), isinstance(obstacle, OutOfBudget)
            self._release()

    @property
    def cuts(self) -> Cuts:
        """One for each chain, in the model's columns."""
        return self.cuts_within(Budget())

    def cuts_within(self, budget: Budget) -> Cuts:
        """As `cuts`. They are left without their tilt if the budget runs out."""
        if self._cuts is not None or self._bounds is None:
            return self._cuts or Cuts()
        survey, cost, bounds = self._survey, self._survey.cost, self._bounds
        if self.values is not None and (search := survey.program.search) is not None:
            search.budget = budget
            cost, bounds = tilted(self._form, search, cost, bounds, self._optimum)
        cuts = self.cuts_for(cost, budget, bounds)
        self._cuts = None if budget.is_spent else cuts
        return cuts

    def cuts_for(self, cost: Floats, budget: Budget | None = None, bounds: Floats | None = None) -> Cuts:
        """Cuts for any cost of the presolved columns, to be minimised."""
        cuts, survey = Cuts(), self._survey
        if self._bounds is not None:
            same = np.arange(len(self._form.lower))
            with suppress(Obstacle):
                cuts = exact_cuts(
                    self._form, survey.program, self._form.costs(cost), same, budget or Budget(), bounds
                )
            self._release()
        return replace(cuts, columns=survey.projected.columns[cuts.columns])

    def _solve(self, model: LinearModel, budget: Budget) -> None:
        survey, form = self._survey, self._form
        cost = form.costs(survey.cost)
        self._bounds, values = survey.program.solve(lambda: cost, budget, polish=True)
        plant, values = survey.program.plant, np.nan_to_num(values)
        self.is_whole = not len(plant.left_out)
        if len(plant.left_out):
            self.reason = survey.words(model, Obstacle(LEFT_OUT, plant.left_out))
        cheapest = np.clip(np.where(cost == 0, 0, np.copysign(np.inf, -cost)), form.lower, form.upper)
        loose = np.where(plant.chain < 0, cheapest, 0)
        if np.isinf(loose).any():
            obstacle = Obstacle("nothing limits {columns}", None, np.flatnonzero(np.isinf(loose)))
            self.reason = self.reason or survey.words(model, obstacle)
            return
        self.bound = bound = survey.objective(self._bounds.sum() + cost @ loose)
        self.plan = self._in_model(model, values + loose)
        if self._settles(model, values + loose, bound) or self.reason:
            return
        # Once more without the tolerances, which count for much in a model of small numbers.
        bounds, exact = run(Search(plant.without_tolerances()), cost, budget, with_plan=True, polish=True)
        if not (broken := infeasibility(model, self.plan)):  # then they have spared no integer, only flows
            bound = survey.objective(bounds.sum() + cost @ loose)
        if not (
            self._settles(model, values + loose, bound)
            or self._settles(model, np.nan_to_num(exact) + loose, bound)
        ):
            missed = f"its best plan, at {model.objective(self.plan):.10g}, does not meet its bound"
            self.reason = f"its best plan is not feasible: {broken}" if broken else missed

    def _in_model(self, model: LinearModel, values: Floats) -> Floats:
        return cleaned(model, self._survey.projected.expand(self._form.point(values)))

    def _settles(self, model: LinearModel, values: Floats, bound: float) -> bool:
        """Take these values of the form's columns as the optimum, if they hold and meet the bound."""
        point = self._in_model(model, values)
        objective, gross = model.objective(point), np.abs(model.cost * point).sum()
        size = max(abs(objective), 1e-3 * gross, min(np.abs(model.cost).max(), 1))
        if self._survey.sign * (objective - bound) > _GAP * size or infeasibility(model, point):
            return False
        self.values = self.plan = point
        self.reason, self._optimum = "", self._form.point(values)
        return True

    def _release(self) -> None:
        with suppress(Obstacle):
            if (search := self._survey.program.search) is not None:
                search.release()
