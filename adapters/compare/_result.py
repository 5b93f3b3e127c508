"""A finished comparison, and the forms it takes: tables, a summary, plain data, CSV and a picture."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..files._errors import PathLike
from ..files._output import write_atomically
from ._csv import csv_text
from ._plot import picture, picture_format
from ._row import Row
from ._summary import Summary, summary_of
from ._table import model_table

_CSV_FIELDS = [entry.name for entry in fields(Row) if entry.name != "history"]


@dataclass
class Comparison:
    """The rows, model by model; a line for each model or run that failed; whether Ctrl-C cut it short."""

    rows: list[Row] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    interrupted: bool = False

    @property
    def summary(self) -> Summary:
        """One row for each family and baseline, over all the models."""
        return summary_of(by_model(self.rows))

    def as_dicts(self) -> list[dict[str, Any]]:
        """The rows as plain data, ready for JSON or a data frame."""
        return [{**asdict(row), "history": list(row.history)} for row in self.rows]

    def csv(self) -> str:
        """Every field but `history`. A name that a spreadsheet would evaluate gets a leading apostrophe."""
        return csv_text(_CSV_FIELDS, self.rows)

    def write_csv(self, path: PathLike) -> None:
        write_atomically(path, self.csv().encode(errors="backslashreplace"))

    def plot(self, path: PathLike) -> None:
        """Draw to a .png, .svg or .pdf file. Needs the `plot` extra.

        One model gets its bounds by round, and a set a performance profile. Both get the gap closed.
        """
        write_atomically(path, picture(by_model(self.rows), picture_format(path)))

    def __str__(self) -> str:
        return "\n\n".join(map(model_table, by_model(self.rows)))


def by_model(rows: list[Row]) -> list[list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.model, []).append(row)
    return list(groups.values())
