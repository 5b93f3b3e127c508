"""What the program makes of one model: a bound, cuts, and with luck the optimum."""

from __future__ import annotations

import math
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import numpy as np

from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._hull.cuts import cuts_of, tilted
from flowcuts._hull.errors import Obstacle, OutOfTime, TooManyStates
from flowcuts._hull.program.chains import solve_chain
from flowcuts._hull.program.plant import Plant
from flowcuts._hull.program.search import Search
from flowcuts._hull.survey import Survey
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_GAP = 1e-6  # relative; between the bound and a plan that settles the model


class _Run(NamedTuple):
    search: Search
    bounds: Floats  # of the chains
    plan: Floats  # in the presolved columns; only a guess unless it settles the model


class Found:
    """`values` is an optimum, checked against the model, or None; and then `reason` says why.

    `plan` is the program's own, which may break rows. `bound` is proved, in the user's sense, also for points
    that hold only within a solver's tolerance. Nothing here refers to the model, so that it can be freed.
    """

    def __init__(self, model: LinearModel, survey: Survey, deadline: float) -> None:
        self.values: Floats | None = None
        self.plan: Floats | None = None
        self.bound: float | None = None
        self.reason, self.is_late = survey.reason, False
        self._survey = survey
        self._run: _Run | None = None
        self._cuts: Cuts | None = None
        if survey.layout is not None:
            try:
                if survey.plant is None:
                    survey.next_plant(model)
                self._judge(model, self._run_simplest_needed(model, deadline))
                if self.values is None and self.plan is not None and not survey.reason:
                    self._settle_exactly(model, deadline)
            except Obstacle as obstacle:
                self.reason, self.is_late = survey.words(model, obstacle), isinstance(obstacle, OutOfTime)

    @property
    def cuts(self) -> Cuts:
        """One for each chain, in the model's columns."""
        return self.cuts_by(math.inf)

    def cuts_by(self, deadline: float) -> Cuts:
        """As `cuts`. They are left without their tilt if the deadline passes."""
        if self._cuts is not None or self._run is None:
            return self._cuts or Cuts()
        (search, bounds, plan), cost = self._run, self._survey.cost
        if self.values is not None:
            search.deadline = deadline
            cost, bounds = tilted(self._survey.form, search, cost, bounds, plan)
            search.release()
        cuts = self._cuts_of(cost, _Run(search, bounds, plan))
        self._cuts = cuts if perf_counter() <= deadline else None
        return cuts

    @property
    def can_price(self) -> bool:
        """Whether the program ran without some rows, and did not settle the model."""
        return self._run is not None and self.values is None and len(self._run.search.plant.left_out) > 0

    def priced_cuts(self, duals: Floats, deadline: float) -> Cuts:
        """Cuts for the cost less the rows that were left out, at these duals of the model's rows."""
        survey = self._survey
        if self._run is None:
            return Cuts()
        rows, reduced = self._run.search.plant.left_out, survey.presolved.model
        rows = rows[rows < reduced.num_rows]
        cost = survey.cost - (survey.sign * duals[survey.presolved.rows[rows]]) @ reduced.matrix[rows]
        return self.cuts_for(np.where(np.abs(cost) <= 1e-9 * np.abs(survey.cost), 0, cost), deadline)

    def cuts_for(self, cost: Floats, deadline: float = math.inf) -> Cuts:
        """Cuts for any cost of the presolved columns, to be minimised."""
        if self._run is None:
            return Cuts()
        cost = np.where(cost * self._survey.form.rise < 0, 0, cost)
        with suppress(Obstacle):
            return self._cuts_of(cost, self._solve(cost, deadline, with_plan=False))
        return Cuts()

    def _cuts_of(self, cost: Floats, run: _Run) -> Cuts:
        survey = self._survey
        return cuts_of(survey.form, run.search.plant, survey.presolved.columns, cost, run.bounds, run.plan)

    def _run_simplest_needed(self, model: LinearModel, deadline: float) -> _Run:
        while True:
            try:
                return self._solve(self._survey.cost, deadline, with_plan=True)
            except TooManyStates as crowd:
                try:
                    self._survey.next_plant(model)
                except Obstacle:
                    raise crowd from None

    def _solve(self, cost: Floats, deadline: float, with_plan: bool, plant: Plant | None = None) -> _Run:
        form, plant = self._survey.form, plant or self._survey.plant
        assert plant is not None
        costs = form.costs(cost)
        search = Search(plant, costs, deadline)
        solved = [solve_chain(search, chain, with_plan) for chain in range(len(plant.chain_starts) - 1)]
        ways = [way for _, way in solved if way is not None]
        has_plan = with_plan and len(ways) == len(solved)
        values = search.values(ways, len(costs)) if has_plan else np.zeros(len(costs))
        cheapest = np.clip(np.where(costs == 0, 0, np.copysign(np.inf, -costs)), form.lower, form.upper)
        search.release()
        plan = form.point(np.where(plant.chain < 0, cheapest, values))
        return _Run(search, np.array([bound for bound, _ in solved]), plan)

    def _judge(self, model: LinearModel, run: _Run) -> None:
        survey, self._run = self._survey, run
        form, reduced, is_loose = survey.form, survey.presolved.model, run.search.plant.chain < 0
        if not np.isfinite(run.plan).all():
            columns = np.flatnonzero(~np.isfinite(run.plan)[form.source])
            self.reason = survey.reason or survey.words(
                model, Obstacle("nothing limits {columns}", None, columns)
            )
            return
        costs = form.costs(survey.cost)[is_loose]
        loose = costs @ np.where(
            costs > 0, form.lower[is_loose], np.where(costs < 0, form.upper[is_loose], 0)
        )
        self.bound = float(
            survey.sign * (run.bounds.sum() + loose + survey.cost @ form.shift) + reduced.offset
        )
        self.plan = cleaned(model, survey.presolved.expand(run.plan))
        if broken := infeasibility(model, self.plan):
            self.reason = survey.reason or f"its best plan is not feasible: {broken}"
        elif not _meets(model, self.plan, self.bound):
            objective = model.objective(self.plan)
            self.reason = survey.reason or f"its best plan, at {objective:.10g}, does not meet its bound"
        else:
            self.values, self.reason = self.plan, ""

    def _settle_exactly(self, model: LinearModel, deadline: float) -> None:
        """Run once more without the tolerances, which count for much in a model of small numbers."""
        assert self._run is not None
        assert self.plan is not None
        assert self.bound is not None
        plant = self._run.search.plant
        exact = self._solve(self._survey.cost, deadline, with_plan=True, plant=plant.without_tolerances())
        plan = cleaned(model, self._survey.presolved.expand(exact.plan))
        bound = self.bound
        if not infeasibility(model, self.plan):  # then the tolerances have spared no integer, only flows
            bound += self._survey.sign * (exact.bounds.sum() - self._run.bounds.sum())
        for values in (self.plan, plan):
            if not infeasibility(model, values) and _meets(model, values, bound):
                self.values = self.plan = values
                self.reason, self._run = "", self._run._replace(plan=values[self._survey.presolved.columns])
                return


def _meets(model: LinearModel, values: Floats, bound: float) -> bool:
    objective = model.objective(values)
    size = max(abs(objective), 1e-3 * np.abs(model.cost * values).sum(), min(np.abs(model.cost).max(), 1))
    return bool((bound - objective if model.maximize else objective - bound) <= _GAP * size)
