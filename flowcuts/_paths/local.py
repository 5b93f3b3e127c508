"""Local search over windows and sets, for any data and any path.

On each window, start from a few roundings of the point and make the one change of role that raises the
violation most, until none does.
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, step
from flowcuts._paths.engine import CHOSEN, FREE, LINKED, NOT_A_COVER, TIE, gain, loss, tally, violation
from flowcuts._paths.found import MIN_VIOLATION, collect, keep
from flowcuts._paths.layout import Layout
from flowcuts._types import Ints, Record, Records
from flowcuts.cuts import Cuts

_ROUNDINGS = (0.5, 1e-6, 1 - 1e-6, 0.25, 0.75)  # an in-arc starts in S+ when it is this full
_QUICK_ROUNDINGS = 3
_AT_ONCE = 100  # first stages between two looks at the time limit
_MAX_WORK = 20_000  # arc ends read in one climb
_READ_WORK = 0.006  # for each arc end read
_PENALTY = 0.01  # units of flow charged for each further stage, which favours short cuts


def search_windows(
    layout: Layout, longest: int, merged: bool, is_deep: bool, from_start: bool = False
) -> Cuts:
    """For each stage, the best cover on a window that starts there and in which the point has moved.

    With `merged`, path capacities are ignored. With `from_start`, windows start where their paths do.
    """
    stages, ends, starts = layout.stages, layout.ends, len(_ROUNDINGS) if is_deep else _QUICK_ROUNDINGS
    firsts = layout.paths.path_starts[:-1] if from_start else np.arange(len(stages))
    effort = layout.effort
    shortest = 2 if from_start and len(firsts) < len(stages) else 1

    def search(found: Records, terms: Records, sets: Ints) -> None:
        for batch in effort.rationed(firsts, _AT_ONCE):
            most = effort.most_work(len(firsts)) / _READ_WORK
            read = _search(stages, ends, batch, shortest, longest, starts, merged, most, found, terms, sets)
            effort.work += _READ_WORK * read

    cuts = collect(layout, search)
    stages["has_moved"] = False
    return cuts


@kernel
def _search(
    stages: Records,
    ends: Records,
    firsts: Ints,
    shortest: int,
    longest: int,
    starts: int,
    merged: bool,
    most: float,
    found: Records,
    terms: Records,
    sets: Ints,
) -> int:
    """Returns how many arc ends were read, and stops once that passes `most`."""
    read = 0
    for first in firsts:
        if read > most:
            break
        unit = stages[first].unit
        best, best_last, is_fractional, has_moved = -np.inf, -1, False, False
        for last in range(first, min(first + longest, len(stages))):
            is_fractional |= stages[last].is_fractional
            has_moved |= stages[last].has_moved
            chosen = -1
            is_worth_it = is_fractional and has_moved and last + 1 - first >= shortest
            for start in range(starts if is_worth_it else 0):
                before, chosen = chosen, _round(stages, ends, first, last, _ROUNDINGS[start], merged)
                value, passes = (
                    climb(stages, ends, first, last, merged) if chosen != before else (NOT_A_COVER, 0)
                )
                read += (1 + passes) * (stages[last].stop_end - stages[first].first_end)
                score = value - _PENALTY * unit * (last - first)
                if value > MIN_VIOLATION * unit and score > best + TIE * unit:
                    best, best_last = score, last
                    for position in range(stages[first].first_end, stages[last].stop_end):
                        ends[position].best_role = ends[position].role
            if stages[last].is_last:
                break
        if best_last >= 0:
            for position in range(stages[first].first_end, stages[best_last].stop_end):
                ends[position].role = ends[position].best_role
            tally_window(stages, ends, first, best_last, merged)
            keep(stages, ends, first, best_last, found, terms, sets)
    return read


@step
def is_inner(end: Record, index: int, first: int, last: int) -> bool:
    """Whether the end of stage `index` belongs to an arc between two stages of the window."""
    return bool(end.link != 0 and first <= index + end.link <= last)


@step
def _round(stages: Records, ends: Records, first: int, last: int, rounding: float, merged: bool) -> int:
    """Give the window's ends their first roles. Returns a digest of them."""
    digest = 0
    for index in range(first, last + 1):
        for position in range(stages[index].first_end, stages[index].stop_end):
            end = ends[position]
            if is_inner(end, index, first, last):
                end.role = LINKED
            else:
                fullness = rounding if end.inward else max(rounding, 1 - rounding)
                end.role = CHOSEN if end.flow > fullness * end.capacity else FREE
                digest += (position + 1) ** 2 * end.role
    tally_window(stages, ends, first, last, merged)
    return digest


