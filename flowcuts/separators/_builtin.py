"""What the four built-in separators share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from flowcuts._paths.kind import Kind
from flowcuts._paths.searches import common_searches, searches_for
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.network import Point
from flowcuts.separators._base import Separator

SEPARATIONS = ("default", "paper")


@dataclass(frozen=True)
class BuiltIn(Separator):
    """With `separation="paper"` the sets come from the paper's knapsack heuristic, on every window."""

    separation: str = field(default="default", kw_only=True)

    def __post_init__(self) -> None:
        if self.separation not in SEPARATIONS:
            raise FlowcutsError(
                f"unknown separation {self.separation!r}: choose from {', '.join(SEPARATIONS)}"
            )

    @property
    @abstractmethod
    def _kind(self) -> Kind: ...

    @property
    def name(self) -> str:
        return self._kind.family

    def separate(self, point: Point) -> Cuts:
        kind = replace(self._kind, is_paper=self.separation == "paper")
        cuts = point.effort.search(kind, lambda: searches_for(kind, point.network), point)
        if not kind.is_paper:
            cuts = Cuts.join([cuts, point.effort.search("every kind", common_searches, point)])
        return replace(cuts, family=np.where(cuts.family == "", self.name, cuts.family))
