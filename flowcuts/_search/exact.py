"""Exact separation on chains: a dynamic program over all windows and sets at once.

A stage's share of the violation depends only on its own roles and on what arrives from the left (a) and
from the right (z). A label stands for a window that is open at the current edge. It holds its a, and its
violation so far for each z on a grid. Less from the left is never worse, so a label survives only if at
some z it beats every label with a smaller a.

Where all data are multiples of one step, and few steps span a path arc, the grid holds every z and the
search is exact. Otherwise values between grid points are interpolated. Either way the program only
proposes sets: the engine computes the inequality from the true data.
"""

from __future__ import annotations

import numpy as np

from flowcuts._engine import CHOSEN, FREE, LINKED, TIE, gain
from flowcuts._jit import kernel, record, step
from flowcuts._search.found import MIN_VIOLATION, collect, keep
from flowcuts._search.layout import Layout
from flowcuts._search.local import climb, tally_window
from flowcuts._search.moves import MOVE, PASSAGE, list_moves, list_passages, set_roles
from flowcuts._types import Floats, Ints, Record, Records
from flowcuts.cuts import Cuts

GRID = 64  # most values of z on one edge
_LABELS = 1024  # most labels on one edge
_HISTORY = 1 << 17  # most labels remembered; a window reaches back as far as they do
_REACH = 24  # units of flow that the grid covers where a path arc is larger

_EDGE = record(top=float, spacing=float, size=np.int64)  # grid point i is z = top - i * spacing
_LABEL = record(a=float, size=np.int64, first=np.int64, trace=np.int64, born=np.int64, is_alive=bool)
_TRACE = record(parent=np.int64, choice=np.int32, passage=np.int32)


class ExactSearch:
    """The grids and the scratch space for one layout."""

    def __init__(self, layout: Layout, grid: int = GRID) -> None:
        self._layout = layout
        self._edges = _grids(layout, grid)
        self._scratch = (
            np.empty((2, _LABELS), _LABEL),
            np.empty((2, _LABELS, grid + 1)),
            np.empty(_HISTORY, _TRACE),
            np.empty(128, MOVE),
            np.empty(32, PASSAGE),
            np.empty(grid + 1),
            np.empty(grid + 1, np.int64),
        )

    def search(self, longest: int, penalty: float, merged: bool, split: bool = True) -> Cuts:
        """For each stage, the best cover on a window that ends there. Arguments as in `search_windows`."""
        given = (self._layout.stages, self._layout.ends, self._edges, longest, penalty, merged, split)
        return collect(self._layout, lambda found, terms: _search(*given, *self._scratch, found, terms))


def _grids(layout: Layout, grid: int) -> Records:
    """The grid on the edge after each stage."""
    stages, ends = layout.stages, layout.ends
    owner = np.repeat(np.arange(len(stages)), stages["stop_end"] - stages["first_end"])
    onward, capacity = ends["link"] > 0, ends["capacity"]
    reach = _REACH * stages["unit"]
    forward = np.minimum(
        np.bincount(owner, np.where(onward & ~ends["inward"], capacity, 0), len(stages)), reach
    )
    backward = np.minimum(
        np.bincount(owner, np.where(onward & ends["inward"], capacity, 0), len(stages)), reach
    )
    span = forward + backward
    path = np.cumsum(stages["is_last"]) - stages["is_last"]
    data = np.concatenate([np.abs(stages["demand"]), np.where(np.isfinite(capacity), capacity, 0)])
    common = _common_steps(data, np.concatenate([path, path[owner]]), stages["unit"][stages["is_last"]])[path]
    edges = np.zeros(len(stages), _EDGE)
    edges["top"] = backward
    edges["spacing"] = np.maximum(np.maximum(common, span / (grid - 1)), TIE * stages["unit"])
    edges["size"] = np.minimum(np.ceil(span / edges["spacing"] - 1e-6) + 1, grid)
    return edges


