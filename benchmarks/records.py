"""How the benchmarks keep, follow and print their measurements."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

from rich.console import Console
from rich.progress import track

FOLDER = Path(__file__).parent / "results"

Result = dict[str, Any]
Item = TypeVar("Item")


class Named(Protocol):
    @property
    def name(self) -> str: ...


class Results:
    """Finished measurements, a line of JSON each, so that a stopped study goes on where it was."""

    def __init__(self, path: Path) -> None:
        self._path, self._known = path, {}
        path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_text().splitlines() if path.exists() else []:
            if line.endswith("}]"):  # a line cut short by a kill is measured again
                key, result = json.loads(line)
                self._known[key] = result

    def get(self, instance: Named, run: object) -> Result | None:
        return self._known.get(f"{instance.name} {run}")

    def all(self) -> dict[str, Result]:
        return dict(self._known)

    def add(self, instance: Named, run: object, result: Result) -> None:
        key = f"{instance.name} {run}"
        self._known[key] = result
        with self._path.open("a") as file:
            file.write("\n" + json.dumps([key, result]))


def with_progress(items: Sequence[Item], title: str) -> Iterable[Item]:
    console = Console(stderr=True)
    return track(items, title, console=console, transient=True, disable=not console.is_terminal)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in [header, rule, *rows])