@step
def _retally(stages: Records, ends: Records, index: int, last: int, merged: bool) -> None:
    tally(stages[index], ends)
    if merged and index < last:
        stages[index].forward = stages[index].backward = np.inf


@step
def tally_window(stages: Records, ends: Records, first: int, last: int, merged: bool) -> None:
    for index in range(first, last + 1):
        _retally(stages, ends, index, last, merged)


@step
def climb(stages: Records, ends: Records, first: int, last: int, merged: bool) -> tuple[float, int]:
    """Improve the window's roles move by move. Returns the violation, and the passes over its ends."""
    value = violation(stages, ends, first, last)
    tries = allowed = _MAX_WORK // (stages[last].stop_end - stages[first].first_end + 1)
    steps = 0
    while value > NOT_A_COVER and tries > 0:
        steps += 1
        for index in range(first, last + 1):
            stages[index].kept_w = stages[index].w
        prize = _most_to_gain(stages, ends, first, last)
        best, best_stage, best_end = value + TIE * stages[first].unit, -1, -1
        for index in range(first, last + 1):
            for position in range(stages[index].first_end, stages[index].stop_end):
                end = ends[position]
                inner = is_inner(end, index, first, last)
                if inner and (merged or end.link < 0):
                    continue
                if value + _most_from_move(end, ends, inner, stages[index], prize) > best and tries > 0:
                    tries -= 1
                    _move(stages, ends, index, position, inner, last, merged)
                    tried = violation(stages, ends, first, last)
                    _move(stages, ends, index, position, inner, last, merged)
                    if tried > best:
                        best, best_stage, best_end = tried, index, position
        if best_end < 0:
            break
        _move(
            stages,
            ends,
            best_stage,
            best_end,
            is_inner(ends[best_end], best_stage, first, last),
            last,
            merged,
        )
        value = violation(stages, ends, first, last)
    return value, 1 + 3 * steps + allowed - tries


@step
def _most_to_gain(stages: Records, ends: Records, first: int, last: int) -> float:
    """What the violation would gain if every w fell to zero."""
    total = 0.0
    for index in range(first, last + 1):
        for position in range(stages[index].first_end, stages[index].stop_end):
            if ends[position].switch >= 0:
                total += gain(ends[position], 0.0) - gain(ends[position], stages[index].kept_w)
    return total


@step
def _most_from_move(end: Record, ends: Records, inner: bool, stage: Record, prize: float) -> float:
    """A quick upper bound on what moving this end can add to the violation."""
    if inner:
        if end.role != LINKED:
            return float(loss(end) + loss(ends[end.twin]))
        return float(prize - (min(end.flow, end.capacity - end.flow) if end.switch < 0 else 0.0))
    if end.capacity == np.inf:
        return -np.inf
    if (end.role == FREE) == end.inward:  # the excess rises, so no other end gains
        return loss(end)
    if end.capacity > stage.kept_w + TIE * stage.unit:
        return -np.inf
    return float(prize - (end.flow if end.inward else end.capacity - end.flow))


@step
def _move(
    stages: Records, ends: Records, index: int, position: int, inner: bool, last: int, merged: bool
) -> None:
    """Flip a side arc in or out of its set; or split a path arc in two side arcs, or join it again."""
    end = ends[position]
    if inner:
        split = CHOSEN if end.flow > end.capacity / 2 else FREE
        end.role = ends[end.twin].role = split if end.role == LINKED else LINKED
        _retally(stages, ends, index + 1, last, merged)
    else:
        end.role = CHOSEN if end.role == FREE else FREE
    _retally(stages, ends, index, last, merged)
