"""Flow covers: path covers of one node, where lambda = c(S+) - d - c(S-) >= 0."""

from __future__ import annotations

from dataclasses import dataclass

from flowcuts._paths.kind import Kind
from flowcuts.separators._builtin import BuiltIn

__all__ = ["FlowCover"]


@dataclass(frozen=True)
class FlowCover(BuiltIn):
    """Flow cover inequalities on single nodes; with `merged`, on paths and sets merged into one node too."""

    merged: bool = False

    @property
    def _kind(self) -> Kind:
        return Kind("merged" if self.merged else "node", mirrored=False)
