"""The paper's own separation: on every window one set S+ from a knapsack heuristic, and S- empty.

In-arcs enter S+ in order of (1 - x) / c until their capacity passes the window's demand. That covers the
merged window, but seldom the path, so w has mixed signs. The paper's submodular inequalities then fall
into pieces at the saturated path arcs: a cover on each run of stages with w > 0, a pack on each run with
w < 0. A merged window has a single positive w, and so gives no pack.
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, record, step
from flowcuts._paths.engine import CHOSEN, FREE, LINKED, TIE, sweep_left, sweep_right, violation
from flowcuts._paths.found import MIN_VIOLATION, collect, keep
from flowcuts._paths.layout import Layout
from flowcuts._paths.local import tally_window
from flowcuts._types import Floats, Ints, Record, Records
from flowcuts.cuts import Cuts

_AT_ONCE = 1_000_000  # stages read between two looks at the time limit
_IDLE = 1e-6  # in units of flow

# The most violated piece that starts at a stage, by the window that it came from.
_BEST = record(violation=float, first=np.int64, last=np.int64)


def search_paper(layout: Layout, longest: int, mirrored: bool, merged: bool) -> Cuts:
    """For each stage, the most violated piece that starts there, from windows of up to `longest` stages.

    The time grows with the square of `longest`.
    """
    stages, ends = layout.stages, layout.ends
    price = _prices(stages, ends, mirrored)
    ranked, best = np.zeros(len(ends), np.int64), np.zeros(len(stages), _BEST)
    for batch in layout.effort.in_time(len(stages), max(_AT_ONCE // longest**2, 1)):
        start, stop = batch.start, batch.stop
        _scan(stages, ends, np.arange(start, stop), price, longest, mirrored, merged, ranked, best)
    return collect(
        layout,
        lambda found, terms, sets: _write(
            stages, ends, price, mirrored, merged, ranked, best, found, terms, sets
        ),
    )


def _prices(stages: Records, ends: Records, mirrored: bool) -> Floats:
    """What a unit of each end's capacity costs in the knapsack; infinite where it is no item.

    An arc without a switch, such as a path arc that enters the window, is free if it carries flow. The
    paper does not say so, but its figures are out of reach if idle ones are taken too, or none.
    """
    unit = np.repeat(stages["unit"], stages["stop_end"] - stages["first_end"])
    capacity = ends["capacity"]
    is_item = (ends["inward"] != mirrored) & (capacity > 0) & (capacity < np.inf)
    is_item &= (ends["switch"] >= 0) | (ends["flow"] > _IDLE * unit)
    return np.divide(1 - ends["is_open"], capacity, out=np.full(len(ends), np.inf), where=is_item)


@kernel
def _scan(
    stages: Records,
    ends: Records,
    firsts: Ints,
    price: Floats,
    longest: int,
    mirrored: bool,
    merged: bool,
    ranked: Ints,
    best: Records,
) -> None:
    for first in firsts:
        items = 0
        for last in range(first, min(first + longest, len(stages))):
            items = _rank(stages[last], price, ranked, items)
            _choose_sets(stages, ends, first, last, mirrored, merged, ranked[:items])
            start = first
            while start <= last:
                stop = _piece_stop(stages, start, last)
                if stop > start:
                    value = _cut_out(stages, ends, start, stop - 1, merged)
                    if value > max(best[start].violation, MIN_VIOLATION * stages[start].unit):
                        best[start].violation, best[start].first, best[start].last = value, first, last
                start = stop + 1
            if stages[last].is_last:
                break


@kernel
def _write(
    stages: Records,
    ends: Records,
    price: Floats,
    mirrored: bool,
    merged: bool,
    ranked: Ints,
    best: Records,
    found: Records,
    terms: Records,
    sets: Ints,
) -> None:
    for start in range(len(stages)):
        if best[start].violation > 0:
            first, last, items = best[start].first, best[start].last, 0
            for index in range(first, last + 1):
                items = _rank(stages[index], price, ranked, items)
            _choose_sets(stages, ends, first, last, mirrored, merged, ranked[:items])
            stop = _piece_stop(stages, start, last)
            _cut_out(stages, ends, start, stop - 1, merged)
            keep(stages, ends, start, stop - 1, found, terms, sets)


@step
def _rank(stage: Record, price: Floats, ranked: Ints, items: int) -> int:
    """Insert a stage's items among the first `items` of `ranked`, cheapest first. Returns the new count."""
    for position in range(stage.first_end, stage.stop_end):
        if price[position] < np.inf:
            at = items
            while at > 0 and price[ranked[at - 1]] > price[position]:
                ranked[at] = ranked[at - 1]
                at -= 1
            ranked[at] = position
            items += 1
    return items


@step
def _choose_sets(
    stages: Records, ends: Records, first: int, last: int, mirrored: bool, merged: bool, ranked: Ints
) -> None:
    """Give the window's ends their roles, and its stages their w in `kept_w`."""
    unmet = 0.0
    for index in range(first, last + 1):
        unmet += -stages[index].demand if mirrored else stages[index].demand
        for position in range(stages[index].first_end, stages[index].stop_end):
            link = ends[position].link
            ends[position].role = LINKED if link != 0 and first <= index + link <= last else FREE
    for position in ranked:
        if unmet < -TIE * stages[first].unit:
            break
        if ends[position].role == FREE:
            ends[position].role = CHOSEN
            unmet -= ends[position].capacity
    _sweep(stages, ends, first, last, merged)
    if not mirrored and _fill_l_minus(stages, ends, first, last):
        _sweep(stages, ends, first, last, merged)


@step
def _fill_l_minus(stages: Records, ends: Records, first: int, last: int) -> bool:
    """Apply the rule for L- to out-arcs without a switch; the engine does so for the others.

    Such an arc adds the constant lambda to the right side. It adds as much from S-, where the engine has it.
    """
    changed = False
    for index in range(first, last + 1):
        stage = stages[index]
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            is_candidate = end.role == FREE and not end.inward and end.switch < 0 and end.capacity < np.inf
            if is_candidate and max(stage.w, 0.0) < end.flow - _IDLE * stage.unit:
                end.role, changed = CHOSEN, True
    return changed


@step
def _sweep(stages: Records, ends: Records, first: int, last: int, merged: bool) -> None:
    tally_window(stages, ends, first, last, merged)
    sweep_right(stages, first, last)
    sweep_left(stages, first, last)
    for index in range(first, last + 1):
        stages[index].kept_w = stages[index].w


@step
def _piece_stop(stages: Records, start: int, last: int) -> int:
    """Where the run of stages with w > 0 from `start` stops."""
    stop = start
    while stop <= last and stages[stop].kept_w > TIE * stages[stop].unit:
        stop += 1
    return stop


@step
def _cut_out(stages: Records, ends: Records, start: int, finish: int, merged: bool) -> float:
    """Make a run of the window a cover of its own, with the saturated arcs in S-. Returns its violation."""
    for index, link in ((start, -1), (finish, 1)):
        for position in range(stages[index].first_end, stages[index].stop_end):
            end = ends[position]
            if end.role == LINKED and end.link == link:
                end.role = FREE if end.inward or end.capacity == np.inf else CHOSEN
    tally_window(stages, ends, start, finish, merged)
    return violation(stages, ends, start, finish)
