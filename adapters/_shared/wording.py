"""Numbers, names and tables as the command line and comparisons show them."""

from __future__ import annotations

import io
import json
from collections.abc import Container, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from flowcuts.report import Report
from flowcuts.result import end_gap as end_gap

if TYPE_CHECKING:
    from flowcuts._solve.state import Move

_LOG_SECONDS = 2.0  # between two lines of progress that differ at most in the bound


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
    """A line for each new incumbent, and for a new bound if it is another method's or a while has passed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._last: Move | None = None
        self._write("seconds", "incumbent", "found by", "bound", "proved by", "gap", "nodes")

    def __call__(self, now: Move) -> None:
        last = self._last
        is_same = last and (now.objective, now.proved_by) == (last.objective, last.proved_by)
        if not (last and is_same) or now.seconds >= last.seconds + _LOG_SECONDS:
            self._last = now
            gap = _percent(end_gap(now.objective, now.bound))
            figures = number(now.objective), now.found_by, number(now.bound), now.proved_by
            self._write(f"{now.seconds:.1f}", *figures, gap, str(now.nodes))

    def _write(self, *cells: str) -> None:
        print("{:>8} {:>17} {:<17} {:>17} {:<17} {:>8} {:>8}".format(*cells), file=self._stream, flush=True)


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
