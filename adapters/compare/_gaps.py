"""Hold the bounds against the optimum: gap closed = (bound - lp_bound) / (optimum - lp_bound)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from flowcuts._gap import RELATIVE_GAP
from flowcuts.errors import FlowcutsError

from .._shared.wording import number
from ._covers import COVERS
from ._row import OptimumKind, Row

NO_GAP = "no gap"
NO_OPTIMUM = "no optimum"
TIMED_OUT = "stopped by the time limit"
_ROUNDING = 1e-5  # by this share of the optimum a bound may pass it: optima are quoted to six digits or so
_ZERO = 1e-9  # a gap below this share of the optimum is none


class Optimum(NamedTuple):
    value: float
    kind: OptimumKind


def passes(bound: float | None, optimum: float, sign: int, share: float = _ROUNDING) -> bool:
    """Whether a bound is on the wrong side of the optimum. `sign` is 1 to minimise and -1 to maximise."""
    return bound is not None and sign * (bound - optimum) > share * abs(optimum) + 1e-7


def check_bounds(rows: Sequence[Row], optimum: Optimum, sign: int) -> None:
    """Raise if a bound passes the optimum. Outside cuts have been wrong before, so they are no proof."""
    what = "the given optimum" if optimum.kind == "given" else "the best solution's value"
    side = "at least" if sign > 0 else "at most"
    for row in rows:
        for bound, share in ((row.bound, _ROUNDING), (row.solve_bound, RELATIVE_GAP)):
            if row.cuts not in COVERS and passes(bound, optimum.value, sign, share):
                raise FlowcutsError(
                    f"{what}, {number(optimum.value)}, contradicts the bound of the row '{row.cuts}': "
                    f"the objective is {side} {number(bound)}"
                )


def check_given(given: float, found: Optimum, sign: int) -> None:
    if passes(given, found.value, sign, RELATIVE_GAP):
        raise FlowcutsError(
            f"the given optimum, {number(given)}, is worse than a solution of value {number(found.value)}"
        )


def with_gap(row: Row, optimum: Optimum | None, sign: int) -> Row:
    if optimum is None:
        return noted(row, NO_OPTIMUM)
    row = replace(row, optimum=optimum.value, optimum_kind=optimum.kind)
    if row.bound is None or row.lp_bound is None:
        return noted(row, "gave no bound")
    if passes(row.bound, optimum.value, sign):
        return noted(row, "invalid: its bound passes the optimum")
    gap = sign * (optimum.value - row.lp_bound)
    if gap <= _ZERO * max(abs(optimum.value), 1):
        return noted(row, NO_GAP)
    closed = sign * (row.bound - row.lp_bound) / gap
    return replace(row, gap_closed=100 * min(1.0, max(0.0, closed)))


def noted(row: Row, note: str) -> Row:
    return replace(row, note=f"{row.note}; {note}" if row.note else note)
