"""Numbers, names and tables as the command line and comparisons show them."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Container, Iterable, Sequence
from time import perf_counter
from typing import Any, TextIO

from flowcuts.report import Report
from flowcuts.result import end_gap as end_gap

_LOG_SECONDS = 2.0  # between two lines of progress that have the same incumbent
_LEAST_LOG_SECONDS = 0.2  # between any two


def number(value: float | None) -> str:
    """Ten digits: enough to tell bounds apart, and few enough to hide a solver's rounding."""
    return "-" if value is None else f"{value + 0.0:.10g}"


def count(amount: int, noun: str) -> str:
    return f"{amount} {noun}{'s' * (amount != 1)}"


def printable(text: str) -> str:
    """One line, without the control characters by which a name could steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def round_news(report: Report) -> str:
    return f"round {report.rounds}, bound {number(report.history[-1] if report.history else None)}"


def search_news(objective: float | None, bound: float | None) -> str:
    return f"best {number(objective)}, bound {number(bound)}, gap {_percent(end_gap(objective, bound))}"


def _percent(gap: float | None) -> str:
    return "-" if gap is None else f"{gap:.2f}%"


class ProgressLog:
    """A line for each better incumbent, and one every few seconds otherwise."""

    def __init__(self, started: float, stream: TextIO) -> None:
        self._started, self._stream = started, stream
        self._objective: float | None = None
        self._written = -math.inf
        self._write("seconds", "incumbent", "bound", "gap")

    def __call__(self, objective: float | None, bound: float | None) -> None:
        seconds = perf_counter() - self._started
        if seconds >= self._written + (_LOG_SECONDS if objective == self._objective else _LEAST_LOG_SECONDS):
            self._objective, self._written = objective, seconds
            self._write(
                f"{seconds:.1f}", number(objective), number(bound), _percent(end_gap(objective, bound))
            )

    def _write(self, *cells: str) -> None:
        print("{:>8} {:>17} {:>17} {:>8}".format(*cells), file=self._stream, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Container[int] = (0,)) -> str:
    """Plain aligned text that is never wrapped or cut. The columns not in `left` are set right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False)
    for at, title in enumerate(header):
        grid.add_column(title, justify="left" if at in left else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))  # as Text, `x[red]` is no markup
    page = io.StringIO()
    Console(file=page, width=10_000, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def json_text(data: Any) -> str:
    """Strict JSON in ASCII, with null for NaN and infinities."""
    loose = json.dumps(data, default=lambda scalar: scalar.item())  # NumPy's numbers
    return json.dumps(json.loads(loose, parse_constant=lambda _: None), indent=2)
