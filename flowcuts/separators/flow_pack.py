"""Flow packs: path packs of one node, where mu = d + c(S-) - c(S+) >= 0."""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._paths.kind import Kind
from flowcuts.separators._builtin import BuiltIn

__all__ = ["FlowPack"]


@dataclass(frozen=True)
class FlowPack(BuiltIn):
    """Flow pack inequalities on single nodes; with `merged`, on paths and sets merged into one node too."""

    merged: bool = False

    @property
    def _kind(self) -> Kind:
        return Kind("merged" if self.merged else "node", mirrored=True)
