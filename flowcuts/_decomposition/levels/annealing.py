"""Anneal the set-ups of a plant.

Overtime costs far more than any temperature, so a plain run is soon trapped by full machines. A guided run
first pays the bound's prices for all machine time and little more for overtime, and ends at the true costs.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.formulation import Formulation
from flowcuts._decomposition.draws import new_draws
from flowcuts._decomposition.levels.moves import open_set_ups, try_moves
from flowcuts._decomposition.levels.plant import Plant
from flowcuts._decomposition.levels.schedule import Schedule
from flowcuts._types import Floats

# Of a set-up's weight, which is the geometric mean of its own cost and the average one.
_TEMPERATURES = np.append(np.geomspace(0.5, 0.01, 58), [0.0, 0.0])
_GUIDED_SHARE = 0.8  # of the stages, over which the prices give way to the true costs
_MOST_TURNS = 10  # a dear set-up is tried more often, up to so many times as often as the median
_MILD_PENALTY = 20.0  # average set-ups, for a row that is exceeded by its typical size
_PENALTY_GROWTH = 1.2  # at each stage that leaves a row without overtime exceeded
_NOISE = 1e-9
_STEP_WORK = 0.06
_STAGE_WORK = 0.05  # for each number of the schedule


class Annealed(NamedTuple):
    """Of two, the lesser is the better."""

    is_broken: bool  # it exceeds a row that has no overtime
    cost: float  # without the model's constant


class Annealing:
    def __init__(self, form: Formulation, plant: Plant, prices: Floats, random: np.random.Generator) -> None:
        self._form = form
        self._plant = plant
        self._prices = np.where(np.isinf(form.rows.lowest), 0.0, prices)
        self._draws = new_draws(random)
        self._scratch = (np.zeros(4, np.int64), np.zeros(len(plant.relatives[1]) + 1, np.int64))
        switched = np.flatnonzero(plant.nodes["switch"] >= 0)
        self.switches = np.unique(plant.nodes["switch"][switched])
        # Where set-ups cost nothing, the stock that one saves gives the scale.
        own = np.abs(plant.costs[plant.nodes["switch"]])
        holding = form.variables["size"][: form.network.num_arcs] * form.needs.largest
        mean = float(own[switched].mean() or holding.mean() or 1.0)
        self._weights = np.sqrt(mean * np.where(own > 0, own, mean))
        turns = np.ceil(self._weights[switched] / np.median(self._weights[switched]))
        self._candidates = switched.repeat(np.minimum(turns, _MOST_TURNS).astype(np.int64))
        self._mild = self._prices + _MILD_PENALTY * mean / form.rows.typical

    def run(
        self, start: Floats, work: float, is_guided: bool, budget: Budget
    ) -> Generator[None, None, tuple[Annealed, Floats]]:
        """Cool once, in that much work, from the set-ups of a point of the model. It yields at each stage.

        It returns the best set-ups as a point of the model, with NaN for the other columns.
        """
        form = self._form
        nodes = self._plant.nodes
        columns = form.reduced.columns[form.placement.others[self.switches - form.network.num_arcs]]
        is_open = (start[columns] > 0.5) | np.isin(self.switches, nodes["switch"][nodes["earlier"] < 0])
        is_hard = np.isinf(form.rows.highest)
        penalties = np.where(is_hard, self._mild, form.rows.highest)
        steps = int(work / len(_TEMPERATURES) / _STEP_WORK)
        best = Annealed(True, np.inf)
        point = np.full(form.model.num_columns, np.nan)
        point[columns] = is_open
        for stage, temperature in enumerate(_TEMPERATURES):
            if budget.is_spent:
                break
            guidance = max(1 - stage / (_GUIDED_SHARE * len(_TEMPERATURES)), 0.0) * is_guided
            plant, schedule = self._costed(penalties, guidance)
            open_set_ups(self.switches[is_open], plant, schedule)  # afresh, so that no rounding builds up
            heat = temperature * self._weights
            try_moves(steps, self._candidates, heat, plant, schedule, self._scratch, self._draws)
            budget.charge(_STEP_WORK * int(schedule.tally["steps"][0]) + _STAGE_WORK * len(schedule.numbers))
            is_open = schedule.numbers[self.switches] > 0
            is_broken = is_hard & (schedule.excess() > _NOISE * form.rows.typical)
            found = Annealed(bool(is_broken.any()), schedule.cost(self._plant.costs, penalties))
            if found < best:
                best = found
                point[columns] = is_open
            penalties[is_broken] *= _PENALTY_GROWTH
            yield
        return best, point

    def _costed(self, penalties: Floats, guidance: float) -> tuple[Plant, Schedule]:
        """The plant and an empty schedule, between the true costs at 0 and the bound's prices at 1."""
        prices = guidance * self._prices
        costs = self._plant.costs.copy()
        costs[: len(self._form.variables)] += prices @ self._form.rows.matrix[: len(prices)]
        softened = np.minimum(self._mild, penalties) ** guidance * penalties ** (1 - guidance)
        plant = self._plant._replace(costs=costs)
        return plant, Schedule.empty(plant, np.maximum(softened - prices, 0))
