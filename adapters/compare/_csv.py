"""Plain data as CSV that a spreadsheet will not evaluate."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence

# What a spreadsheet would take for a formula, or for a number, date or truth value.
_NOT_TEXT = re.compile(
    r"\s*[-+=@].*|[\t\r].*|[\d\s.,:/%$()e+-]*\d[\s%)]*|true|false", re.IGNORECASE | re.DOTALL
)


def csv_text(fields: Sequence[str], rows: Iterable[object]) -> str:
    page = io.StringIO()
    writer = csv.writer(page)
    writer.writerow(fields)
    writer.writerows([_cell(getattr(row, name)) for name in fields] for row in rows)
    return page.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.fullmatch(value) else value
