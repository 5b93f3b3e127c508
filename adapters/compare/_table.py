"""The rows of one model as text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._shared.wording import number, printable, table
from ._covers import CGL, COVERS, SCIP_COVERS
from ._gaps import NO_GAP, NO_OPTIMUM
from ._row import Row

if TYPE_CHECKING:
    from ._summary import SummaryRow

_OPTIMUM = {
    "given": "optimum {} (given)",
    "proven": "optimum {} (proven)",
    "best_known": "best known value {} (not proven optimal)",
}


def headline(row: Row) -> str:
    optimum = (
        _OPTIMUM[row.optimum_kind].format(number(row.optimum)) if row.optimum_kind else "no optimum known"
    )
    return f"LP bound {number(row.lp_bound)}, {optimum}"


def label(row: Row | SummaryRow) -> str:
    return f"{row.cuts} (outside)" if row.outside else row.cuts


def gap_text(row: Row) -> str:
    return NO_GAP if NO_GAP in row.note else figure(row.gap_closed, ".1f", "%")


def model_table(rows: Sequence[Row]) -> str:
    header = ["cuts", "bound", "gap closed", "added", "rounds", "seconds"]
    if any(row.solver for row in rows):
        header += ["nodes", "solve s", "end gap"]
    body = table(header, [_cells(row)[: len(header)] for row in rows])
    return "\n".join([printable(rows[0].model), headline(rows[0]), "", body, *_footnotes(rows)])


def _cells(row: Row) -> list[str]:
    return [
        *(label(row), figure(row.bound, ".8g"), gap_text(row)),
        *(figure(row.num_cuts), figure(row.rounds), figure(row.seconds, ".3f")),
        *(figure(row.nodes), figure(row.solve_seconds, ".2f"), figure(row.end_gap, ".2f", "%")),
    ]


def figure(value: float | None, style: str = "", unit: str = "") -> str:
    return "-" if value is None else f"{value:{style}}{unit}"


def legend(rows: Sequence[Row]) -> list[str]:
    """What a reader must know about these rows of one model, whichever model it is."""
    notes = []
    names = [row.cuts for row in rows]
    if solver := next((row.solver for row in rows if row.solver), None):
        notes.append(f"Each family has a whole solve in {solver}, whose time includes that of the cuts.")
    if unlifted := [name for name in names if name in ("node", "merged")]:
        notes.append(f"{', '.join(unlifted)}: flow covers and packs that are not lifted.")
    if CGL in names:
        notes.append(f"{CGL}: Cgl's lifted flow covers alone.")
    if SCIP_COVERS in names:
        notes.append(f"{SCIP_COVERS}: SCIP's lifted flow covers alone, after its presolve of linear rows.")
    if any(row.outside and row.cuts not in COVERS for row in rows):
        notes.append("root: the solver with its own presolve and all its cuts, before it branches.")
    return notes


def _mixtures(rows: Sequence[Row]) -> list[str]:
    return [
        printable(f"{row.cuts} added {', '.join(f'{size} {kind}' for kind, size in row.by_family.items())}.")
        for row in rows
        if len(row.by_family) > 1
    ]


def _footnotes(rows: Sequence[Row]) -> list[str]:
    notes = legend(rows) + _mixtures(rows)
    if rows[0].optimum_kind == "best_known":
        notes.append("The optimum may be better than the best known value, and gap closed then higher.")
    by_note: dict[str, list[str]] = {}
    for row in rows:
        for note in filter(None, row.note.split("; ")):
            by_note.setdefault(note, []).append(row.cuts)
    if by_note.pop(NO_GAP, None):
        notes.append("The LP bound is the optimum already: there is no gap to close.")
    if by_note.pop(NO_OPTIMUM, None):
        notes.append("Gap closed needs an optimum or a best known value: give one, or allow more time.")
    notes += [printable(f"{', '.join(names)}: {note}.") for note, names in by_note.items()]
    return ["", *notes] if notes else []
