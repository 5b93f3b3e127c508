"""Better solutions by fix-and-optimize: free a neighbourhood of the incumbent, and solve that small MIP."""

from __future__ import annotations

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from flowcuts._feasibility import rounded
from flowcuts._solve.distances import Distances
from flowcuts._solve.methods.dive import dive
from flowcuts._solve.methods.flips import flips
from flowcuts._solve.neighbourhoods import Kind, kinds_for
from flowcuts._solve.parts import Parts
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

_FIRST_SIZE = 18  # integers
_LEAST_SIZE = 8
_MOST_FREE = 0.6  # of the integers: the whole model is the solver's work
_GROW, _SHRINK = 1.15, 0.8
_LEAP = 1.4  # the growth after a trivial step,
_TRIVIAL = 0.1, 1.5  # which took less than this share of its time, or so many times the quickest
_REACH, _REACH_EACH = 6000, 30  # free continuous columns: at least so many, and so many for each integer
_MEMORY = 0.7  # the weight that a kind's past keeps at each use
_REAL_GAIN = 1e-3  # of the objective
_EXPLORE = 0.3  # of the time goes evenly to all kinds, whatever they gain

# A small MIP should take about as long as the largest of these.
_STEP_SECONDS = 0.025
_STEP_SHARE, _IDLE_SHARE = 0.03, 0.2  # of the search so far, and of the time since it last gained
_OVERHEADS, _MOST_OVERHEAD = 2, 1.0  # times the quickest step, which is mostly the LP; seconds at most
_OVERRUN, _LEAST_LIMIT = 4, 0.5  # it is stopped at so many times that, and no sooner than so many seconds


def fix_and_optimize(state: State, solvers: Solvers) -> Steps:
    while state.values is None or state.is_running(dive) or state.is_running(flips):
        yield WAITING
    model = state.model
    if state.network.num_nodes and (model.integer & (model.lower < model.upper)).any():
        search = FixAndOptimize(model, Distances(model, state.network), state.relaxed, solvers)
        while not state.is_optimal:
            state.offer(search.improve(state.values, state.deadline))
            yield None


@dataclass
class _Record:
    """How one kind of neighbourhood has done lately."""

    kind: Kind
    size: float
    gain: float = 0.0
    seconds: float = 0.0
    uses: float = 0.0


class FixAndOptimize:
    """`relaxed` is the root's point, if it has one. The search starts where the incumbent differs from it."""

    def __init__(
        self, model: LinearModel, distances: Distances, relaxed: Floats | None, solvers: Solvers
    ) -> None:
        self._model, self._distances, self._relaxed, self._solvers = model, distances, relaxed, solvers
        self._parts, self._random = Parts(model), np.random.default_rng(0)
        is_free = model.lower < model.upper
        self._integers = np.flatnonzero(model.integer & is_free)
        self._continuous = np.flatnonzero(~model.integer & (is_free | model.semicontinuous))
        self._most = max(_MOST_FREE * len(self._integers), 1)
        self._records = [_Record(kind, min(_FIRST_SIZE, self._most)) for kind in kinds_for(distances)]
        self._seconds, self._idle, self._quickest = 0.0, 0.0, math.inf

    def improve(self, incumbent: Floats, deadline: float) -> Floats | None:
        """Try one neighbourhood. Returns a better solution, if it holds one."""
        model, started, record = self._model, perf_counter(), self._choose()
        columns = self._free_columns(record, incumbent)
        limit = min(deadline, started + max(_OVERRUN * self._step_seconds, _LEAST_LIMIT))
        found = self._solvers.subproblem(self._parts.of(columns, incumbent), limit, incumbent[columns])
        values = incumbent.copy()
        if found.values is not None:
            values[columns] = found.values
        before, after = model.objective(incumbent), model.objective(rounded(model, values))
        gain = (after - before if model.maximize else before - after) / max(abs(before), abs(after), 1e-6)
        self._learn(record, gain if gain > 1e-7 else 0.0, found.is_finished, perf_counter() - started)
        return values if gain > 1e-7 else None

    @property
    def _step_seconds(self) -> float:
        overhead = min(_OVERHEADS * self._quickest, _MOST_OVERHEAD)
        return max(_STEP_SECONDS, _STEP_SHARE * self._seconds, _IDLE_SHARE * self._idle, overhead)

    def _choose(self) -> _Record:
        for record in self._records:
            if not record.uses:
                return record
        rates = np.array([record.gain / record.seconds for record in self._records])
        shares = _EXPLORE / len(rates) + (1 - _EXPLORE) * rates / (rates.sum() or 1)
        chances = shares * [record.uses / record.seconds for record in self._records]
        return self._records[self._random.choice(len(chances), p=chances / chances.sum())]

    def _free_columns(self, record: _Record, incumbent: Floats) -> Ints:
        relaxed = 0.0 if self._relaxed is None else self._relaxed
        disagreement = np.minimum(np.abs(incumbent - relaxed), 1)
        weights = disagreement[self._integers] + 1e-3
        seed = self._random.choice(self._integers, 1, p=weights / weights.sum())
        distance = record.kind(self._distances, seed, disagreement, self._random)
        integers = _nearest(self._integers, distance, round(record.size))
        continuous, reach = self._continuous, max(_REACH, _REACH_EACH * len(integers))
        if len(continuous) > reach:
            continuous = _nearest(continuous, self._distances.between(self._distances.steps, integers), reach)
        return np.sort(np.concatenate([integers, continuous]))

    def _learn(self, record: _Record, gain: float, is_finished: bool, seconds: float) -> None:
        self._seconds, self._quickest = self._seconds + seconds, min(self._quickest, seconds)
        self._idle = 0.0 if gain > _REAL_GAIN else self._idle + seconds
        record.gain = _MEMORY * record.gain + gain
        record.seconds = _MEMORY * record.seconds + max(seconds, 1e-4)
        record.uses = _MEMORY * record.uses + 1
        if not is_finished or seconds > 2 * self._step_seconds:
            record.size = max(_SHRINK * record.size, _LEAST_SIZE)
        elif not gain and seconds < self._step_seconds:
            trivial = max(_TRIVIAL[0] * self._step_seconds, _TRIVIAL[1] * self._quickest)
            record.size *= _LEAP if seconds < trivial else _GROW
        record.size = min(record.size, self._most)


def _nearest(columns: Ints, distance: Floats, count: int) -> Ints:
    return columns[np.argsort(distance[columns], kind="stable")[:count]]
