"""The steps open to the dynamic program at one stage: roles for its side arcs and for the arcs onward.

A *choice* has one bit for each undecided side arc. A *passage* has one base-3 digit, a role, for each arc
to the next stage. With no digit LINKED, it is where one window closes or another opens.
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import record, step
from flowcuts._paths.engine import CHOSEN, FREE, LINKED, TIE, gain, loss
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
    side_loss=float,
    loss=float,  # with the passage's
    most_gain=float,
    low=float,
    high=float,
    a=float,  # of the next label that it makes
    cursor=np.int64,  # the label that it makes it from
    choice=np.int64,
    passage=np.int64,
    opens=bool,
    is_stale=bool,
)


@step
def list_passages(stage: Record, ends: Records, run: Record, passages: Records) -> None:
    """Fill `passages`: first those that a window goes through, then the others."""
    onward = 0
    for position in range(stage.first_end, stage.stop_end):
        onward += ends[position].link > 0
    codes = 9 if onward >= MAX_ONWARD else 3 if onward else 1
    run.passages = 0
    for closed in range(2):
        run.through = run.passages
        for code in range(codes - 1, -1, -1):
            passage = passages[run.passages]
            linked, apart = _describe(stage, ends, code, passage)
            cost = passage.loss + passage.closing_loss
            if closed:
                run.passages += linked == 0 and cost < np.inf
            else:  # an arc is split only where that is free: when it is idle or full
                run.passages += apart == 0 or (run.split and linked > 0 and cost <= TIE * stage.unit)
                if run.merged:
                    passage.low, passage.high = -np.inf, np.inf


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
    """Round the side arcs, mark with `best_role` those left to the program, and count them.

    An idle arc whose switch is closed costs nothing in either role, so the others have the first claim.
    """
    count = 0
    for is_closed in range(2):
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            if end.link == 0 and (end.is_open < TIE) == is_closed:
                end.best_role = CHOSEN if end.flow > end.capacity / 2 else FREE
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
def side_gain(stage: Record, ends: Records, w: float) -> float:
    total = 0.0
    for position in range(stage.first_end, stage.stop_end):
        if ends[position].link == 0 and ends[position].switch >= 0:
            total += gain(ends[position], w)
    return total


@step
def list_moves(stage: Record, ends: Records, passages: Records, run: Record, moves: Records) -> None:
    """Fill `moves` with the openings, then each choice joined to each passage through."""
    size = 0
    for index in range(run.through, run.passages):
        move, passage = moves[size], passages[index]
        move.opens, move.is_stale, move.choice, move.passage = True, False, 0, passage.code
        move.a, move.loss = passage.high, passage.loss
        size += 1
    for choice in range(1 << _mark_undecided(stage, ends)):
        set_roles(stage, ends, choice, passages[0].code)
        excess, lost = -stage.demand, 0.0
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            if end.link == 0:
                lost += loss(end)
                if end.role == CHOSEN:
                    excess += end.capacity if end.inward else -end.capacity
        for index in range(run.through):
            move, passage = moves[size], passages[index]
            move.opens, move.is_stale, move.choice, move.passage = False, True, choice, passage.code
            move.excess, move.low, move.high, move.cursor = excess, passage.low, passage.high, 0
            move.side_loss, move.loss = lost, lost + passage.loss + passage.closing_loss
            move.most_gain = side_gain(stage, ends, 0.0)
            size += 1
    run.moves = size
