"""The hull cut: a dynamic program over a store's level finds the least of `g @ x` over all feasible x.

g @ x  >=  that least value,   with g the objective, tilted a little towards its optimum
"""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._effort import Repertoire
from flowcuts._hull import hull_of, obstacle, priced_cuts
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
    model, budget = point.network.model, point.effort.budget
    if obstacle(model) and point.duals is not None:
        cuts = priced_cuts(model, point.duals, point.network.details.column_unit, budget)
    else:
        cuts = hull_of(model, budget).cuts_within(budget)
    return cuts[cuts.violation(point.values) > 0]
