"""The tables of `benchmarks.speed`."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean, geometric_mean, median
from typing import NamedTuple

from benchmarks.records import Result, markdown
from benchmarks.routes import ALONE

_LEAST_GAP = 0.01  # percent; a proof counts as this, and a run without a plan as 100


class Side:
    """Means over the shuffles of one model."""

    def __init__(self, runs: Sequence[Result]) -> None:
        self.runs = runs
        self.is_proved = 2 * sum(run["is_proved"] for run in runs) > len(runs)
        self.is_wrong = any(run["is_wrong"] for run in runs)
        self.has_plan = all(run["gap"] is not None for run in runs)
        self.seconds = fmean(run["seconds"] for run in runs)
        self.gap = fmean(100 if run["gap"] is None else max(run["gap"], _LEAST_GAP) for run in runs)
        self.excess, self.near = (self._mean(key) for key in ("excess", "to 1%"))

    def _mean(self, key: str) -> float | None:
        values = [run[key] for run in self.runs]
        return None if None in values else fmean(values)

    def __str__(self) -> str:
        text = (
            f"{self.seconds:.2f}" if self.is_proved else f"*{self.gap:.2f}%*" if self.has_plan else "*none*"
        )
        return text + " WRONG" * self.is_wrong


class Pair(NamedTuple):
    name: str
    alone: Side
    ours: Side

    @property
    def speed_up(self) -> float:
        return self.alone.seconds / self.ours.seconds

    @property
    def is_slower(self) -> bool:
        return self.ours.seconds > 1.25 * self.alone.seconds + 0.3

    @property
    def has_wider_gap(self) -> bool:
        return self.ours.gap > 1.2 * self.alone.gap

    @property
    def has_worse_plan(self) -> bool:
        if self.ours.excess is None or self.alone.excess is None:
            return self.alone.has_plan and not self.ours.has_plan
        return 100 + self.ours.excess > 1.005 * (100 + self.alone.excess)


def each_model(pairs: dict[str, list[Pair]]) -> str:
    """Seconds to the optimum, or in italics the end gap."""
    columns: dict[str, dict[str, Side]] = {}
    for route, found in pairs.items():
        columns.setdefault(ALONE[route], {}).update({pair.name: pair.alone for pair in found})
        columns[route] = {pair.name: pair.ours for pair in found}
    names = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [[name, *(column.get(name, "") for column in columns.values())] for name in names]
    return markdown(["model", *columns], rows)


def summary(route: str, pairs: list[Pair]) -> str:
    easy, hard = ([pair for pair in pairs if pair.alone.is_proved == wanted] for wanted in (True, False))
    rows = [
        [
            "models; proved alone; with flowcuts",
            f"{len(pairs)}; {len(easy)}; {sum(pair.ours.is_proved for pair in pairs)}",
        ]
    ]
    if pairs:
        times = (
            geometric_mean(side.seconds for side in sides) for sides in list(zip(*pairs, strict=True))[1:]
        )
        rows += [["all: seconds alone; with flowcuts", "; ".join(f"{value:.3f}" for value in times)]]
    if easy:
        rows += [
            ["proved alone: speed-up", f"{geometric_mean(pair.speed_up for pair in easy):.2f}x"],
            ["slower by over 25% and 0.3 s", _listed([pair for pair in easy if pair.is_slower])],
        ]
    if hard:
        gaps = (geometric_mean(side.gap for side in sides) for sides in list(zip(*hard, strict=True))[1:])
        rows += [
            ["the others: end gap alone; with flowcuts", "; ".join(f"{gap:.2f}%" for gap in gaps)],
            ["end gap wider by over a fifth", _listed([pair for pair in hard if pair.has_wider_gap])],
            ["plan worse by over 0.5%", _listed([pair for pair in hard if pair.has_worse_plan])],
            ["within 1% of the best known: alone", _near([pair.alone for pair in hard])],
            ["with flowcuts", _near([pair.ours for pair in hard])],
        ]
    return markdown([route, "geometric means"], rows, text_columns=2)


def _listed(pairs: list[Pair]) -> str:
    return ", ".join(f"{pair.name} ({pair.alone} to {pair.ours})" for pair in pairs) or "none"


def _near(sides: list[Side]) -> str:
    count = sum(side.excess is not None and side.excess <= 1 for side in sides)
    times = [side.near for side in sides if side.near is not None]
    return f"{count} of {len(sides)}" + (f", after a median of {median(times):.1f} s" if times else "")