def _common_steps(data: Floats, path: Ints, unit: Floats) -> Floats:
    """For each path, the largest number of which all its data are multiples: 0.25 for 1.5 and 0.25.

    It is tiny where there is none. Euclid's algorithm, with remainders near zero taken as zero.
    """
    noise = 1e-7 * unit[path]
    common = np.full(len(unit), np.inf)
    rest = data
    while (is_left := rest > noise).any():
        np.minimum.at(common, path[is_left], rest[is_left])
        if (common < unit / GRID**2).all():
            break
        divisor = np.where(np.isfinite(common), common, 1.0)[path]
        rest = np.abs(data - divisor * np.round(data / divisor))
    return np.where(np.isfinite(common), common, 0)


@kernel
def _search(
    stages: Records,
    ends: Records,
    edges: Records,
    longest: int,
    penalty: float,
    merged: bool,
    split: bool,
    labels: Records,
    values: Floats,
    history: Records,
    moves: Records,
    passages: Records,
    envelope: Floats,
    owner: Ints,
    found: Records,
    terms: Records,
) -> None:
    count, traced, kept_first, kept_value = 0, 0, -1, 0.0
    for index in range(len(stages)):
        stage, edge, now, before = stages[index], edges[index], index % 2, 1 - index % 2
        if index == 0 or stages[index - 1].is_last:  # one label, which has seen nothing
            count, empty = 1, labels[before, 0]
            empty.a, empty.size, empty.first, empty.trace, empty.born = 0.0, 1, index, -1, traced
            empty.is_alive, values[before, 0, 0], values[before, 0, 1] = True, 0.0, 0.0
        through, total = list_passages(stage, ends, split, passages)
        streams = list_moves(stage, ends, passages, through, total, moves)
        for point in range(edge.size):
            envelope[point], owner[point] = -np.inf, -1

        made, group = 0, 0
        while made < _LABELS:
            move = _next_move(moves, streams, labels[before], count, index - longest, stage.unit)
            if move < 0:
                break
            label = labels[now, made]
            label.a = moves[move].a
            if made > group and label.a > labels[now, group].a + TIE * stage.unit:
                _bury(labels[now], group, made, owner)
                group = made
            label.size = min(int((edge.top + label.a) / edge.spacing + 1 + 1e-6), edge.size)
            trace = history[traced % _HISTORY]
            trace.choice, trace.passage = moves[move].choice, moves[move].passage
            if moves[move].opens:
                label.first, label.born, trace.parent = index + 1, traced, -1
                for point in range(label.size + 1):
                    values[now, made, point] = -moves[move].loss
            else:
                source = moves[move].cursor
                parent = labels[before, source]
                label.first, label.born, trace.parent = parent.first, parent.born, parent.trace
                charge = penalty * stage.unit if parent.first < index else 0.0
                _extend(
                    parent,
                    values[before, source],
                    edges[index - 1],
                    moves[move],
                    charge,
                    edge,
                    label.size,
                    values[now, made],
                )
                _add_gains(stage, ends, moves[move], parent.a, edge, label.size, values[now, made])
                _forbid_splits(moves[move], edge, label.size, stage.unit, values[now, made])
            moves[move].cursor += 1
            moves[move].is_stale = True
            if _improves(values[now, made], label.size, made, TIE * stage.unit, envelope, owner):
                label.trace, label.is_alive = traced, True
                made += 1
                traced += 1
        _bury(labels[now], group, made, owner)
        count = made

        best, closing, value = _best_closing(
            labels[now], values[now], count, edge, passages, through, total, stage.unit, index
        )
        if best >= 0 and traced - labels[now, best].born < _HISTORY:
            first = labels[now, best].first
            if first != kept_first or value > kept_value + TIE * stage.unit:
                kept_first, kept_value = first, value
                _retrace(stages, ends, history, labels[now, best], index, passages[closing].code)
                tally_window(stages, ends, first, index, merged)
                if climb(stages, ends, first, index, merged) > MIN_VIOLATION * stage.unit:
                    keep(stages, ends, first, index, found, terms)


@step
def _next_move(moves: Records, streams: int, labels: Records, count: int, too_early: int, unit: float) -> int:
    """The move whose next label has the least a. Each move takes the labels in order, so this is a merge."""
    best, least = -1, np.inf
    for index in range(streams):
        move = moves[index]
        if move.is_stale:
            move.is_stale, move.a = False, np.inf
            while move.cursor < count and not move.opens:
                label = labels[move.cursor]
                if (
                    label.is_alive
                    and label.first > too_early
                    and label.a + move.excess >= move.low - TIE * unit
                ):
                    move.a = min(label.a + move.excess, move.high)
                    break
                move.cursor += 1
        if move.a < least:
            best, least = index, move.a
    return best


