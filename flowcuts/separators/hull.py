"""The hull cut: a dynamic program over a store's level finds the least of `g @ x` over all feasible x.

g @ x  >=  that least value,   with g the objective, tilted a little towards its optimum
"""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._effort import Repertoire
from flowcuts._hull import hull_of
from flowcuts.cuts import Cuts
from flowcuts.network import Point
from flowcuts.separators._base import Separator

__all__ = ["Hull"]


@dataclass(frozen=True)
class Hull(Separator):
    """One cut for each store. The objective only chooses it: it holds whatever the objective becomes."""

    @property
    def name(self) -> str:
        return "hull"

    def separate(self, point: Point) -> Cuts:
        return point.effort.search(self, lambda: Repertoire([_search]), point)


def _search(point: Point, _: bool) -> Cuts:
    deadline = point.effort.deadline
    found = hull_of(point.network.model, deadline)
    if found.can_price and point.duals is not None:
        cuts = found.priced_cuts(point.duals, deadline)
    else:
        cuts = found.cuts_by(deadline)
    return cuts[cuts.violation(point.values) > 0]
