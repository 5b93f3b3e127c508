"""The steps open to the dynamic program at one stage: roles for its side arcs and for the arcs onward.

A *choice* has one bit for each undecided side arc. A *passage* has one base-3 digit, a role, for each arc
to the next stage. With no digit LINKED, it is where one window closes or another opens.
"""

from __future__ import annotations

import numpy as np

from flowcuts._engine import CHOSEN, FREE, LINKED, TIE, gain, loss
from flowcuts._jit import record, step
from flowcuts._types import Record, Records

MAX_UNDECIDED = 4  # further side arcs take the role nearest to their flow
MAX_ONWARD = 2  # further arcs to the next stage are taken as path arcs

PASSAGE = record(
    low=float,  # the range of net flow that it allows
    high=float,
    loss=float,  # to a window that passes through it, or opens at it
    closing_loss=float,
    code=np.int64,
)
MOVE = record(
    excess=float,
    loss=float,
    low=float,
    high=float,
    a=float,  # of the next label that it makes
    cursor=np.int64,  # the label that it makes it from
    choice=np.int32,
    passage=np.int32,
    opens=bool,
    has_gain=bool,
    is_stale=bool,
)


@step
def list_passages(stage: Record, ends: Records, split: bool, passages: Records) -> tuple[int, int]:
    """Fill `passages`: first those that a window goes through, then the others. Returns both counts."""
    onward = 0
    for position in range(stage.first_end, stage.stop_end):
        onward += ends[position].link > 0
    codes = 9 if onward >= MAX_ONWARD else 3 if onward else 1
    size, through = 0, 0
    for closed in range(2):
        for code in range(codes - 1, -1, -1):
            linked, apart = _describe(stage, ends, code, passages[size])
            passage = passages[size]
            if closed:
                size += linked == 0 and passage.loss + passage.closing_loss < np.inf
            else:  # an arc is split only where that is free: when it is idle or full
                is_free = passage.loss + passage.closing_loss <= TIE * stage.unit
                size += apart == 0 or (split and linked > 0 and is_free)
        through = through if closed else size
    return through, size


@step
def _describe(stage: Record, ends: Records, code: int, passage: Record) -> tuple[int, int]:
    """Fill in a passage, and count the arcs that it links and that it takes apart."""
    passage.low, passage.high, passage.loss, passage.closing_loss, passage.code = 0.0, 0.0, 0.0, 0.0, code
    linked, apart = 0, 0
    for position in range(stage.first_end, stage.stop_end):
        end = ends[position]
        if end.link <= 0:
            continue
        if linked + apart < MAX_ONWARD:
            end.role, code = code % 3, code // 3
            linked, apart = linked + (end.role == LINKED), apart + (end.role != LINKED)
        else:
            end.role = LINKED if linked else FREE
        twin = ends[end.twin]
        twin.role = end.role
        passage.loss += loss(twin)
        passage.closing_loss += loss(end)
        if end.role == CHOSEN and end.capacity == np.inf:
            passage.loss = np.inf
        elif end.role != FREE:
            level = -end.capacity if end.inward else end.capacity
            passage.low += level if end.role == CHOSEN or end.inward else 0.0
            passage.high += level if end.role == CHOSEN or not end.inward else 0.0
    return linked, apart


@step
def _mark_undecided(stage: Record, ends: Records) -> int:
    """Round the side arcs, mark with `best_role` those left to the program, and count them."""
    count = 0
    for position in range(stage.first_end, stage.stop_end):
        end = ends[position]
        if end.link == 0:
            end.role = end.best_role = CHOSEN if end.flow > end.capacity / 2 else FREE
            if count < MAX_UNDECIDED and end.capacity < np.inf:
                end.best_role = LINKED
                count += 1
    return count


@step
def set_roles(stage: Record, ends: Records, choice: int, code: int) -> None:
    """Give a stage's side arcs and onward arcs the roles of a choice and a passage."""
    digits, any_linked = 0, False
    for position in range(stage.first_end, stage.stop_end):
        end = ends[position]
        if end.link > 0:
            role = code % 3 if digits < MAX_ONWARD else LINKED if any_linked else FREE
            end.role = ends[end.twin].role = role
            code, digits, any_linked = code // 3, digits + 1, any_linked or role == LINKED
        elif end.link == 0 and end.best_role == LINKED:
            end.role, choice = CHOSEN if choice % 2 else FREE, choice // 2
        elif end.link == 0:
            end.role = end.best_role


@step
def list_moves(
    stage: Record, ends: Records, passages: Records, through: int, total: int, moves: Records
) -> int:
    """Fill `moves` with the openings, then each choice joined to each passage through. Returns the count."""
    size = 0
    for index in range(through, total):
        move, passage = moves[size], passages[index]
        move.opens, move.is_stale, move.choice, move.passage = True, False, 0, passage.code
        move.a, move.loss = passage.high, passage.loss
        size += 1
    for choice in range(1 << _mark_undecided(stage, ends)):
        set_roles(stage, ends, choice, 0)
        excess, lost, has_gain = -stage.demand, 0.0, False
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            if end.link == 0:
                lost += loss(end)
                has_gain |= end.switch >= 0 and gain(end, 0.0) > TIE * stage.unit
                if end.role == CHOSEN:
                    excess += end.capacity if end.inward else -end.capacity
        for index in range(through):
            move, passage = moves[size], passages[index]
            move.opens, move.is_stale, move.choice, move.passage = False, True, choice, passage.code
            move.excess, move.low, move.high, move.cursor = excess, passage.low, passage.high, 0
            move.loss, move.has_gain = lost + passage.loss + passage.closing_loss, has_gain
            size += 1
    return size