@step
def _value_at(values: Floats, size: int, edge: Record, z: float) -> float:
    position = min(max((edge.top - z) / edge.spacing, 0.0), size)
    below = min(int(position), size - 1)
    return float(values[below] + (position - below) * (values[below + 1] - values[below]))


@step
def _extend(
    parent: Record,
    old: Floats,
    old_edge: Record,
    move: Record,
    charge: float,
    edge: Record,
    size: int,
    new: Floats,
) -> None:
    """The parent's values as seen from the next edge. One point past `size` is filled, to interpolate to."""
    scale, cost, limit = 1 / old_edge.spacing, move.loss + charge, float(parent.size)
    for point in range(size + 1):
        z = min(edge.top - point * edge.spacing, -move.low)
        position = min(max((old_edge.top - z - move.excess) * scale, 0.0), limit)
        below = min(int(position), parent.size - 1)
        new[point] = old[below] + (position - below) * (old[below + 1] - old[below]) - cost


@step
def _add_gains(
    stage: Record, ends: Records, move: Record, a: float, edge: Record, size: int, new: Floats
) -> None:
    if not move.has_gain:
        return
    bit = 1
    for position in range(stage.first_end, stage.stop_end):
        end = ends[position]
        if end.link != 0:
            continue
        if end.best_role == LINKED:  # the move decides this end
            end.role = CHOSEN if move.choice & bit else FREE
            bit *= 2
        if end.switch >= 0 and gain(end, 0.0) > 0:
            for point in range(size + 1):
                new[point] += gain(end, a + move.excess + min(edge.top - point * edge.spacing, -move.low))


@step
def _forbid_splits(move: Record, edge: Record, size: int, unit: float, new: Floats) -> None:
    """Where a and z are both at a limit the cut is the sum of two, so it is no better than a fresh window."""
    tie = TIE * unit
    if move.high - move.low > tie and (move.a >= move.high - tie or move.a <= move.low + tie):
        for point in range(size):
            z = edge.top - point * edge.spacing
            if z >= -move.low - tie or z <= -move.high + tie:
                new[point] = min(new[point], -4 * tie)


@step
def _improves(values: Floats, size: int, label: int, tie: float, envelope: Floats, owner: Ints) -> bool:
    """Raise the envelope of the labels so far to this one, and say whether that changed it."""
    improves = False
    for point in range(size):
        if values[point] > envelope[point] + tie:
            envelope[point], owner[point], improves = values[point], label, True
    return improves


@step
def _bury(labels: Records, first: int, stop: int, owner: Ints) -> None:
    """Of labels with one a, keep those that are still the best at some z."""
    if stop - first > 1:
        for index in range(first, stop):
            labels[index].is_alive = False
        for point in range(labels[first].size):
            if owner[point] >= first:
                labels[owner[point]].is_alive = True


@step
def _best_closing(
    labels: Records,
    values: Floats,
    count: int,
    edge: Record,
    passages: Records,
    through: int,
    total: int,
    unit: float,
    index: int,
) -> tuple[int, int, float]:
    """The label, and the roles for the edge's arcs, that end the most violated window here."""
    best, closing, most = -1, -1, MIN_VIOLATION * unit
    for passage in range(through, total):
        z = -passages[passage].high
        for candidate in range(count):
            label = labels[candidate]
            if label.is_alive and label.first <= index and label.a + z >= -TIE * unit:
                value = _value_at(values[candidate], label.size, edge, z) - passages[passage].closing_loss
                if value > most + TIE * unit:
                    best, closing, most = candidate, passage, value
    return best, closing, most


@step
def _retrace(
    stages: Records, ends: Records, history: Records, label: Record, last: int, closing: int
) -> None:
    """Give the window's ends the roles along the label's history."""
    at = label.trace
    for index in range(last, label.first - 1, -1):
        trace = history[at % _HISTORY]
        set_roles(stages[index], ends, trace.choice, closing if index == last else trace.passage)
        at = trace.parent
    if at >= 0:
        set_roles(stages[label.first - 1], ends, 0, history[at % _HISTORY].passage)
