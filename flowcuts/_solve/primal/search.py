"""Choose the next neighbourhood of the incumbent, and learn from its subproblem which to choose after it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._solve.primal.neighbourhoods import Kind, Neighbourhoods
from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.protocols import SubproblemResult
from flowcuts._solve.settings import WINDOW_COLUMNS
from flowcuts._solve.state import State
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

_FIRST_SIZE = 20  # integers, or periods of a dispatch model
_GROWTH = 1.15
_WINDOW_WORK = 0.3 * SECOND  # for a subproblem; more, once the search has stopped gaining
_CHOICE_WORK = 0.15  # for each nonzero, to find the columns near a seed


@dataclass
class _Record:
    kind: Kind
    size: float  # integers
    is_by_doubt: bool = False  # it frees the integers furthest from the relaxation, of all in its reach
    charged: float = 0.0  # work, of which what gained counts for less


class Window(NamedTuple):
    model: LinearModel
    start: Floats
    work: float
    columns: Ints
    least_gain: float  # that counts as one
    record: _Record


class NeighbourhoodSearch:
    def __init__(self, state: State) -> None:
        self._state = state
        self._reduced = state.structure.reduced
        self._random = state.random
        model, around = self._reduced.model, Neighbourhoods(self._reduced, self._random)
        size = _FIRST_SIZE * max(around.is_long * model.integer.sum() / self._reduced.periods, 1)
        self._records = [_Record(kind, size) for kind in around.kinds] + [
            _Record(around.kinds[0], size, True)
        ]
        self._parts = Parts(model)
        self._integers, self._flows = np.flatnonzero(model.integer), np.flatnonzero(~model.integer)
        self._totals = np.flatnonzero(~model.integer & (self._reduced.period < 0))
        self._visits, self._idle = np.zeros(model.num_columns), 0.0

    def choose(self) -> Window:
        """Around an integer that has seldom been free, so that windows at work together lie apart."""
        state, reduced, integers = self._state, self._reduced, self._integers
        assert state.values is not None
        values, record = reduced.restrict(state.values), min(self._records, key=lambda each: each.charged)
        urgency = self._doubt(values) * self._random.random(len(values)) / (1 + self._visits)
        distance, size = record.kind(integers[urgency[integers].argmax()]), round(record.size)
        reach = max(WINDOW_COLUMNS / len(values), 2 * size / len(integers))  # as a share of the model
        if record.is_by_doubt:
            chosen = _least(_least(integers, distance, reach * len(integers)), -urgency, size)
        else:
            chosen = _least(integers, distance, size)
        flows = _least(self._flows, distance, reach * len(self._flows))
        columns = np.unique(np.concatenate([chosen, flows, self._totals]))
        # With a free size, a minimum load is a big M that the subproblem's presolve cannot mend.
        if reach < 1:
            columns = np.setdiff1d(columns, reduced.sizes, assume_unique=True)
        self._visits[chosen] += 1
        part, start = self._parts.of(columns, values, reduced.model.integer[columns]), values[columns]
        # The subproblem's gap is a share of its part of the objective.
        worth = max(abs(state.objective or 0), 1) * len(chosen) / len(integers)
        state.budget.charge(self._parts.work + _CHOICE_WORK * reduced.model.matrix.nnz)
        work = max(_WINDOW_WORK, self._idle / 4)
        part = replace(part, offset=worth - part.cost @ start)
        return Window(part, start, work, columns, state.gap * worth, record)

    def take(self, window: Window, found: SubproblemResult) -> None:
        """Make the subproblem's change to the incumbent, which may have moved on elsewhere meanwhile."""
        record = window.record
        work = found.work
        gain = 0.0 if found.values is None else float(window.model.cost @ (window.start - found.values))
        is_taken = found.values is not None and gain > 0 and self._change(window, found.values)
        has_gained = is_taken and gain > window.least_gain
        self._idle = 0 if has_gained else self._idle + work
        record.charged += work / (4 if has_gained else 1)
        if not found.is_finished:
            record.size = max(record.size / _GROWTH**2, _FIRST_SIZE / 4)
        elif work < window.work / (4 if has_gained else 2):
            record.size = min(record.size * _GROWTH, len(self._integers))

    def _doubt(self, values: Floats) -> Floats:
        """How far each column is from the relaxation, times how much more its period costs than there."""
        reduced, relaxed = self._reduced, self._state.guide
        if relaxed is None:
            return np.ones(len(values))
        difference = values - reduced.restrict(relaxed)
        excess = np.maximum(np.bincount(reduced.period + 1, reduced.model.cost * difference), 0)
        weights = 1 + excess / (excess.mean() or 1)
        return np.asarray((np.minimum(np.abs(difference), 1) + 0.05) * weights[reduced.period + 1])

    def _change(self, window: Window, found: Floats) -> bool:
        """A point that breaks a row is dropped, unless the model is so small that the repair is quick."""
        state, reduced = self._state, self._reduced
        assert state.values is not None
        values = reduced.restrict(state.values)
        if (values[window.columns] != window.start)[window.model.integer].any():
            return False
        values[window.columns] += found - window.start
        is_large = len(values) > 2 * WINDOW_COLUMNS
        if is_large and infeasibility(reduced.model, cleaned(reduced.model, values), state.tolerance):
            return False
        return state.offer(reduced.expand(values))


def _least(columns: Ints, key: Floats, count: float) -> Ints:
    return (
        columns if count >= len(columns) else columns[np.argpartition(key[columns], int(count))[: int(count)]]
    )
