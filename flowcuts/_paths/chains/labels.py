"""The states of the dynamic program, and its step over one stage.

A label stands for a window that is open at an edge. It holds its a, and its violation so far for each z
on the edge's grid. Less from the left is never worse, so a label survives only if at some z it beats
every label with a smaller a. Labels are kept in order of a.
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import record, step
from flowcuts._paths.chains.moves import set_roles
from flowcuts._paths.engine import TIE, gain
from flowcuts._types import Floats, Ints, Record, Records

LABEL = record(
    a=float,
    points=np.int64,  # grid points at which the window is a cover; one more is filled, to interpolate to
    first=np.int64,  # the window's first stage
    latest=np.int64,  # its last step in the history
    born=np.int64,  # and its first
    is_alive=bool,
)
TRACE = record(parent=np.int64, choice=np.int64, passage=np.int64)


@step
def value_at(values: Floats, size: int, edge: Record, z: float) -> float:
    """Flat above the grid, where z is clipped, and straight on below it."""
    position = max((edge.top - z) * edge.density, 0.0)
    below = int(min(position, size - 1.0))
    return float(values[below] + (position - below) * (values[below + 1] - values[below]))


@step
def advance(
    stage: Record,
    index: int,
    ends: Records,
    old: Records,
    old_values: Floats,
    old_edge: Record,
    new: Records,
    new_values: Floats,
    edge: Record,
    moves: Records,
    history: Records,
    envelope: Floats,
    owner: Ints,
    run: Record,
) -> None:
    """Make the labels after a stage from those before it, by every move."""
    for point in range(edge.points):
        envelope[point], owner[point] = -np.inf, -1
    made, group, tie = 0, 0, TIE * stage.unit
    while made < len(new):
        chosen = _next_move(moves, old, run, index + 1 - run.longest, tie)
        if chosen < 0:
            break
        move, label, values = moves[chosen], new[made], new_values[made]
        label.a, label.points = move.a, int(min((edge.top + move.a) * edge.density + 1 + 1e-6, edge.points))
        if made > group and label.a > new[group].a + tie:
            _bury(new, group, made, owner)
            group = made
        trace = history[run.traced % len(history)]
        trace.choice, trace.passage = move.choice, move.passage
        if move.opens:
            label.first, label.born, trace.parent = index + 1, run.traced, -1
            for point in range(label.points + 1):
                values[point] = -move.loss
        else:
            parent = old[move.cursor]
            label.first, label.born, trace.parent = parent.first, parent.born, parent.latest
            cost = move.loss + run.penalty * stage.unit
            for point in range(label.points + 1):
                z = _z(edge, move, point) + move.excess
                values[point] = value_at(old_values[move.cursor], parent.points, old_edge, z) - cost
            if move.most_gain > tie:
                _add_gains(stage, ends, move, parent.a, edge, label.points, values)
            _forbid_splits(move, edge, label.points, tie, values)
        move.cursor += 1
        move.is_stale = True
        if _improves(values, label.points, made, tie, envelope, owner):
            label.latest, label.is_alive = run.traced, True
            made += 1
            run.traced += 1
    _bury(new, group, made, owner)
    run.count = made


@step
def _z(edge: Record, move: Record, point: int) -> float:
    return float(min(edge.top - point * edge.spacing, -move.low))


@step
def _next_move(moves: Records, labels: Records, run: Record, too_early: int, tie: float) -> int:
    """The move whose next label has the least a. Each move takes the labels in order, so this is a merge."""
    best, least = -1, np.inf
    for index in range(run.moves):
        move = moves[index]
        if move.is_stale:
            move.is_stale, move.a = False, np.inf
            while move.cursor < run.count and not move.opens:
                label = labels[move.cursor]
                if label.is_alive and label.first > too_early and label.a + move.excess >= move.low - tie:
                    move.a = min(label.a + move.excess, move.high)
                    break
                move.cursor += 1
        if move.a < least:
            best, least = index, move.a
    return best


@step
def _add_gains(
    stage: Record, ends: Records, move: Record, a: float, edge: Record, size: int, values: Floats
) -> None:
    set_roles(stage, ends, move.choice, move.passage)
    for position in range(stage.first_end, stage.stop_end):
        end = ends[position]
        if end.link == 0 and end.switch >= 0 and gain(end, 0.0) > 0:
            for point in range(size + 1):
                values[point] += gain(end, a + move.excess + _z(edge, move, point))


@step
def _forbid_splits(move: Record, edge: Record, size: int, tie: float, values: Floats) -> None:
    """Where a and z are both at a limit the cut is the sum of two, so it is no better than a fresh window."""
    if move.high - move.low > tie and (move.a >= move.high - tie or move.a <= move.low + tie):
        for point in range(size):
            z = edge.top - point * edge.spacing
            if z >= -move.low - tie or z <= -move.high + tie:
                values[point] = min(values[point], -4 * tie)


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
        for point in range(labels[first].points):
            if owner[point] >= first:
                labels[owner[point]].is_alive = True
