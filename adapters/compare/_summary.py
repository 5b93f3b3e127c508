"""One row for each family and baseline, over all the models of a comparison."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from statistics import fmean
from typing import Any, NamedTuple

from .._shared.wording import count, printable, table
from ..files._errors import PathLike
from ..files._output import write_atomically
from ._covers import COVERS
from ._csv import csv_text
from ._gaps import TIMED_OUT
from ._row import Row
from ._table import figure, label, legend

# The shifts keep the easiest models from deciding a geometric mean.
SHIFT_SECONDS = 1.0
SHIFT_NODES = 100.0
_TIE = 0.1  # percentage points of gap closed

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the `\\` that ends a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class SummaryRow:
    """What one family or baseline did over the models. None where it does not apply."""

    cuts: str
    outside: bool
    models: int
    gap_closed: float | None  # the mean, in percent, over the models that have a gap
    wins: int | None  # models on which it has the best bound. A solver's whole root does not compete
    num_cuts: float | None  # the mean
    seconds: float | None  # times and nodes are shifted geometric means
    solved: int | None
    solve_wins: int | None  # models that it solved first
    solve_seconds: float | None
    nodes: float | None
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    versions: dict[str, str] = field(default_factory=dict, hash=False)


class _Column(NamedTuple):
    title: str
    key: str
    style: str = ""


_ROOT_COLUMNS = (
    _Column("gap closed (%)", "gap_closed", ".1f"),
    _Column("wins", "wins"),
    _Column("added", "num_cuts", ".0f"),
    _Column("seconds", "seconds", ".2f"),
)
_SOLVE_COLUMNS = (
    _Column("solved", "solved"),
    _Column("fastest", "solve_wins"),
    _Column("solve s", "solve_seconds", ".2f"),
    _Column("nodes", "nodes", ".0f"),
)


@dataclass(frozen=True)
class Summary:
    """The rows, and sentences on what a reader must know about them."""

    rows: list[SummaryRow]
    notes: list[str]

    def __iter__(self) -> Iterator[SummaryRow]:
        return iter(self.rows)

    def as_dicts(self) -> list[dict[str, Any]]:
        """The rows as plain data, ready for JSON or a data frame."""
        return [asdict(row) for row in self.rows]

    def csv(self) -> str:
        """Every field. A name that a spreadsheet would evaluate gets a leading apostrophe."""
        return csv_text([entry.name for entry in fields(SummaryRow)], self.rows)

    def latex(self) -> str:
        """A `tabular` that needs no package, with the notes as comments."""
        header, *body = (" & ".join(map(_as_latex, cells)) + r" \\" for cells in self._cells())
        columns = "l" + "r" * len(self._columns())
        comments = [f"% {printable(note)}" for note in self.notes]
        opening = [f"\\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline"]
        return "\n".join([*comments, *opening, *body, r"\hline", r"\end{tabular}", ""])

    def write_csv(self, path: PathLike) -> None:
        write_atomically(path, self.csv().encode(errors="backslashreplace"))

    def write_latex(self, path: PathLike) -> None:
        write_atomically(path, self.latex().encode())

    def __str__(self) -> str:
        if not self.rows:
            return "\n".join(self.notes)
        header, *body = self._cells()
        return "\n".join([table(header, body), "", *map(printable, self.notes)])

    def _columns(self) -> tuple[_Column, ...]:
        has_solves = any(row.solved is not None for row in self.rows)
        return _ROOT_COLUMNS + _SOLVE_COLUMNS if has_solves else _ROOT_COLUMNS

    def _cells(self) -> list[list[str]]:
        columns = self._columns()
        header = ["cuts", *(column.title for column in columns)]
        body = [
            [label(row), *(figure(getattr(row, column.key), column.style) for column in columns)]
            for row in self.rows
        ]
        return [header, *body]


def _as_latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def complete(models: Sequence[Sequence[Row]]) -> list[Sequence[Row]]:
    """The models on which every run gave its row. Means over different models could not be compared."""

    def runs(rows: Sequence[Row]) -> set[tuple[str, str | None]]:
        return {(row.cuts, solver) for row in rows for solver in (None, row.solver)}

    every = set().union(*map(runs, models))
    return [rows for rows in models if runs(rows) == every]


def by_name(models: Sequence[Sequence[Row]]) -> dict[str, list[Row]]:
    """Each family's and baseline's rows, model by model."""
    named: dict[str, list[Row]] = {}
    for rows in models:
        for row in rows:
            named.setdefault(row.cuts, []).append(row)
    return named


def with_a_gap(models: Sequence[Sequence[Row]]) -> list[Sequence[Row]]:
    return [rows for rows in models if any(row.gap_closed is not None for row in rows)]


def closed(row: Row) -> float:
    """On a model that has a gap, a run with no valid bound has closed none of it."""
    return row.gap_closed or 0.0


def solve_time(row: Row) -> float:
    """Infinite if the run did not solve its model."""
    return row.solve_seconds if row.status == "optimal" and row.solve_seconds is not None else math.inf


def summary_of(every_model: Sequence[Sequence[Row]]) -> Summary:
    models = complete(every_model)
    gapped = with_a_gap(models)
    closing = by_name(gapped)
    wins = [name for rows in gapped for name in _best_bounds(rows)]
    solve_wins = [name for rows in models for name in _fastest(rows)]
    summary = []
    for name, rows in by_name(models).items():
        first = rows[0]
        row = SummaryRow(
            cuts=name,
            outside=first.outside,
            models=len(rows),
            gap_closed=fmean(map(closed, closing[name])) if gapped else None,
            wins=wins.count(name) if _competes(first) else None,
            num_cuts=_mean(rows, "num_cuts", fmean),
            seconds=_mean(rows, "seconds", _shifted(SHIFT_SECONDS)),
            solved=sum(row.status == "optimal" for row in rows) if first.solver else None,
            solve_wins=solve_wins.count(name) if first.solver else None,
            solve_seconds=_mean(rows, "solve_seconds", _shifted(SHIFT_SECONDS)),
            nodes=_mean(rows, "nodes", _shifted(SHIFT_NODES)),
            settings=first.settings,
            versions=first.versions,
        )
        summary.append(row)
    return Summary(summary, _notes(models, len(every_model)))


def _competes(row: Row) -> bool:
    """A solver's root has all its families at once, and would take nearly every win from a single one."""
    return not row.outside or row.cuts in COVERS


