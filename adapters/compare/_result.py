"""A finished comparison, and the forms it takes: a table, plain data, CSV and a picture."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..files._errors import PathLike
from ..files._output import write_atomically
from ._plot import picture, picture_format
from ._row import Row
from ._table import model_table

_CSV_FIELDS = [entry.name for entry in fields(Row) if entry.name != "history"]
# What a spreadsheet would take for a formula, or for a number, date or truth value.
_NOT_TEXT = re.compile(
    r"\s*[-+=@].*|[\t\r].*|[\d\s.,:/%$()e+-]*\d[\s%)]*|true|false", re.IGNORECASE | re.DOTALL
)


@dataclass
class Comparison:
    """The rows, model by model; a line for each model or run that failed; whether Ctrl-C cut it short."""

    rows: list[Row] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    interrupted: bool = False

    def as_dicts(self) -> list[dict[str, Any]]:
        """The rows as plain data, ready for JSON or a data frame."""
        return [{**asdict(row), "history": list(row.history)} for row in self.rows]

    def write_csv(self, path: PathLike) -> None:
        """Every field but `history`. A name that a spreadsheet would evaluate gets a leading apostrophe."""
        write_atomically(path, csv_text(self.rows).encode(errors="backslashreplace"))

    def plot(self, path: PathLike) -> None:
        """Draw bound against round, and gap closed, to a .png, .svg or .pdf file. Needs the `plot` extra."""
        write_atomically(path, picture(by_model(self.rows), picture_format(path)))

    def __str__(self) -> str:
        return "\n\n".join(map(model_table, by_model(self.rows)))


def by_model(rows: list[Row]) -> list[list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.model, []).append(row)
    return list(groups.values())


def csv_text(rows: list[Row]) -> str:
    page = io.StringIO()
    writer = csv.writer(page)
    writer.writerow(_CSV_FIELDS)
    writer.writerows([_cell(getattr(row, name)) for name in _CSV_FIELDS] for row in rows)
    return page.getvalue()


def _cell(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.fullmatch(value) else value
