"""Which inequalities a search is after."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Kind:
    """Covers, or packs where `mirrored`: on paths, on merged paths and node sets, or on single nodes."""

    shape: Literal["path", "merged", "node"]
    mirrored: bool
    is_paper: bool = False

    @property
    def family(self) -> str:
        return f"{'path' if self.shape == 'path' else 'flow'} {'pack' if self.mirrored else 'cover'}"
