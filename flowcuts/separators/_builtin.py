"""What the four built-in separators share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from flowcuts._search.effort import Effort
from flowcuts._search.kind import Kind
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
        effort = point._effort or Effort(point.network, is_thorough=True)
        cuts = effort.search(replace(self._kind, is_paper=self.separation == "paper"), point)
        return replace(cuts, family=np.where(cuts.family == "", self.name, cuts.family))
