"""From a draft to a solution of the model: which columns a solver must still settle, and idle set-ups."""

from __future__ import annotations

import numpy as np

from flowcuts._decomposition.items.structure import Items
from flowcuts._feasibility import TOLERANCE, fractional
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints


def broken_items(items: Items, point: Floats) -> Ints:
    """Those that break a row or bound of their own, as the programs relax capacities and ignore noise."""
    model = items.model
    activity = model.matrix @ point
    is_broken_row = (activity < model.row_lower - TOLERANCE / 2) | (
        activity > model.row_upper + TOLERANCE / 2
    )
    is_broken_row[items.link_rows] = False
    is_broken = (point < model.lower - TOLERANCE / 2) | (point > model.upper + TOLERANCE / 2)
    is_broken |= fractional(model, point)
    if is_broken_row.any():
        is_broken[model.matrix.indices[is_broken_row[entry_rows(model.matrix)]]] = True
    return np.unique(items.owner[items.is_column][is_broken[items.column[items.is_column]]])


def free_columns(items: Items, which: Ints, with_switches: bool) -> Ints:
    """The loose columns, and the flows of these items."""
    is_chosen = np.zeros(items.count, bool)
    is_chosen[which] = True
    is_free: Bools = is_chosen[items.owner] & items.is_column & (with_switches | ~items.is_switch)
    return np.sort(np.append(items.column[is_free], items.loose.columns))


def without_idle_set_ups(items: Items, point: Floats) -> Floats:
    """With each switch closed that costs something and has no flow. That may break a link."""
    arcs = np.flatnonzero(~items.is_switch & (items.arcs["switch"] >= 0))
    used = arcs[point[items.column[arcs]] != 0]
    is_idle = items.is_switch & (items.cost > 0)
    is_idle[items.starts[items.owner[used]] + items.arcs["switch"][used]] = False
    closed = point.copy()
    closed[items.column[is_idle]] = 0
    return closed
