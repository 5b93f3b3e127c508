"""Decomposition cuts: with the rows that join simple parts priced into the cost, each part has a least cost.

(c - prices @ A) @ z  >=  that least cost,   over the columns z of one item, or of all commodities
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from flowcuts._budget import SECOND, Budget
from flowcuts._decomposition.commodities import commodity_cuts
from flowcuts._decomposition.items import item_cuts
from flowcuts._effort import Repertoire
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.network import Point
from flowcuts.separators._base import Separator

__all__ = ["Decomposition"]

_MOST_WORK = 20 * SECOND  # to find the prices. An ascent that is cut short still gives valid cuts


@dataclass(frozen=True)
class Decomposition(Separator):
    """A dense cut for each item of a production plan, or else those of the commodity bound.

    The objective only chooses them: they hold whatever the objective becomes.
    """

    @property
    def name(self) -> str:
        return "decomposition"

    def separate(self, point: Point) -> Cuts:
        def repertoire() -> Repertoire:
            cuts = _cuts_of(point.network.model, point.effort.budget.extra(_MOST_WORK))
            return Repertoire([partial(_violated, cuts)])

        return point.effort.search(self, repertoire, point)


def _cuts_of(model: LinearModel, budget: Budget) -> Cuts:
    cuts = item_cuts(model, budget)
    return cuts if len(cuts) else commodity_cuts(model, budget)


def _violated(cuts: Cuts, point: Point, _: bool) -> Cuts:
    return cuts[cuts.violation(point.values) > 0]
