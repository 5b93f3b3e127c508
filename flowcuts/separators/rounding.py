"""Rounding cuts: where capacity comes in whole units, a demand takes a whole number of them.

Trucks of 10 for a demand of 23, with s from elsewhere, give   3 n + s  >=  9
"""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._paths.searches import common_searches, rounding_searches
from flowcuts.cuts import Cuts
from flowcuts.network import Point
from flowcuts.separators._base import Separator

__all__ = ["Rounding"]


@dataclass(frozen=True)
class Rounding(Separator):
    """Mixed-integer rounding of windows on a chain, and of sets of sites in a mesh."""

    @property
    def name(self) -> str:
        return "rounding"

    def separate(self, point: Point) -> Cuts:
        cuts = point.effort.search(self, lambda: rounding_searches(point.network), point)
        return Cuts.join([cuts, point.effort.search("every kind", common_searches, point)])
