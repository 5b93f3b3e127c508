"""Prove every cut on seeded random models valid, or check those on a folder's models against its solutions.

Exits with 1 if a cut is invalid or a run fails. `--seed S --models 1` repeats one random model.
"""

from __future__ import annotations

import argparse
import csv
import math
import traceback
from collections import Counter
from itertools import count, islice
from pathlib import Path
from time import process_time

from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from flowcuts import Cuts, FlowcutsError, InvalidCutError, LinearModel
from flowcuts._families import separators_of
from flowcuts._root.checking import check_cuts, check_known_point
from flowcuts._root.cleaning import clean
from flowcuts._types import Floats
from flowcuts.adapters.files import read_model, read_solution
from tests.validity.fuzz import NOISE, SEARCHES, check_pipes, check_seed, loop_cuts

_POINTS = 60  # separated on each random model, beside those of its root loop
_NOISY = 5  # one random model in this many has rounding noise in its data
_OPTIMUM_DIGITS = 1e-6  # relative; published optima are rounded

console = Console(highlight=False, markup=False)


def check_random_models(first_seed: int, cuts: int, models: int | None, only_pipes: bool) -> int:
    """Returns the number of invalid cuts and failed runs."""
    families: Counter[str] = Counter()
    cuts_with: Counter[str] = Counter()
    models_with: Counter[str] = Counter()
    invalid, failed, checked, started = 0, 0, 0, process_time()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("cuts proved", total=cuts)
        for seed in islice(count(first_seed), models):
            try:
                having = [NOISE] * (seed % _NOISY == _NOISY - 1)
                verdict = check_pipes(seed) if only_pipes else check_seed(seed, _POINTS, having=having)
            except Exception:
                console.print(f"seed {seed} failed: {traceback.format_exc()}", soft_wrap=True)
                failed += 1
                break
            for fault in verdict.invalid[:1]:
                console.print(f"seed {seed}: {fault}", soft_wrap=True)
            invalid, checked = invalid + len(verdict.invalid), checked + 1
            families += verdict.families
            cuts_with.update(dict.fromkeys(verdict.features, verdict.families.total()))
            models_with.update(verdict.features)
            progress.update(task, completed=families.total())
            if families.total() >= cuts:
                break
    _print(
        ["model feature", "models", "cuts"],
        [(key, models_with[key], cuts_with[key]) for key in sorted(cuts_with)],
    )
    _print(["family", "cuts"], sorted(families.items()))
    seconds = process_time() - started
    console.print(
        f"{families.total():,} distinct cuts on {checked:,} models in {seconds:.0f} s: {invalid} invalid"
    )
    return invalid + failed


def check_folder(folder: Path, seconds: float) -> int:
    """Returns the number of root loops that cut off a known solution or passed an optimum."""
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        optima = {entry["name"]: float(entry["optimum"]) for entry in csv.DictReader(index, delimiter="\t")}
    rows, wrong = [], 0
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        for name in progress.track(optima, description="models"):
            model = read_model(next(folder.glob(f"{name}.*"), folder / f"{name}.mps"))
            path = folder / "solutions" / f"{name}.sol"
            solution = read_solution(path, model) if path.exists() else None
            runs = [_check_loop(model, search, solution, optima[name], seconds) for search in SEARCHES]
            faults = [fault for _, fault in runs if fault]
            for fault in faults:
                console.print(f"{name}: {fault}", soft_wrap=True)
            against = "optimum" if solution is None else "solution and optimum"
            rows.append((name, against, sum(cuts for cuts, _ in runs), len(faults)))
            wrong += len(faults)
    _print(["model", "checked against", "cuts", "faults"], rows)
    console.print(f"{sum(row[2] for row in rows):,} cuts on {len(rows)} models: {wrong} faults")
    return wrong


def _check_loop(
    model: LinearModel, search: tuple[str, str], solution: Floats | None, optimum: float, seconds: float
) -> tuple[int, str]:
    """How many cuts one root loop generated, and what is wrong with them, if anything."""
    root, log = loop_cuts(model, separators_of(*search), time_limit=seconds)
    network, label = root.cutter.network, "cuts={}, separation={}".format(*search)
    cuts, _ = clean(Cuts.join([cuts for _, cuts in log]), network)
    if solution is not None:
        check_known_point(model, solution)
        try:
            check_cuts(cuts, network, solution)
        except InvalidCutError as error:
            return len(cuts), f"{label}: {error}"
    sense = -1 if model.maximize else 1
    bound = sense * math.inf if root.report.status == "infeasible" else root.report.bound
    if bound is not None and sense * (bound - optimum) > _OPTIMUM_DIGITS * max(abs(optimum), 1):
        return len(cuts), f"{label}: the bound {bound:.10g} passes the optimum {optimum:.10g}"
    return len(cuts), ""


def _print(headings: list[str], rows: list[tuple]) -> None:
    table = Table(*headings, box=None)
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else cell for cell in row))
    console.print(table, "")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validity", description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="holds index.tsv, the models and solutions/*.sol"
    )
    parser.add_argument("--cuts", type=int, default=250_000, help="stop after this many distinct cuts")
    parser.add_argument("--models", type=int, help="or after this many random models")
    parser.add_argument("--pipes", action="store_true", help="only directed cuts, on random pipe networks")
    parser.add_argument("--seed", type=int, default=0, help="of the first random model")
    parser.add_argument("--time-limit", type=float, default=3, help="seconds for each root loop on a folder")
    given = parser.parse_args(arguments)
    if given.folder is None:
        return int(check_random_models(given.seed, given.cuts, given.models, given.pipes) > 0)
    try:
        return int(check_folder(given.folder, given.time_limit) > 0)
    except (OSError, FlowcutsError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    raise SystemExit(main())
