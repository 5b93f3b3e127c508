"""The sufficient facet conditions, under the paper's numbers. Each repair is noted where it is made."""

from __future__ import annotations

from collections.abc import Iterable, Set
from itertools import pairwise

import numpy as np

from flowcuts._paths.engine import TIE
from flowcuts.facets._conditions import Condition, for_all
from flowcuts.facets._inequality import Inequality
from flowcuts.facets._path import FlowPath
from flowcuts.facets._sweep import Sweep


def sufficient(inequality: Inequality) -> tuple[Condition, ...]:
    """With the necessary conditions, these make a facet. They are known for lot sizing only."""
    path = inequality.path
    has_one_each = sorted(node for node, _ in path.in_arcs) == list(range(1, len(path.demand) + 1))
    is_lot_sizing = has_one_each and not path.out_arcs and min(path.demand) > 0
    scope = Condition("a", "each node has a positive demand, one in-arc and no out-arc", is_lot_sizing)
    if not is_lot_sizing:
        return (scope,)
    # The paper's A.3 and A.4, in their tight form.
    loose = [arc for arc in path.side_arcs.inward if not Sweep(path, {arc}, mirrored=True).is_cover]
    tight = for_all("b", "the demand can take each in-arc's whole capacity", "arc", loose)
    for_family = _sufficient_for_cover if inequality.family == "cover" else _sufficient_for_pack
    return scope, tight, *for_family(inequality, path.side_arcs.inward - inequality.s_plus)


def _sufficient_for_cover(inequality: Inequality, others: Set[int]) -> list[Condition]:
    path, s_plus, is_open = inequality.path, inequality.s_plus, inequality.is_open
    room = path.side_arcs.capacity_of(others) - TIE * path.side_arcs.unit
    large = [arc for arc, value in is_open.items() if -value >= room]
    # (iii) and (iv) are not the paper's. Its proof shifts flow between the arcs outside S+ and along the
    # path, and its own conditions do not ensure room for either.
    in_order = sorted(others, key=lambda arc: path.side_arcs[arc].node)
    apart = [
        one
        for one, other in pairwise(in_order)
        if not any(_compete(path, s_plus - {closed}, one, other) for closed in s_plus)
    ]
    return [
        for_all("i", "each x of S+ has a coefficient", "arc", s_plus - set(is_open)),
        for_all("ii", "each coefficient is below the capacity outside S+", "arc", large),
        for_all("iii", "each in-arc outside S+ competes with the next to replace an arc of S+", "arc", apart),
        for_all("iv", "S+ need not saturate a path arc", "node", _saturated(path, [Sweep(path, s_plus)])),
    ]


def _compete(path: FlowPath, chosen: Set[int], one: int, other: int) -> bool:
    """Whether two arcs can meet some of the same demand, of that which `chosen` leaves unmet."""
    neither, first, second, both = (
        Sweep(path, {*chosen, *more}).unmet for more in ((), (one,), (other,), (one, other))
    )
    return neither + both > first + second + TIE * path.side_arcs.unit


def _sufficient_for_pack(inequality: Inequality, others: Set[int]) -> list[Condition]:
    path, s_plus = inequality.path, inequality.s_plus
    covers = {arc: sweep for arc in others if (sweep := Sweep(path, s_plus | {arc})).is_cover}
    partial = [arc for arc in inequality.is_open if arc not in covers]
    vital = [arc for arc in s_plus if not any(Sweep(path, s_plus - {arc} | {new}).is_cover for new in others)]
    # The paper asks for no independence here. Its proof needs only a flow that saturates neither path arc.
    forced = _saturated(path, covers.values())
    return [
        for_all("i", "each in-arc whose x has a coefficient makes S+ a cover", "arc", partial),
        for_all("ii", "each arc of S+ can be swapped for another to make a cover", "arc", vital),
        for_all("iii", "at each node, some cover from (i) need not saturate a path arc", "node", forced),
    ]


def _saturated(path: FlowPath, covers: Iterable[Sweep]) -> list[int]:
    """The nodes where each of these covers must saturate a path arc to or from the next node."""
    is_forced = np.ones(len(path.forward), bool)
    for sweep in covers:
        is_forced &= sweep.left_drains | sweep.right_drains
    return [int(edge) + 1 for edge in np.flatnonzero(is_forced)]
