"""The models that a benchmark runs on: a generated grid, or a folder."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from benchmarks.families import Cell, long_cycles, paper_grid, several_items
from benchmarks.optimum import optimum
from flowcuts import LinearModel
from flowcuts.adapters.files import read_model
from flowcuts.lotsizing import generate

_GRIDS = {"paper": paper_grid, "long-cycles": long_cycles}


@dataclass(frozen=True)
class Case:
    name: str
    group: str  # averages are taken over these
    model: Callable[[], LinearModel]
    optimum: Callable[[], float | None]
    suite: str = ""
    is_generated: bool = True


def add_suite_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "suite",
        nargs="+",
        help="paper, long-cycles, tiny, or folders of models; an index.tsv may give optima",
    )
    add("--periods", type=int, nargs="+", help="of a grid (default: all of its horizons)")
    add("--draws", type=int, default=5, help="instances in each cell of a grid (default 5)")
    add("--real", action="store_true", help="demands and capacities that are not integers")
    add("--only", nargs="+", metavar="NAME", help="these models of a folder")


def cases_of(parser: argparse.ArgumentParser, given: argparse.Namespace) -> list[Case]:
    cases = []
    for suite in given.suite:
        if suite in _GRIDS:
            grid = partial(_GRIDS[suite], draws=given.draws, integral=not given.real)
            cases += [_generated(cell) for cell in (grid(given.periods) if given.periods else grid())]
        elif suite == "tiny":
            cases += _tiny()
        else:
            cases += [case for case in _in_folder(Path(suite)) if not given.only or case.name in given.only]
    if not cases:
        parser.error(f"no models in {', '.join(given.suite)}")
    return cases


def _generated(cell: Cell) -> Case:
    best = cache(lambda: optimum(cell.instance()))
    return Case(cell.name, f"c = {cell.c}", lambda: cell.instance().model(), best, cell.family)


def _tiny() -> list[Case]:
    models = {"one-item": generate(6).model, "two-items": partial(several_items, 2, 3)}
    return [Case(name, "", model, lambda: None, "tiny") for name, model in models.items()]


def _in_folder(folder: Path) -> list[Case]:
    index, known = folder / "index.tsv", {}
    if index.exists():
        known = {row["name"]: row for row in csv.DictReader(index.read_text().splitlines(), delimiter="\t")}
    cases = []
    for path in sorted(folder.glob("*")):
        name, _, suffix = path.name.removesuffix(".gz").rpartition(".")
        if suffix.lower() in ("mps", "lp"):
            row = known.get(name, {})
            best = float(row["optimum"]) if row.get("optimum") else None
            cases.append(Case(name, row.get("class", ""), partial(read_model, path), lambda best=best: best))
    return [replace(case, suite=str(folder), is_generated=False) for case in cases]


def gap_closed(lp_bound: float | None, bound: float | None, best: float | None) -> float | None:
    if lp_bound is None or bound is None or best is None or abs(best - lp_bound) <= 1e-9 * abs(best):
        return None
    return 100 * (bound - lp_bound) / (best - lp_bound)
