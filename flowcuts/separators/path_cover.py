"""Path covers: the in-arcs S+ can meet all of a path's demand, with lambda_j to spare at node j.

y(S+) + sum_S+ (c - lambda)^+ (1 - x)  <=  d + c(S-) + sum_L- min(c, lambda) x + y(other out-arcs)
"""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._paths.kind import Kind
from flowcuts.separators._builtin import BuiltIn

__all__ = ["PathCover"]


@dataclass(frozen=True)
class PathCover(BuiltIn):
    """Path cover inequalities, the merged and single-node cases among them."""

    @property
    def _kind(self) -> Kind:
        return Kind("path", mirrored=False)
