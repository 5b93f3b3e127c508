"""One line of a comparison."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

OptimumKind = Literal["given", "proven", "best_known"]


@dataclass(frozen=True)
class Row:
    """What one family of cuts, or one outside baseline, did on one model. None where it does not apply.

    Bounds are in the user's objective, with its sense and constant. Gaps are in percent.
    """

    model: str
    cuts: str
    outside: bool = False  # a baseline that is not flowcuts' work
    lp_bound: float | None = None
    bound: float | None = None
    gap_closed: float | None = None  # None without an optimum or a gap; `note` says which
    optimum: float | None = None
    optimum_kind: OptimumKind | None = None
    num_cuts: int | None = None
    rounds: int | None = None
    seconds: float | None = None
    # A whole solve with these cuts, where a solver was asked for.
    solver: str | None = None
    status: str | None = None
    objective: float | None = None
    solve_bound: float | None = None
    nodes: int | None = None
    solve_seconds: float | None = None
    end_gap: float | None = None
    note: str = ""
    by_family: dict[str, int] = field(default_factory=dict, hash=False)  # `num_cuts`, by kind of cut
    settings: dict[str, Any] = field(default_factory=dict, hash=False)  # of the whole comparison
    versions: dict[str, str] = field(default_factory=dict, hash=False)  # by package
    history: tuple[float, ...] = ()  # the bound at the start and after each round