def _best_bounds(rows: Sequence[Row]) -> list[str]:
    rivals = list(filter(_competes, rows))
    best = max(map(closed, rivals), default=0.0)
    return [row.cuts for row in rivals if closed(row) >= best - _TIE] if best > _TIE else []


def _fastest(rows: Sequence[Row]) -> list[str]:
    best = min(map(solve_time, rows))
    return [row.cuts for row in rows if solve_time(row) == best < math.inf]


def _mean(rows: Sequence[Row], key: str, mean: Callable[[list[float]], float]) -> float | None:
    values = [value for row in rows if (value := getattr(row, key)) is not None]
    return mean(values) if values else None


def _shifted(shift: float) -> Callable[[list[float]], float]:
    return lambda values: shift * math.expm1(fmean(math.log1p(value / shift) for value in values))


def _notes(models: Sequence[Sequence[Row]], total: int) -> list[str]:
    notes = [f"Means over {count(len(models), 'model')}."]
    if left_out := total - len(models):
        notes.append(f"Left out: {count(left_out, 'model')} on which a run failed or was interrupted.")
    if not models:
        return notes
    notes[0] += f" Times are geometric means, shifted by {SHIFT_SECONDS:g} s"
    has_solves = any(row.solver for row in models[0])
    notes[0] += f", and nodes by {SHIFT_NODES:g}." if has_solves else "."
    gapped = with_a_gap(models)
    if without := len(models) - len(gapped):
        notes.append(f"Gap closed and wins leave out {count(without, 'model')} with no gap or no optimum.")
    if unproven := sum(rows[0].optimum_kind == "best_known" for rows in gapped):
        notes.append(f"On {count(unproven, 'model')} the gap is to the best known value, not the optimum.")
    for name, rows in by_name(models).items():
        if late := sum(TIMED_OUT in row.note for row in rows):
            notes.append(f"{name}: {TIMED_OUT} on {count(late, 'model')}.")
    notes += legend(models[0])
    first = models[0][0]
    for title, entries in (("Settings", first.settings), ("Versions", first.versions)):
        if given := [f"{key} {value}" for key, value in entries.items() if value is not None]:
            notes.append(f"{title}: {', '.join(given)}.")
    return notes
