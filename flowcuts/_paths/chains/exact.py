"""Exact separation on chains: a dynamic program over all windows and sets at once.

A stage's share of the violation depends only on its own roles and on what arrives from the left (a) and
from the right (z). So one pass carries labels (see `labels`) from edge to edge, and at each stage closes
the most violated window that ends there.

Short cuts come first: the violation of each cut found is taken off every open window that holds it, so
a longer cut appears only where it is worth more than its parts.

Where all data are multiples of one step, and few steps span a path arc, the grid holds every z and the
search is exact. Otherwise values between grid points are interpolated. Either way the program only
proposes sets: the engine computes the inequality from the true data.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._paths.chains.grids import grids
from flowcuts._paths.chains.labels import LABEL, TRACE, advance, value_at
from flowcuts._paths.chains.moves import MOVE, PASSAGE, list_moves, list_passages, set_roles, side_gain
from flowcuts._paths.engine import TIE, violation
from flowcuts._paths.found import MIN_VIOLATION, collect, keep
from flowcuts._paths.layout import Layout
from flowcuts._paths.local import tally_window
from flowcuts._types import Bools, Floats, Ints, Record, Records
from flowcuts.cuts import Cuts

_LABELS = 512  # most labels on one edge
_HISTORY = 1 << 17  # most labels remembered; a window reaches back as far as they do
_AT_ONCE = 500  # stages between two looks at the time limit
_POINT_WORK = 0.05  # for each grid point of a label that is kept
_PENALTY = 1e-3  # units of flow charged for each further stage, so that of equal cuts the shortest wins

_RUN = record(
    longest=np.int64,
    merged=bool,  # path capacities are ignored
    split=bool,  # an idle or full path arc may be taken as two side arcs
    penalty=float,
    count=np.int64,  # of labels on the edge before the stage
    traced=np.int64,  # labels made so far
    through=np.int64,  # passages that a window goes through; those where it closes follow
    passages=np.int64,
    moves=np.int64,
)


class ExactSearch:
    """The grids and the scratch space for one layout, with at most `grid` values of z on an edge."""

    def __init__(self, layout: Layout, grid: int, merged: bool, split: bool) -> None:
        self._layout, self._label_work = layout, _POINT_WORK * grid
        self._edges, self.is_exact = grids(layout, grid, merged)
        self._run = np.zeros(1, _RUN)
        self._run["merged"], self._run["split"], self._run["penalty"] = merged, split, _PENALTY
        self._scratch = (
            np.empty((2, _LABELS), LABEL),
            np.empty((2, _LABELS, grid + 1)),
            np.empty(_HISTORY, TRACE),
            np.empty(128, MOVE),
            np.empty(32, PASSAGE),
            np.empty(grid + 1),
            np.empty(grid + 1, np.int64),
        )

    def search(self, longest: int, is_active: Bools) -> Cuts:
        """For each stage, the best cover on a window of active stages that ends there."""
        self._run["longest"] = longest
        given: tuple[Any, ...] = (self._layout.stages, self._layout.ends, self._edges, is_active, self._run)
        given, effort = given + self._scratch, self._layout.effort

        def search(found: Records, terms: Records, sets: Ints) -> None:
            self._run["count"] = self._run["traced"] = 0
            for batch in effort.in_time(len(is_active), _AT_ONCE):
                _search(batch.start, batch.stop, *given, found, terms, sets)  # type: ignore[call-arg]
            effort.work += self._label_work * int(self._run["traced"][0])

        return collect(self._layout, search)


@kernel
def _search(
    start: int,
    stop: int,
    stages: Records,
    ends: Records,
    edges: Records,
    is_active: Bools,
    runs: Records,
    labels: Records,
    values: Floats,
    history: Records,
    moves: Records,
    passages: Records,
    envelope: Floats,
    owner: Ints,
    found: Records,
    terms: Records,
    sets: Ints,
) -> None:
    run = runs[0]
    for index in range(start, stop):
        if not is_active[index]:
            run.count = 0
            continue
        stage, old_edge, now = stages[index], edges[index - 1], index % 2
        old, old_values = labels[1 - now], values[1 - now]
        if index == 0 or stages[index - 1].is_last:
            _start_path(old[0], old_values[0], index, run)
        list_passages(stage, ends, run, passages)
        list_moves(stage, ends, passages, run, moves)

        best, choice, closing, value = _best_closing(
            stage, index, ends, old, old_values, old_edge, moves, passages, run
        )
        if best >= 0 and run.traced - old[best].born < len(history):
            first = old[best].first
            _discount(old, old_values, run.count, first, value)
            set_roles(stage, ends, choice, closing)
            _retrace(stages, ends, history, old[best], index - 1)
            tally_window(stages, ends, first, index, run.merged)
            if violation(stages, ends, first, index) > MIN_VIOLATION * stage.unit:
                keep(stages, ends, first, index, found, terms, sets)
        advance(
            stage, index, ends, old, old_values, old_edge, labels[now], values[now], edges[index],
            moves, history, envelope, owner, run,
        )  # fmt: skip


@step
def _start_path(label: Record, values: Floats, index: int, run: Record) -> None:
    """One label, which has seen nothing."""
    label.a, label.points, label.first, label.latest, label.born = 0.0, 1, index, -1, run.traced
    label.is_alive, values[0], values[1], run.count = True, 0.0, 0.0, 1


@step
def _best_closing(
    stage: Record,
    index: int,
    ends: Records,
    labels: Records,
    values: Floats,
    edge: Record,
    moves: Records,
    passages: Records,
    run: Record,
) -> tuple[int, int, int, float]:
    """The label, choice and passage of the most violated window that ends here, and its violation."""
    best, choice, closing, most, tie = -1, 0, 0, MIN_VIOLATION * stage.unit, TIE * stage.unit
    for at in range(run.passages - run.through, run.moves, run.through):  # one move for each choice
        move = moves[at]
        set_roles(stage, ends, move.choice, move.passage)
        for passage in range(run.through, run.passages):
            z = move.excess - passages[passage].high
            lost = move.side_loss + passages[passage].closing_loss
            for candidate in range(run.count):
                label = labels[candidate]
                if label.is_alive and label.first > index - run.longest and label.a + z >= -tie:
                    value = value_at(values[candidate], label.points, edge, z) - lost
                    if value + move.most_gain > most:
                        value += side_gain(stage, ends, label.a + z)
                        if value > most + tie:
                            best, choice, closing, most = (
                                candidate,
                                move.choice,
                                passages[passage].code,
                                value,
                            )
    return best, choice, closing, most


@step
def _discount(labels: Records, values: Floats, count: int, first: int, value: float) -> None:
    for index in range(count):
        if labels[index].first <= first:
            for point in range(labels[index].points + 1):
                values[index, point] -= value


@step
def _retrace(stages: Records, ends: Records, history: Records, label: Record, last: int) -> None:
    """Give the window's ends, up to stage `last`, the roles along the label's history."""
    at = label.latest
    for index in range(last, label.first - 1, -1):
        trace = history[at % len(history)]
        set_roles(stages[index], ends, trace.choice, trace.passage)
        at = trace.parent
    if at >= 0:
        trace = history[at % len(history)]
        set_roles(stages[label.first - 1], ends, trace.choice, trace.passage)
