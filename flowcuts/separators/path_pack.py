"""Path packs: the in-arcs S+ can all run full, and node j could take mu_j more.

    y(S+) + sum_other in-arcs (y - min(c, mu) x) + sum_S- (c - mu)^+ (1 - x)  <=  c(S+) + y(other out-arcs)

That is a path cover of the mirrored path, in which every arc and demand is reversed.
"""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._paths.kind import Kind
from flowcuts.separators._builtin import BuiltIn

__all__ = ["PathPack"]


@dataclass(frozen=True)
class PathPack(BuiltIn):
    """Path pack inequalities, the merged and single-node cases among them."""

    @property
    def _kind(self) -> Kind:
        return Kind("path", mirrored=True)
